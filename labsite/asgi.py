"""The web server's application: pages, sockets, the rescue of lost jobs, and alerts."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from channels.db import database_sync_to_async
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import WebsocketDenier
from django.core.asgi import get_asgi_application
from django.urls import re_path
from django.utils import timezone

import labsite.celery  # noqa: F401 (it names the settings, and the broker that jobs are sent to)

pages = get_asgi_application()

from labsite.limits import Limits  # noqa: E402 (models need Django to be set up)
from sessions.gateways.routes import sockets  # noqa: E402
from sessions.home.alerts import check_arms  # noqa: E402
from sessions.home.mail import send_alerts  # noqa: E402
from sessions.jobs.queue import rescue  # noqa: E402

log = logging.getLogger(__name__)
_STARTED = timezone.now()
# These run here and not on a worker, so that they go on while the workers or Redis are down.
_CHORES: dict[str, tuple[Callable[[], None], float]] = {
    "Looking for lost jobs": (rescue, 5),
    "Checking the arms at home": (lambda: check_arms(listening_since=_STARTED), 15),
    "Sending alerts": (send_alerts, 15),
}


async def _repeat(name: str, chore: Callable[[], None], every_s: float) -> None:
    while True:
        try:
            await database_sync_to_async(chore, thread_sensitive=False)()
        except Exception:
            log.exception("%s failed", name)
        await asyncio.sleep(every_s)


async def _lifespan(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    chores = [asyncio.create_task(_repeat(name, *chore)) for name, chore in _CHORES.items()]
    await send({"type": "lifespan.startup.complete"})
    await receive()
    for chore in chores:
        chore.cancel()
    await send({"type": "lifespan.shutdown.complete"})


_sockets = URLRouter([*sockets, re_path("", WebsocketDenier.as_asgi())])
_limited = Limits(ProtocolTypeRouter({"http": pages, "websocket": _sockets}))
application = ProtocolTypeRouter({"http": _limited, "websocket": _limited, "lifespan": _lifespan})
