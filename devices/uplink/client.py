"""HTTP to the server: pairing, models down, files up."""

import ipaddress
import time
from contextlib import suppress
from typing import Any, Self
from urllib.parse import urlsplit

import httpx

from decoding.errors import InputError
from devices import wire
from devices.store import Pairing

_TIMEOUT = httpx.Timeout(60, connect=5)


class Unreachable(InputError):
    """The server may well answer later."""


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def headers_for(pairing: Pairing) -> dict[str, str]:
    return {"Authorization": f"Bearer {pairing.token}", wire.PROTOCOL_HEADER: str(wire.PROTOCOL)}


def pair(server: str, code: str) -> Pairing:
    """Trade a one-time code for this gateway's own token."""
    if not server.startswith(("http://", "https://")):
        raise InputError(f"--server must start with http:// or https://, not {server!r}")
    server = server.rstrip("/")
    response = _request("POST", server, wire.PAIR_PATH, json={"code": code})
    try:
        return Pairing(server=server, token=response.json()["token"])
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{server} is not a Graspline server") from error


def greet(pairing: Pairing) -> None:
    _request("GET", pairing.server, wire.HELLO_PATH, headers=headers_for(pairing))


def download_model(pairing: Pairing, ref: wire.ModelRef) -> bytes:
    path = f"{wire.MODELS_PATH}/{ref.id}"
    return _request("GET", pairing.server, path, headers=headers_for(pairing)).content


class Courier:
    """Carries the pieces of uploads, on one connection that it keeps open."""

    def __init__(self, pairing: Pairing) -> None:
        self._pairing, self._client = pairing, _client(pairing.server)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def put(self, sha256: str, parcel: wire.Parcel, offset: int, piece: bytes) -> wire.Receipt:
        """An empty piece asks how much has arrived."""
        server = self._pairing.server
        about = parcel.model_dump(mode="json", exclude_none=True)
        response = _send(
            self._client,
            "PUT",
            server,
            f"{wire.UPLOADS_PATH}/{sha256}",
            params=about | {"offset": offset, "wall_s": time.time()},
            headers=headers_for(self._pairing),
            content=piece,
        )
        with suppress(ValueError):
            if (receipt := wire.Receipt.model_validate_json(response.content)).sha256 == sha256:
                return receipt
        raise Unreachable(f"{server} answered, but not as a Graspline server does")


def _client(server: str) -> httpx.Client:
    return httpx.Client(timeout=_TIMEOUT, trust_env=not is_loopback(server))


def _request(method: str, server: str, path: str, **options: Any) -> httpx.Response:
    with _client(server) as client:
        return _send(client, method, server, path, **options)


def _send(
    client: httpx.Client, method: str, server: str, path: str, **options: Any
) -> httpx.Response:
    try:
        response = client.request(method, f"{server}/{path}", **options)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise Unreachable(f"cannot reach {server}: {error}") from error
    if response.is_success:
        return response
    try:
        reason = response.json()["error"]
    except (ValueError, LookupError, TypeError):
        raise Unreachable(f"{server} answered with status {response.status_code}") from None
    raise (InputError if response.status_code in (400, 403, 404) else Unreachable)(reason)
