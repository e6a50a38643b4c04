"""The peer of the load benchmark: a relay with no Django, Redis, database or checks."""

import sys
from collections import defaultdict
from contextlib import suppress

import uvloop
from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed

_viewers: dict[str, set[ServerConnection]] = defaultdict(set)
_arms: dict[str, ServerConnection] = {}


async def _relay(link: ServerConnection) -> None:
    assert link.request
    with suppress(ConnectionClosed):
        if session := link.request.headers.get("Arm"):
            _arms[session] = link
            await link.send("{}")
            async for text in link:
                broadcast(_viewers[session], text)
        else:
            _viewers[session := link.request.path.split("/")[2]].add(link)
            await _arms[session].send('{"for_s": 3600}')
            async for _ in link:
                pass


async def _main(port: int) -> None:
    async with serve(_relay, "127.0.0.1", port, compression=None, backlog=1024) as server:
        await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(_main(int(sys.argv[1])))
