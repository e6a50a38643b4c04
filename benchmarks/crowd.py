"""Many gateways and viewers in one light process. They replay what a real gateway sent."""

import asyncio
import json
import random
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from devices import wire
from devices.uplink.link import waits_s

_PERIOD_S = 1 / 30
_ANSWER_EVERY = 4  # As the live page does.
_STAMP = re.compile(r'"sequence":(\d+),"monotonic_s":([\d.e+-]+)')


@dataclass
class Tally:
    delays_ms: list[float] = field(default_factory=list)
    sent: int = 0
    out_of_order: int = 0
    hang_ups: int = 0


class _Client:
    """It comes back after a hang-up, with a real gateway's waits."""

    def __init__(self, url: str, headers: dict[str, str], tally: Tally) -> None:
        self._url, self._headers, self._tally = url, headers, tally
        self.ready = False

    async def run(self) -> None:
        waits: Iterator[float] = waits_s()
        options: dict[str, Any] = {"proxy": None, "compression": None, "open_timeout": 5}
        while True:
            with suppress(OSError, WebSocketException):
                async with connect(self._url, additional_headers=self._headers, **options) as link:
                    waits = waits_s()
                    await self._converse(link)
            self._tally.hang_ups += self.ready
            self.ready = False
            await asyncio.sleep(next(waits))

    async def _converse(self, link: ClientConnection) -> None:
        raise NotImplementedError


class Arm(_Client):
    def __init__(
        self, site: str, row: dict[str, str], sample: dict[str, Any], tally: Tally
    ) -> None:
        headers = {"Authorization": f"Bearer {row['token']}", wire.PROTOCOL_HEADER: "1"}
        super().__init__(
            f"ws://{site}/{wire.SOCKET_PATH}", headers | {"Arm": row["session"]}, tally
        )
        self._status = json.dumps(sample["status"] | {"session": row["session"]})
        stamped = {"session": row["session"], "sequence": "%d", "monotonic_s": "%r"}
        self._frame = json.dumps(sample["frame"] | stamped, separators=(",", ":"))
        self._frame = self._frame.replace('"%d"', "%d").replace('"%r"', "%r")
        self._watched_until_s, self._sequence = 0.0, count()

    async def _converse(self, link: ClientConnection) -> None:
        await link.recv()
        self.ready = True
        tasks = [asyncio.create_task(self._send_statuses(link))]
        try:
            async for text in link:
                self._watched_until_s = time.monotonic() + json.loads(text).get("for_s", 0)
                if len(tasks) == 1 or tasks[-1].done():
                    tasks[1:] = [asyncio.create_task(self._send_frames(link))]
        finally:
            for task in tasks:
                task.cancel()

    async def _send_statuses(self, link: ClientConnection) -> None:
        with suppress(WebSocketException):
            while True:
                await link.send(self._status)
                await asyncio.sleep(1 if time.monotonic() < self._watched_until_s else 5)

    async def _send_frames(self, link: ClientConnection) -> None:
        """A frame bears the time that it was due, so this process's own lateness counts too."""
        due_s = time.monotonic() + random.uniform(0, _PERIOD_S)
        with suppress(WebSocketException):
            while (due_s := due_s + _PERIOD_S) < self._watched_until_s:
                await asyncio.sleep(due_s - time.monotonic())
                self._tally.sent += 1
                await link.send(self._frame % (next(self._sequence), due_s))


class Viewer(_Client):
    def __init__(self, site: str, session: str, cookie: str, tally: Tally) -> None:
        headers = {"Cookie": cookie, "Origin": f"http://{site}"}
        super().__init__(f"ws://{site}/sessions/{session}/socket", headers, tally)
        self._last = -1

    async def _converse(self, link: ClientConnection) -> None:
        seen = 0
        async for text in link:
            if stamp := _STAMP.search(str(text), 0, 200):
                self.ready = True
                self._tally.delays_ms.append(1000 * (time.monotonic() - float(stamp[2])))
                self._tally.out_of_order += int(stamp[1]) <= self._last
                self._last = int(stamp[1])
            seen += 1
            if seen % _ANSWER_EVERY == 0:
                await link.send(f'{{"seen":{seen}}}')
