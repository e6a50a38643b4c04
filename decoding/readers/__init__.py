"""Files in, one recording out."""

import logging
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from decoding.errors import InputError
from decoding.readers.assembly import assemble
from decoding.readers.contents import Contents
from decoding.recording import Kind, Recording

_logger = logging.getLogger(__name__)

# By first bytes, then by suffix. Whatever is left is tried as a table of text.
_BY_SIGNATURE = {b"MATLAB": "mat", b"\x89HDF": "log"}
_BY_SUFFIX = {".mat": "mat", ".h5": "log", ".hdf5": "log"}


def open_contents(path: str | PathLike[str], name: str | None = None) -> Contents:
    """Everything numeric in a file. Messages call the file ``name``."""
    path = Path(path)
    name = name or path.name
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not start:
        raise InputError(f"{name} is empty")
    if start.startswith(b"GRASPJ"):
        raise InputError(f"{name} is a gateway log that is still open: run `graspline seal` first")
    by_signature = (kind for mark, kind in _BY_SIGNATURE.items() if start.startswith(mark))
    kind = next(by_signature, None) or _BY_SUFFIX.get(Path(name).suffix.lower(), "table")
    reader: Callable[[Path, str], Contents] = resolve_name(f"decoding.readers.{kind}:read_contents")
    return reader(path, name)


def read(
    path: str | PathLike[str],
    *,
    signals: str | Sequence[str] | None = None,
    targets: str | Sequence[str] | None = None,
    labels: str | None = None,
    rate_hz: float | None = None,
    target_rate_hz: float | None = None,
    kind: Kind | None = None,
    mains_hz: int | None = None,
    grid: str | None = None,
    skip_missing: bool = False,
    name: str | None = None,
    remembered: Mapping[str, Any] | None = None,
) -> Recording:
    """Read a MAT file, a table of text, a list of discharges or a sealed gateway log.

    Options are needed only where the file does not say. ``signals``, ``targets`` and ``labels``
    take a variable (``"emg"``), a pattern over column names (``"emg*"``), columns counted from 1
    (``"1-8"``, ``"Data:1-64"``), or a list of those. ``labels`` can also be ``"file"``, or
    ``"file:PATTERN"``, to take the class from the file's name. ``grid`` is as for ``Grid.parse``.
    ``skip_missing`` marks stretches with NaN as excluded, where otherwise training would refuse
    them. ``Model.read`` supplies ``remembered``.
    """
    name = name or Path(path).name
    recording = assemble(
        open_contents(path, name),
        name,
        signals=signals,
        targets=targets,
        labels=labels,
        rate_hz=rate_hz,
        target_rate_hz=target_rate_hz,
        kind=kind,
        mains_hz=mains_hz,
        grid=grid,
        skip_missing=skip_missing,
        remembered=remembered or {},
    )
    for note in recording.notes:
        _logger.warning("%s: %s", name, note)
    return recording
