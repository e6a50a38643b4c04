"""Reading and writing the tables that people keep in spreadsheets. No Django."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from decoding.errors import InputError, listing
from decoding.readers.text import encoding_of, is_number

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_EMPTY = {"", "na", "n/a", "nan", "#n/a"}
_LINES_ABOVE_HEADER = 20


def column_key(heading: str) -> str:
    """``Weight (Mental)`` and ``weight_mental`` are one column."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


@dataclass(frozen=True)
class Row:
    """``line`` is the number that a spreadsheet shows. ``cells`` are by ``column_key``."""

    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        cell = self.cells.get(column, "")
        return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_START) else cell

    def number(self, column: str) -> float | None:
        return number_in(self.text(column), column)


def number_in(text: str, what: str) -> float | None:
    cell = text.replace("\N{MINUS SIGN}", "-")
    if cell.casefold() in _EMPTY:
        return None
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"the comma in {what} {cell} could mark decimals or thousands")
    if not is_number(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
        raise InputError(f"{what} is {cell[:40]!r}, which is not a number")
    return value


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[Row]


def decode(content: bytes, name: str) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook: save the sheet as CSV")
    text = content.decode(encoding_of(content), errors="replace")
    if "\0" in text or not text.strip():
        raise InputError(f"{name} is {'not a table of text' if text.strip() else 'empty'}")
    return text


def grids(text: str, name: str) -> list[list[list[str]]]:
    """The cells, as each of the usual separators would cut them."""
    try:
        return [
            [
                [cell.strip() for cell in row]
                for row in csv.reader(
                    io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True
                )
            ]
            for separator in ",;\t|"
        ]
    except csv.Error as error:
        raise InputError(f"{name} cannot be read as a table: {error}") from error


def read_table(text: str, name: str, required: Sequence[str]) -> Table:
    """The header is the first line that has the required columns."""
    return table_of(grids(text, name), name, required)


def table_of(candidates: list[list[list[str]]], name: str, required: Sequence[str]) -> Table:
    missing, at, grid = min(
        (
            ([each for each in required if each not in map(column_key, row)], at, grid)
            for grid in candidates
            for at, row in enumerate(grid[:_LINES_ABOVE_HEADER])
        ),
        key=lambda found: (len(found[0]), found[1]),
    )
    if missing:
        raise InputError(f"{name} has no column called {listing(missing)}")
    headings = list(grid[at])
    while not headings[-1]:
        headings.pop()
    keys = [column_key(heading) or f"column_{place}" for place, heading in enumerate(headings, 1)]
    if twice := sorted({key for key in keys if keys.count(key) > 1}):
        raise InputError(f"{name} has two columns called {listing(twice)}")
    rows = []
    for line, cells in enumerate(grid[at + 1 :], at + 2):
        if any(cells[len(keys) :]):
            raise InputError(f"{name}: row {line} has more values than there are columns")
        if any(cells):
            rows.append(Row(line, dict(zip(keys, [*cells, *[""] * len(keys)], strict=False))))
    if not rows:
        raise InputError(f"{name} has no rows under its header")
    return Table(headings, rows)


def to_csv(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, untyped: bool = False) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text.

    In ``untyped`` rows numbers are strings too, and a negative one is left alone.
    """

    def cell(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_START)
        return f"'{value}" if risky and not (untyped and is_number(value)) else value

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(cell, headings))
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()
