"""Files in, one recording out."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from decoding.readers.assembly import assemble
from decoding.readers.registry import open_contents
from decoding.recording import Kind, Recording

_logger = logging.getLogger(__name__)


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
    """Read a recording in any of the formats that docs/files.md lists.

    Options are needed only where the file does not say. ``signals``, ``targets`` and ``labels``
    take a variable (``"emg"``), a pattern over column names (``"emg*"``), columns counted from 1
    (``"1-8"``, ``"Data:1-64"``), or a list of those. ``labels`` can also be ``"file"``, or
    ``"file:PATTERN"``, to take the class from the file's name. ``grid`` is as for ``Grid.parse``.
    ``skip_missing`` marks stretches with NaN as excluded, where otherwise training would refuse
    them. ``Model.read`` supplies ``remembered``.
    """
    name = name or Path(path).name or Path(path).resolve().name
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
