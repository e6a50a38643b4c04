"""CSV and other tables of text, through pandas."""

import csv
import re
from contextlib import suppress
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas

from decoding.errors import InputError
from decoding.readers import vicon
from decoding.readers.contents import Contents, Variable, distinct_names
from decoding.readers.discharges import from_table
from decoding.readers.exporters import HERTZ, apply_header
from decoding.readers.limits import MOST_CHANNELS, require_within
from decoding.readers.text import TableLayout, is_number, layout_of, split
from decoding.readers.timing import is_time

_WIDEST_UPRIGHT = 64
_SECONDS = re.compile(r"[\d.,e-]+ s")
_NAME_COMMA_UNIT = re.compile(r"(.+),\s*([um]?V|m?s|deg|N|%)")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]{1,12})[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mu\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}kn]?(v|s|n|m|a|g|hz)"
    r"|sec|deg|rad|\N{DEGREE SIGN}|%|counts?|a\.?u\.?|-|",
    re.I,
)


def read_contents(path: Path, name: str) -> Contents:
    layout = layout_of(path, name)
    if vicon.is_vicon(layout):
        return vicon.read_contents(path, layout)
    if layout.width > _WIDEST_UPRIGHT and (rows := _channels_down_the_rows(path, layout)):
        return _turned(rows, name)
    require_within(name, channels=layout.width)
    names, units = _names_and_units(layout)
    frame = _parse(path, name, layout, len(names))
    contents = Contents([], is_table=True)
    if len(frame) > 2 and _last_line_is_cut(path, layout, frame):
        frame = frame.iloc[:-1]
        contents.notes.append("the file is cut short: its incomplete last line was dropped")
    for index, (column, unit) in enumerate(zip(names, units, strict=True)):
        values, problem = _numbers(frame[index], column, layout)
        text = (
            frame[index].astype("string").fillna("").str.strip().to_numpy(str) if problem else None
        )
        variable = Variable(column, values[:, None], (column,), (unit,), problem, text)
        contents.variables.append(variable)
        if contents.time is None and is_time(column):
            contents.time = variable
    if {"channel", "value"} <= set(map(str.casefold, names)):
        raise InputError(
            f"{name} has a row for each channel's value: save it with one column a channel"
        )
    apply_header(contents, layout)
    return from_table(contents, name) or contents


def _names_and_units(layout: TableLayout) -> tuple[list[str], list[str]]:
    """From the last full line above the data, or from the last two if the last holds units."""
    lines = [
        row
        for row in layout.headers
        if not any(HERTZ.fullmatch(f) or _SECONDS.fullmatch(f) for f in row)
    ]
    headers = [row for row in lines if len(row) >= layout.width]
    names, units = (headers[-1], []) if headers else ([], [])
    below = lines[-1] if lines else []
    above = [row for row in headers if row is not below]
    if above and all(_UNIT.fullmatch(field) for field in below):
        names, units = above[-1], [field.strip("()[]") for field in below]
    width = max(layout.width, len(names))
    names = [field.lstrip("#% ") for field in names] + [""] * (width - len(names))
    units = (units + [""] * width)[:width]
    for index, field in enumerate(names):
        match = _NAME_AND_UNIT.fullmatch(field) or _NAME_COMMA_UNIT.fullmatch(field)
        if match and not match[2].isdigit():
            names[index], units[index] = match[1], match[2]
    return distinct_names(names, "column" if headers else "ch"), units


def _channels_down_the_rows(path: Path, layout: TableLayout) -> list[list[str]]:
    """The rows, if they are far longer than they are many, as channels are."""
    with path.open(encoding=layout.encoding, errors="replace") as file:
        first = (
            file.readline()
            if not layout.first_line
            else next(islice(file, layout.first_line, None))
        )
        most = min(len(split(first, layout.separator)) // 2, MOST_CHANNELS)
        lines = [first, *islice(file, most)]
    return (
        []
        if len(lines) > most
        else [row for line in lines if (row := split(line, layout.separator))]
    )


def _turned(rows: list[list[str]], name: str) -> Contents:
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "table")).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";").writerows(zip_longest(*rows, fillvalue=""))
        contents = read_contents(path, name)
    contents.notes.append(f"each of its {len(rows)} rows is taken as a channel")
    return contents


