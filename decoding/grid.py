"""Where each electrode of a high-density grid lies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoding.errors import InputError

_WRITTEN = re.compile(
    r"([1-9]\d?)\s*[x*\N{MULTIPLICATION SIGN}]\s*([1-9]\d?)((?:[-, ]+(?:rows|snake))*)"
)


@dataclass(frozen=True)
class Grid:
    """``places`` has each channel's row and column, counted from 0."""

    places: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str, channels: int) -> "Grid":
        """``8x20`` is 8 rows by 20 columns, with the channels running down each column in turn.

        ``-rows`` runs them along the rows, and ``-snake`` turns back at each end. Spare places are
        at the start, as on a 13 x 5 grid of 64.
        """
        if not (found := _WRITTEN.fullmatch(text.strip().lower())):
            raise InputError(
                f"--grid takes ROWSxCOLUMNS, such as 8x20, 8x8-rows or 13x5-snake, not {text!r}"
            )
        rows, columns, by_rows = int(found[1]), int(found[2]), "rows" in found[3]
        line = columns if by_rows else rows
        if not 0 <= rows * columns - channels < line:
            raise InputError(f"--grid {text} has {rows * columns} places for {channels} channels")
        across, along = np.divmod(np.arange(rows * columns)[-channels:], line)
        if "snake" in found[3]:
            along = np.where(across % 2, line - 1 - along, along)
        places = np.column_stack((across, along) if by_rows else (along, across))
        return cls.of(places.tolist())

    @classmethod
    def of(cls, places: Sequence[Sequence[int]]) -> "Grid":
        return cls(tuple((row, column) for row, column in places))

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = np.max(self.places, axis=0).tolist()
        return rows + 1, columns + 1

    def only(self, channels: Sequence[int]) -> "Grid":
        return Grid(tuple(self.places[channel] for channel in channels))
