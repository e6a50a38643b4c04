"""What the gateway's socket and the viewer's have in common."""

from typing import Any

from channels.consumer import get_handler_name
from channels.generic.websocket import AsyncWebsocketConsumer


class FrameConsumer(AsyncWebsocketConsumer):
    group = ""

    async def dispatch(self, message: dict[str, Any]) -> None:
        """Channels tidies database connections for every message, which at 30 Hz is most of the
        work. Here that is left to ``database_sync_to_async``."""
        await getattr(self, get_handler_name(message))(message)

    async def join(self, group: str) -> None:
        self.group = group
        await self.channel_layer.group_add(group, self.channel_name)

    async def disconnect(self, code: int) -> None:
        if self.group:
            await self.channel_layer.group_discard(self.group, self.channel_name)
