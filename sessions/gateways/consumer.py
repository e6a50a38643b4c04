"""What the gateway's socket and the viewer's have in common."""

from contextlib import suppress
from typing import Any

from channels.consumer import get_handler_name
from channels.generic.websocket import AsyncWebsocketConsumer
from redis import RedisError


class FrameConsumer(AsyncWebsocketConsumer):
    joined: tuple[str, ...] = ()
    closing = False

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        """Channels starts a task for every message. Those from the socket are dealt with here."""

        async def receive_the_rest() -> Any:
            while (message := await receive())["type"] == "websocket.receive":
                if not self.closing:
                    await self.receive(message.get("text"))
            return message

        try:
            await super().__call__(scope, receive_the_rest, send)
        finally:
            # Also after an error, for which Channels would not call ``disconnect``.
            self.closing = True
            await self.tidy_up()

    async def dispatch(self, message: dict[str, Any]) -> None:
        """Channels tidies database connections for every message, which at 30 Hz is most of the
        work. Here that is left to ``database_sync_to_async``."""
        await getattr(self, get_handler_name(message))(message)

    async def join(self, group: str) -> None:
        self.joined += (group,)
        await self.channel_layer.group_add(group, self.channel_name)

    async def tidy_up(self) -> None:
        for group in self.joined:
            with suppress(RedisError):
                await self.channel_layer.group_discard(group, self.channel_name)

    async def hang_up(self, code: int, reason: str = "") -> None:
        if not self.closing:
            self.closing = True
            await self.close(code, reason)