def _cells(path: Path, layout: TableLayout, width: int) -> pandas.DataFrame:
    """With one spare column, to catch a row that is too long."""
    with path.open(encoding=layout.encoding, errors="replace") as file:
        above = [file.readline() for _ in range(layout.first_line)]
        start, first = file.tell(), file.readline()
        read = partial(
            pandas.read_csv,
            sep=layout.separator or r"\s+",
            decimal=layout.decimal,
            header=None,
            names=range(max(first.count(layout.separator or "\0") + 1, width) + 1),
            index_col=False,
            skipinitialspace=any(" " in line for line in layout.head[layout.first_line :]),
        )
        if layout.encoding == "utf-8" and not any(line.count('"') % 2 for line in above):
            # Given the path, pandas reads bytes, which takes half the time.
            with suppress(ValueError):
                return read(path, skiprows=layout.first_line, compression=None)
        file.seek(start)
        return read(file)


def _parse(path: Path, name: str, layout: TableLayout, width: int) -> pandas.DataFrame:
    try:
        frame = _cells(path, layout, width)
    except ValueError as error:
        found = re.search(r"in line (\d+), saw (\d+)", str(error))
        if not found:
            raise InputError(f"{name} cannot be read as a table: {error}") from error
        raise InputError(
            f"{name}: line {int(found[1]) + layout.first_line} has {found[2]} values, "
            f"where the table has {width} columns"
        ) from error
    surplus = frame.iloc[:, width:].notna().any(axis=1).to_numpy()
    if surplus.any():
        raise InputError(
            f"{name}: row {surplus.argmax() + 1} of the data has more values than the table's "
            f"{width} columns"
        )
    frame = frame.iloc[:, :width]
    empty = frame.isna().all(axis=1).to_numpy()
    if empty.any():
        frame = frame[~(empty & _blank_rows(path, layout, len(frame)))]
    return frame


def _blank_rows(path: Path, layout: TableLayout, count: int) -> np.ndarray:
    """Rows of bare separators, which spreadsheets add. A row that spells out NaN is a sample."""
    with path.open(encoding=layout.encoding, errors="replace") as file:
        lines = (line for at, line in enumerate(file) if at >= layout.first_line)
        skipped = " \r\n" if layout.separator == "\t" else " \t\r\n"
        blank = [not line.strip(' \t\r\n,;|"') for line in lines if line.strip(skipped)]
    return np.array(blank) if len(blank) == count else np.zeros(count, bool)


def _last_line_is_cut(path: Path, layout: TableLayout, frame: pandas.DataFrame) -> bool:
    unit = 2 if layout.encoding.startswith("utf-16") else 1
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4 * unit, 0))
        tail = file.read().replace(b"\0", b"")
    if tail.endswith((b"\n", b"\r")) and frame.iloc[-1].notna().sum() >= layout.width - 1:
        return False
    present = [sum(is_number(str(value)) for value in frame.iloc[row].dropna()) for row in (-2, -1)]
    return present[1] < present[0]


def _numbers(column: pandas.Series, name: str, layout: TableLayout) -> tuple[np.ndarray, str]:
    """The column as floats, and what is wrong with it if some of it is not a number."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float), ""
    text = column.astype("string").str.strip().str.replace("\N{MINUS SIGN}", "-")
    plain = text.str.replace(",", ".") if layout.decimal == "," else text
    values = pandas.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = np.isnan(values) & text.fillna("").ne("").to_numpy(bool)
    if not wrong.any():
        return values, ""
    row = int(wrong.argmax())
    return (
        values,
        f"{name} has {text.iloc[row][:40]!r}, which is not a number, in row {row + 1} of the data",
    )
