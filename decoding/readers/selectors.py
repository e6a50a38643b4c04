"""Choosing columns: by variable, by name, by pattern or by number, or by guessing from names."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from decoding.errors import InputError
from decoding.readers.contents import Contents, Variable

Selector = str | Sequence[str]

_RANGE = re.compile(r"(?:(.+):)?\s*(\d+)\s*(?:-\s*(\d+))?")
_SIGNAL_NAME = re.compile(r"(^|[^a-z])([si]?emg|ch|chan|channel|signals?|spikes)([^a-z]|$)", re.I)
_TARGET_NAME = re.compile(r"(^|[^a-z])(glove|kin|kinematics|angle|force|target)s?([^a-z]|$)", re.I)


class Column(NamedTuple):
    """Positions in ``Contents.variables`` and in that variable."""

    variable: int
    position: int


def select(contents: Contents, selector: Selector, name: str, option: str) -> list[Column]:
    """The columns that a selector means, in its order. Every part of it must match."""
    parts = [selector] if isinstance(selector, str) else list(selector)
    chosen: list[Column] = []
    for part in parts:
        whole = _by_name(contents, part.strip())
        for piece in [] if whole else part.split(","):
            found = _by_name(contents, piece.strip()) or _by_number(contents, piece.strip(), name)
            if not found:
                raise InputError(
                    f"{name} has nothing that matches {option} {piece.strip()!r}: "
                    f"it holds {contents.summary()}"
                )
            chosen += found
        chosen += whole
    return list(dict.fromkeys(chosen))


def columns_of(contents: Contents, variables: Sequence[int]) -> list[Column]:
    return [
        Column(index, position)
        for index in variables
        for position in range(len(contents.variables[index].columns))
    ]


def guess_signals(contents: Contents, taken: Sequence[Column]) -> list[Column]:
    """What is named like a signal, or else all that is not taken, if that is unambiguous."""
    if contents.signals:
        return _by_name(contents, contents.signals)
    free = [
        index
        for index, variable in enumerate(contents.variables)
        if variable is not contents.time
        and not _is_text(variable)
        and set(columns_of(contents, [index])) - set(taken)
    ]
    named = [index for index in free if _SIGNAL_NAME.search(contents.variables[index].name)]
    if contents.is_table:
        # Among columns called emg1, emg2 and so on, one called something else is no channel.
        candidates = named if len(named) > 1 or _guesses_targets(contents, named) else free
    else:
        wide = [index for index in free if len(contents.variables[index].columns) > 1]
        unnamed = [
            index for index in wide if not _TARGET_NAME.search(contents.variables[index].name)
        ]
        candidates = next((each for each in (named, free, unnamed) if len(each) == 1), [])
    return [column for column in columns_of(contents, candidates) if column not in taken]


def guess_targets(contents: Contents, signals: Sequence[Column]) -> list[Column]:
    """What is named like movement, is not the signal, and is as long as it."""
    if contents.signals:
        return _by_name(contents, contents.targets) if contents.targets else []
    used = {column.variable for column in signals}
    length = len(contents.variables[signals[0].variable].values)
    named = [
        index
        for index, variable in enumerate(contents.variables)
        if index not in used
        and len(variable.values) == length
        and not variable.problem
        and _TARGET_NAME.search(variable.name)
    ]
    return columns_of(contents, named) if contents.is_table or len(named) == 1 else []


def gather(
    contents: Contents, columns: Sequence[Column], name: str
) -> tuple[np.ndarray, list[str], list[str]]:
    """The values, names and units of these columns."""
    variables = {column.variable: contents.variables[column.variable] for column in columns}
    for variable in variables.values():
        if variable.problem:
            raise InputError(f"{name}: {variable.problem}")
    if len({len(variable.values) for variable in variables.values()}) > 1:
        lengths = ", ".join(f"{each.name} has {len(each.values)}" for each in variables.values())
        raise InputError(f"{name}: the chosen variables differ in length: {lengths} rows")
    if len(variables) == 1 and list(columns) == columns_of(contents, list(variables)):
        values = variables[columns[0].variable].values
    else:
        values = np.stack([variables[index].values[:, at] for index, at in columns], axis=1)
    names = [variables[index].columns[at] for index, at in columns]
    return values, names, [variables[index].units[at] for index, at in columns]


def _guesses_targets(contents: Contents, named: list[int]) -> bool:
    return bool(named) and bool(guess_targets(contents, columns_of(contents, named)))


def _is_text(variable: Variable) -> bool:
    """A column of words, as opposed to numbers with a stray word that must be reported."""
    return bool(variable.problem) and not np.isfinite(variable.values).any()


def _by_name(contents: Contents, wanted: str) -> list[Column]:
    everything = columns_of(contents, range(len(contents.variables)))
    names = [
        (contents.variables[index].name, contents.variables[index].columns[at])
        for index, at in everything
    ]
    lower = wanted.casefold()
    for matches in (
        lambda text: text == wanted,
        lambda text: text.casefold() == lower,
        lambda text: fnmatchcase(text.casefold(), lower),
    ):
        found = [
            col for col, pair in zip(everything, names, strict=True) if any(map(matches, pair))
        ]
        # In a header of numbers, "1" could be a name or a position. Positions are documented.
        if found and not wanted.isdigit():
            return found
    return []


def _by_number(contents: Contents, text: str, name: str) -> list[Column]:
    match = _RANGE.fullmatch(text)
    if not match:
        return []
    if match[1]:
        pool, owner = _by_name(contents, match[1].strip()), match[1]
    else:
        series = [i for i, each in enumerate(contents.variables) if each is not contents.time]
        if not contents.is_table and len(series) > 1:
            raise InputError(
                f"{name} holds {contents.summary()}: say whose columns {text} are, "
                f"as in {contents.variables[series[0]].name}:{text}"
            )
        everything = range(len(contents.variables))
        pool, owner = columns_of(contents, everything if contents.is_table else series), "it"
    first, last = int(match[2]), int(match[3] or match[2])
    if pool and not 1 <= first <= last <= len(pool):
        raise InputError(
            f"{name} has no columns {text}: {owner} has {len(pool)} columns, counted from 1"
        )
    return pool[first - 1 : last]
