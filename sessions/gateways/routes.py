"""The routes of gateways and live viewers."""

from typing import Any

from channels.auth import AuthMiddlewareStack
from django.urls import path

from devices import wire
from sessions.gateways import api
from sessions.gateways.gateway_socket import GatewaySocket
from sessions.gateways.origin import SameOrigin
from sessions.gateways.viewer_socket import ViewerSocket

urlpatterns = [
    path(wire.PAIR_PATH, api.pair),
    path(wire.HELLO_PATH, api.hello),
    path(f"{wire.UPLOADS_PATH}/<slug:sha256>", api.put_piece),
    path(f"{wire.MODELS_PATH}/<uuid:pk>", api.get_model),
]
_viewer: Any = SameOrigin(AuthMiddlewareStack(ViewerSocket.as_asgi()))
sockets = [
    path(wire.SOCKET_PATH, GatewaySocket.as_asgi()),
    path("sessions/<uuid:pk>/socket", _viewer),
]
