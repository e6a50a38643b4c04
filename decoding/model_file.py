"""The model file: arrays and one JSON header in safetensors. Never pickle. See docs/formats.md."""

import hashlib
import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from decoding.decoders.base import Learned
from decoding.errors import InputError, first_problem
from decoding.files import replacing
from decoding.front_end import FrontEnd
from decoding.model import Model, Provenance, Report
from decoding.shaping import DofShaping
from decoding.signals.layout import Layout
from decoding.targets import Target

FORMAT = "graspline-model"
VERSION = 1
_KEY = "graspline"


class _Header(BaseModel):
    decoder: str
    layout: Layout
    front_end: FrontEnd
    targets: tuple[Target, ...]
    columns: tuple[int, ...]
    settings: dict[str, Any]
    shaping: tuple[DofShaping, ...]
    provenance: Provenance
    report: Report


def to_bytes(model: Model) -> bytes:
    header = _Header(
        decoder=model.decoder,
        layout=model.layout,
        front_end=model.front_end,
        targets=model.targets,
        columns=tuple(model.learned.columns),
        settings=dict(model.learned.settings),
        shaping=model.shaping,
        provenance=model.provenance,
        report=model.report,
    ).model_dump(mode="json")
    arrays = {name: np.ascontiguousarray(array) for name, array in model.learned.arrays.items()}
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "sha256": _digest(header, arrays),
        "model": header,
    }
    return save(arrays, metadata={_KEY: json.dumps(stored)})


def save_model(model: Model, path: str | PathLike[str]) -> None:
    try:
        with replacing(Path(path)) as draft:
            draft.write_bytes(to_bytes(model))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def load_model(path: str | PathLike[str]) -> Model:
    """Open a model file, and check that it is whole and that it runs."""
    path = Path(path)
    stored, arrays = _open(path)
    if stored.get("version") != VERSION:
        raise InputError(
            f"{path.name} is a model file of version {stored.get('version')}, and this Graspline "
            f"reads version {VERSION}: upgrade Graspline"
        )
    if stored.get("sha256") != _digest(stored.get("model"), arrays):
        raise InputError(f"{path.name} is damaged: its checksum does not match")
    try:
        header = _Header.model_validate(stored.get("model"))
    except ValidationError as error:
        raise InputError(f"{path.name} is damaged: {first_problem(error)}") from error
    model = Model(
        decoder=header.decoder,
        layout=header.layout,
        front_end=header.front_end,
        targets=header.targets,
        learned=Learned(header.columns, arrays, header.settings),
        shaping=header.shaping,
        provenance=header.provenance,
        report=header.report,
    )
    _try_out(model, path)
    return model


def _open(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such model file")
    problem = f"{path.name} is not a Graspline model file, or is cut short or damaged"
    try:
        with safe_open(path, framework="numpy") as file:
            stored = json.loads(file.metadata()[_KEY])
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(problem) from error
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(problem)
    return stored, arrays


def _digest(header: object, arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype.str}{list(array.shape)}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _try_out(model: Model, path: Path) -> None:
    """Two updates on silence, so that a model whose parts do not fit fails here and not live."""
    if model.front_end.update_hz < min(model.layout.rate_hz, 1):
        raise InputError(f"{path.name} is damaged: it updates less than once a second")
    count = 2 * int(model.layout.rate_hz / model.front_end.update_hz + 1)
    try:
        output = model.stream().step(np.zeros((count, len(model.layout.channels)))).normalised
    except InputError as error:
        raise InputError(f"{path.name} cannot run here: {error}") from error
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} is damaged: its parts do not fit together") from error
    if not output.shape[1] == len(model.targets) == len(model.shaping):
        raise InputError(f"{path.name} is damaged: its parts do not fit together")
