"""The matrices in a tree of structs, groups and cells, as MATLAB, HDF5 and NumPy files have."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from decoding.errors import InputError, listing
from decoding.pieces import joined
from decoding.readers.contents import Clock, Contents, Variable, distinct_names
from decoding.readers.limits import require_shallow, require_within
from decoding.readers.timing import clock_from, is_rate, is_time, stream_timed_by

Tree = Mapping[str, Any]
_NAMES = re.compile(r"(ch|chan|channel)?_?(names|labels)|channels|columns", re.I)
_UNITS = re.compile(r"units?", re.I)
_MOST_SIBLINGS = 200
_CELL = re.compile(r"\{\d+\}")


def contents_of(tree: Tree, name: str) -> Contents:
    """A struct is a mapping and a cell a list. A rate counts for all beside and below it."""
    found: list[Variable] = []
    for variable in _walk("", tree, None, name, 0):
        found.append(variable)
        require_within(name, variables=len(found))
    if not found:
        raise InputError(f"{name} has no matrix of numbers: it holds {listing(tree) or 'nothing'}")
    contents = Contents([])
    contents.variables = _with_cells_joined(found, contents.notes)
    clocks = {each.clock for each in found}
    if len(clocks) == 1 and (clock := clocks.pop()) and clock.times is None:
        contents.rate_hz = clock.rate_hz
        # One rate for the whole file is the signal's. A shorter target may have another.
        contents.variables = [replace(each, clock=None) for each in contents.variables]
    elif len(rates := {each.clock.rate_hz for each in found if each.clock}) == 1:
        contents.rate_hz = rates.pop()
    times = (v for v in contents.variables if is_time(v.name.rpartition(".")[2]))
    contents.time = next((each for each in times if len(each.columns) == 1), None)
    return contents


def texts_of(value: Any) -> list[str]:
    """A list of texts, however the file keeps one. Empty for anything else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "USO":
        value = value.ravel().tolist()
    items = value if isinstance(value, list) else [value]
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in items]
    return [each.strip() for each in texts] if all(isinstance(t, str) for t in texts) else []


def number_of(value: Any) -> float | None:
    numeric = isinstance(value, int | float | np.number) or (
        isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"
    )
    return float(np.asarray(value).item()) if numeric else None


def _walk(place: str, value: Any, clock: Clock | None, name: str, depth: int) -> Iterator[Variable]:
    require_shallow(name, depth)
    if isinstance(value, Mapping):
        rates = {number_of(item) for key, item in value.items() if is_rate(key)} - {None}
        clock = Clock(rates.pop()) if len(rates) == 1 else clock
        for key, item in value.items():
            if stream_timed_by(key) in value:
                continue
            inner = ".".join(filter(None, (place, key)))
            for variable in _walk(inner, item, _own_clock(key, value) or clock, name, depth + 1):
                yield _named(variable, value) if variable.name == inner else variable
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            inner = place if len(value) == 1 else f"{place}{{{number}}}"
            yield from _walk(inner, item, clock, name, depth + 1)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1:
        array = value.squeeze()
        if array.ndim == 3:
            # Time runs along the longest side, and the trials along the last other one.
            time = int(np.argmax(array.shape))
            trials = list(np.moveaxis(array, 0 if time == 2 or time == 1 else 2, 0))
            yield from _walk(place, trials, clock, name, depth + 1)
        elif array.ndim < 3:
            array = array.reshape(len(array), -1)
            array = array if len(array) >= array.shape[1] else array.T
            require_within(name, channels=array.shape[1])
            yield Variable.matrix(place, array, clock=clock)


def _own_clock(key: str, beside: Tree) -> Clock | None:
    """From ``emg_time`` or ``fs_emg``, beside ``emg``."""
    if not key or len(beside) > _MOST_SIBLINGS or not isinstance(beside[key], np.ndarray | list):
        return None
    for other, item in beside.items():
        timed = stream_timed_by(other) == key and isinstance(item, np.ndarray)
        if timed and item.dtype.kind in "iuf" and item.size in np.shape(beside[key]):
            return clock_from(Variable.matrix(other, item.reshape(-1, 1)))
    for other, item in beside.items():
        rest = other.casefold().replace(key.casefold(), "", 1)
        if rest != other.casefold() and is_rate(rest) and (rate_hz := number_of(item)):
            return Clock(rate_hz)
    return None


def _named(variable: Variable, beside: Tree) -> Variable:
    """With the names and units that stand beside it, if there is one for each column."""
    width = len(variable.columns)
    for key, item in beside.items():
        texts = texts_of(item) if _NAMES.fullmatch(key) or _UNITS.fullmatch(key) else []
        if _NAMES.fullmatch(key) and len(texts) == width > 1:
            variable = replace(variable, columns=tuple(distinct_names(texts)))
        elif _UNITS.fullmatch(key) and (len(texts) == width or (len(texts) == 1 and "" in beside)):
            variable = replace(variable, units=tuple(texts * (width // len(texts))))
    return variable


def _with_cells_joined(found: list[Variable], notes: list[str]) -> list[Variable]:
    """Cells are trials, laid end to end. A lone set of like vectors is a set of channels."""
    families: dict[str, list[Variable]] = {}
    for each in found:
        families.setdefault(_CELL.sub("", each.name), []).append(each)
    sizes, variables = [len(family) for family in families.values()], []
    for name, family in families.items():
        first, values = family[0], [each.values for each in family]
        shapes = {each.shape for each in values}
        if (
            len(family) == 1
            or len({(v.values.shape[1], v.clock and v.clock.rate_hz) for v in family}) > 1
        ):
            variables += family
            continue
        if shapes == {(len(first.values), 1)} and sizes.count(len(family)) == 1:
            notes.append(f"the {len(family)} cells of {name} are taken as channels")
            whole = Variable.matrix(name, joined(values, 1), clock=first.clock)
        else:
            pieces = tuple(map(len, values))
            whole = Variable.matrix(name, joined(values, 0), clock=first.clock, pieces=pieces)
        variables += [whole, *(replace(each, cell=True) for each in family)]
    return variables
