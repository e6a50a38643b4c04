"""What the gateway's socket and the viewer's have in common."""

from typing import Any

from channels.consumer import get_handler_name
from channels.generic.websocket import AsyncWebsocketConsumer


class FrameConsumer(AsyncWebsocketConsumer):
    joined: tuple[str, ...] = ()
    closing = False

    async def dispatch(self, message: dict[str, Any]) -> None:
        """Channels tidies database connections for every message, which at 30 Hz is most of the
        work. Here that is left to ``database_sync_to_async``."""
        await getattr(self, get_handler_name(message))(message)

    async def join(self, group: str) -> None:
        self.joined += (group,)
        await self.channel_layer.group_add(group, self.channel_name)

    async def disconnect(self, code: int) -> None:
        self.closing = True
        for group in self.joined:
            await self.channel_layer.group_discard(group, self.channel_name)

    async def hang_up(self, code: int, reason: str = "") -> None:
        if not self.closing:
            self.closing = True
            await self.close(code, reason)
