"""Sealed gateway logs. docs/formats.md gives their layout."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from decoding.errors import InputError
from decoding.readers.contents import Contents, Variable
from decoding.recording import Marker

FORMAT = "graspline-log"
VERSION = 1


@contextmanager
def open_log(path: Path, name: str) -> Iterator[h5py.File]:
    """Open a log of a version that is known here. Damage found while reading is an InputError."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if _text(file.attrs.get("format", "")) != FORMAT:
                raise InputError(f"{name} is an HDF5 file but not a Graspline gateway log")
            if file.attrs["version"] > VERSION:
                raise InputError(
                    f"{name} is a log of version {file.attrs['version']}, and this Graspline "
                    f"reads up to version {VERSION}: upgrade Graspline"
                )
            _refuse_outside_data(file, name)
            yield file
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{name} is cut short or damaged: it cannot be read as a log") from error


def header_of(file: h5py.File) -> dict[str, Any]:
    """The log's attributes as plain Python values."""
    return {
        key: value.item()
        if isinstance(value, np.generic) and value.dtype.kind != "S"
        else _text(value)
        for key, value in file.attrs.items()
    }


def markers_of(file: h5py.File) -> list[Marker]:
    """Every event as a marker. A spoiled trial also gives an ``excluded`` one."""
    events = file["events"]
    markers = []
    for sample, kind, data in zip(
        events["sample"][:].tolist(), events["kind"][:], events["data"][:], strict=True
    ):
        details = json.loads(data)
        marker = Marker(
            _text(kind), details.get("start", sample), details.get("stop", sample), details
        )
        markers.append(marker)
        if details.get("spoiled"):
            markers.append(
                Marker("excluded", marker.start, marker.stop, {"reason": details["spoiled"]})
            )
    return markers


def read_contents(path: Path, name: str) -> Contents:
    with open_log(path, name) as file:
        header = header_of(file)
        signal = _variable("signal", file["signal"])
        contents = Contents(
            [signal],
            rate_hz=header["rate_hz"],
            kind=header["kind"],
            signals="signal",
            markers=markers_of(file),
            simulated=bool(header["simulated"]),
        )
        for group in ("cues", "targets"):
            if group in file:
                contents.variables.append(_variable(group, file[group]))
                contents.targets = group
    if not len(signal.values):
        raise InputError(f"{name} holds no samples: its source never delivered any")
    if contents.targets == "cues":
        contents.markers += _uncued(contents.markers, len(signal.values))
    if gaps := sum(marker.kind == "gap" for marker in contents.markers):
        contents.notes.append(f"the signal has {gaps} marked gap(s)")
    return contents


def _uncued(markers: list[Marker], length: int) -> list[Marker]:
    """Outside trials and baselines nobody knows what the participant meant to do."""
    spans = sorted((m.start, m.stop) for m in markers if m.kind in ("trial", "baseline"))
    starts = [0, *(stop for _, stop in spans)]
    stops = [*(start for start, _ in spans), length]
    return [
        Marker("excluded", start, stop, {"reason": "no cue"})
        for start, stop in zip(starts, stops, strict=True)
        if stop > start
    ]


def _variable(name: str, group: h5py.Group) -> Variable:
    values = group["values"][:]
    scale = float(group.attrs.get("scale", 1.0))
    if scale != 1.0:
        values = values.astype(np.promote_types(values.dtype, np.float32))
        values *= scale
    names, units = (tuple(map(_text, group[key][:])) for key in ("names", "units"))
    return Variable(name, values, names, units)


def _refuse_outside_data(file: h5py.File, name: str) -> None:
    """HDF5 can point into other files, which an upload must never get to read."""

    def reaches_out(place: str, link: object) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        item = file[place]
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    if file.visititems_links(reaches_out):
        raise InputError(f"{name} links to data outside itself, which no gateway log does")


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
