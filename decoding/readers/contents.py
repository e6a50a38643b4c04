"""What a reader finds in a file, before anyone has said which part is the signal."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from decoding.errors import listing
from decoding.grid import Grid
from decoding.recording import Kind, Marker


@dataclass(frozen=True)
class Variable:
    """A named matrix or one column of a table, as rows x columns."""

    name: str
    values: np.ndarray
    columns: tuple[str, ...]
    units: tuple[str, ...]
    problem: str = ""
    text: np.ndarray | None = None

    @classmethod
    def matrix(cls, name: str, values: np.ndarray) -> "Variable":
        width = values.shape[1]
        stem = f"{name}_" if name[-1:].isdigit() else name
        columns = (name,) if width == 1 else tuple(f"{stem}{n + 1}" for n in range(width))
        return cls(name, values, columns, ("",) * width)


@dataclass
class Contents:
    """``signals`` and ``targets`` name variables, where the format itself says which they are.

    A file of times has no rate of its own, and ``at_rate`` gives it at any other.
    """

    variables: list[Variable]
    is_table: bool = False
    time: Variable | None = None
    rate_hz: float | None = None
    kind: Kind | None = None
    signals: str | None = None
    targets: str | None = None
    markers: list[Marker] = field(default_factory=list)
    simulated: bool = False
    grid: Grid | None = None
    at_rate: "Callable[[float], Contents] | None" = None
    notes: list[str] = field(default_factory=list)

    def summary(self) -> str:
        if self.is_table:
            return f"the columns {listing((each.name for each in self.variables), 16)}"
        # One line for all the cells of an array, or they would crowd out everything else.
        families: dict[str, list[Variable]] = {}
        for each in self.variables:
            families.setdefault(re.sub(r"\{\d+\}", "{}", each.name), []).append(each)
        return listing(
            (
                f"{first.name} ({len(first.values)} x {len(first.columns)}"
                + (f", and {len(others)} more cells)" if others else ")")
                for first, *others in families.values()
            ),
            16,
        )
