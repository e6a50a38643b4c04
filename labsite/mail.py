"""Django's e-mail settings, from one URL."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote, urlsplit

from decoding.errors import InputError

_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}


def mail_settings(environment: Mapping[str, str]) -> dict[str, Any]:
    """With no URL there is no host, and nothing is sent."""
    if not (url := environment.get("GRASPLINE_EMAIL_URL")):
        return {"EMAIL_HOST": ""}
    try:
        parts = urlsplit(url)
        port = parts.port or _PORTS[parts.scheme]
        if parts.scheme not in _PORTS or not parts.hostname:
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            "GRASPLINE_EMAIL_URL must look like smtp+tls://USER:PASSWORD@mail.example.org:587, "
            "and start with smtp, smtp+tls or smtps"
        ) from None
    return {
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": port,
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls",
        "EMAIL_USE_SSL": parts.scheme == "smtps",
        "EMAIL_TIMEOUT": 20,
        "DEFAULT_FROM_EMAIL": environment.get("GRASPLINE_EMAIL_FROM")
        or f"graspline@{parts.hostname}",
    }
