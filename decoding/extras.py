"""Libraries that only some labs need."""

from importlib import import_module
from typing import Any

from decoding.errors import InputError


def library(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            f'{module.partition(".")[0]} cannot be loaded ({error}): run pip install ".[{extra}]" '
            "in Graspline's folder"
        ) from None
