"""Getting frames from a gateway's socket to its viewers, in this process or in another.

Through the channel layer's groups, each frame cost a round trip to Redis, and 1,500 a second
filled a core. Here frames stay in the process if they can, and otherwise travel in batches.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress

from channels.layers import get_channel_layer
from redis import RedisError

Viewer = Callable[[str], None]
_MOST_WAITING = 1000
_GATHER_S = 0.003


class Relay:
    """One to a process. Others send to its ``address``."""

    def __init__(self) -> None:
        self.address = ""
        self._viewers: dict[str, set[Viewer]] = {}
        self._outboxes: dict[str, deque[tuple[str, str]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._opening = asyncio.Lock()

    async def add(self, session: str, viewer: Viewer) -> None:
        async with self._opening:
            if not self.address:
                self.address = await get_channel_layer().new_channel()
                self._start(self._take_in())
        self._viewers.setdefault(session, set()).add(viewer)

    def remove(self, session: str, viewer: Viewer) -> None:
        self._viewers.get(session, set()).discard(viewer)
        if not self._viewers.get(session):
            self._viewers.pop(session, None)

    def send(self, session: str, frame: str, addresses: Iterable[str]) -> None:
        """It never waits. While Redis is slow or down, the oldest frames are dropped."""
        self._hand_out(session, frame)
        for address in addresses:
            if address == self.address:
                continue
            if address not in self._outboxes:
                self._outboxes[address] = deque(maxlen=_MOST_WAITING)
                self._start(self._empty_outbox(address))
            self._outboxes[address].append((session, frame))

    def _hand_out(self, session: str, frame: str) -> None:
        for viewer in self._viewers.get(session, ()):
            viewer(frame)

    async def _empty_outbox(self, address: str) -> None:
        outbox = self._outboxes[address]
        try:
            while outbox:
                batch = {"frames": list(outbox)}
                outbox.clear()
                with suppress(RedisError):
                    await get_channel_layer().send(address, batch)
                await asyncio.sleep(_GATHER_S)
        finally:
            del self._outboxes[address]

    async def _take_in(self) -> None:
        while True:
            for session, frame in (await get_channel_layer().receive(self.address))["frames"]:
                self._hand_out(session, frame)

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)


RELAY = Relay()
