"""The web server's application: pages, sockets, and the rescue of lost jobs."""

import asyncio
import logging
from typing import Any

from channels.db import database_sync_to_async
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import WebsocketDenier
from django.core.asgi import get_asgi_application
from django.urls import re_path

import labsite.celery  # noqa: F401 (it names the settings, and the broker that jobs are sent to)

pages = get_asgi_application()

from sessions.gateways.routes import sockets  # noqa: E402 (models need Django to be set up)
from sessions.jobs.queue import rescue  # noqa: E402

log = logging.getLogger(__name__)
_RESCUE_EVERY_S = 5


async def _rescue_forever() -> None:
    while True:
        try:
            await database_sync_to_async(rescue, thread_sensitive=False)()
        except Exception:
            log.exception("Looking for lost jobs failed")
        await asyncio.sleep(_RESCUE_EVERY_S)


async def _lifespan(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    rescuer = asyncio.create_task(_rescue_forever())
    await send({"type": "lifespan.startup.complete"})
    await receive()
    rescuer.cancel()
    await send({"type": "lifespan.shutdown.complete"})


application = ProtocolTypeRouter(
    {
        "http": pages,
        "websocket": URLRouter([*sockets, re_path("", WebsocketDenier.as_asgi())]),
        "lifespan": _lifespan,
    }
)
