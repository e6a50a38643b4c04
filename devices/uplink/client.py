"""HTTP to the server: pairing, models down, sealed logs up."""

import ipaddress
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from decoding.errors import InputError
from decoding.files import sha256_of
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


def download_model(pairing: Pairing, ref: wire.ModelRef) -> bytes:
    path = f"{wire.MODELS_PATH}/{ref.id}"
    return _request("GET", pairing.server, path, headers=headers_for(pairing)).content


def upload_log(pairing: Pairing, log: Path) -> str:
    """Returns the log's hash, once the server has confirmed that it holds those very bytes."""
    digest = sha256_of(log)
    with log.open("rb") as file:
        path = f"{wire.LOGS_PATH}/{digest}"
        response = _request("PUT", pairing.server, path, headers=headers_for(pairing), content=file)
    if digest not in response.text:
        raise Unreachable(f"{pairing.server} did not confirm {log.name}")
    return digest


def _request(method: str, server: str, path: str, **options: object) -> httpx.Response:
    try:
        with httpx.Client(timeout=_TIMEOUT, trust_env=not is_loopback(server)) as client:
            response = client.request(method, f"{server}/{path}", **options)  # type: ignore[arg-type]
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise Unreachable(f"cannot reach {server}: {error}") from error
    if response.is_success:
        return response
    try:
        reason = response.json()["error"]
    except (ValueError, LookupError, TypeError):
        raise Unreachable(f"{server} answered with status {response.status_code}") from None
    raise (InputError if response.status_code in (400, 403, 404) else Unreachable)(reason)
