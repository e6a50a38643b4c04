"""MATLAB files up to version 7, through SciPy."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import io, sparse

from decoding.errors import InputError, listing
from decoding.readers.contents import Contents, Variable
from decoding.readers.discharges import PULSES, from_pulses
from decoding.readers.timing import is_time

_RATE_NAMES = {
    "fs",
    "fsamp",
    "sf",
    "srate",
    "rate",
    "ratehz",
    "frequency",
    "samplerate",
    "samplingrate",
    "samplingfrequency",
}
_DEEPEST = 8


def read_contents(path: Path, name: str) -> Contents:
    loaded = {key: value for key, value in _load(path, name).items() if not key.startswith("__")}
    contents = Contents([])
    rates, pulses = set(), loaded.get(PULSES)
    if isinstance(pulses, np.ndarray) and pulses.dtype.kind == "O":
        del loaded[PULSES]
    for key, value in loaded.items():
        for place, array in _numeric_arrays(key, value, 0):
            last = place.rsplit(".", 1)[-1]
            if array.size == 1 and last.lower().replace("_", "") in _RATE_NAMES:
                rates.add(float(array.item()))
            elif array.size > 1 and array.ndim == 2:
                # Time runs along the longer side.
                variable = Variable.matrix(
                    place, array if len(array) >= array.shape[1] else array.T
                )
                contents.variables.append(variable)
                if is_time(last) and len(variable.columns) == 1:
                    contents.time = contents.time or variable
    contents.rate_hz = rates.pop() if len(rates) == 1 else None
    if isinstance(pulses, np.ndarray) and PULSES not in loaded:
        return from_pulses(contents, pulses, name)
    if not contents.variables:
        raise InputError(
            f"{name} has no matrix of numbers: it holds {listing(loaded) or 'nothing'}"
        )
    return contents


def _load(path: Path, name: str) -> dict[str, object]:
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return io.loadmat(file)
    except NotImplementedError as error:
        raise InputError(
            f"{name} is a MATLAB 7.3 file, which Graspline cannot read: in MATLAB, save it with -v7"
        ) from error
    except Exception as error:  # SciPy reports damage with at least eight kinds of exception.
        raise InputError(f"{name} is cut short, damaged or not a MAT file ({error})") from error


def _numeric_arrays(place: str, value: object, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    """Walk structs and cells. A field is ``outer.field``, and a cell is ``outer{1}``."""
    if sparse.issparse(value):
        value = value.toarray()  # type: ignore[attr-defined]
    if not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return
    if value.dtype.kind in "biuf":
        yield place, value
    elif value.dtype.names or value.dtype.kind == "O":
        for index, item in enumerate(value.ravel(order="F")):
            inner = place if value.size == 1 else f"{place}{{{index + 1}}}"
            if value.dtype.names:
                for field in value.dtype.names:
                    yield from _numeric_arrays(f"{inner}.{field}", item[field], depth + 1)
            else:
                yield from _numeric_arrays(inner, item, depth + 1)
