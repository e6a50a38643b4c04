"""The web server, on a socket that the launcher has opened."""

import gc
import socket
import sys
import warnings

import uvicorn
from django.urls import get_resolver

from labsite.asgi import application


def main(descriptor: int) -> None:
    # WhiteNoise and file downloads read from disk in a thread, which is as it should be.
    warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")
    get_resolver().url_patterns  # noqa: B018 (the first visitor should not wait for imports)
    gc.freeze()
    config = uvicorn.Config(
        application,
        log_config=None,
        access_log=False,
        ws_max_size=1 << 20,
        ws_per_message_deflate=False,
        ws_ping_interval=10,
        ws_ping_timeout=20,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    main(int(sys.argv[1]))
