"""CSV and other tables of text, through pandas."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas

from decoding.errors import InputError
from decoding.readers.contents import Contents, Variable
from decoding.readers.discharges import from_table
from decoding.readers.text import TableLayout, is_number, layout_of
from decoding.readers.timing import is_time

_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]{1,12})[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mu\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}kn]?(v|s|n|m|a|g|hz)"
    r"|sec|deg|rad|\N{DEGREE SIGN}|%|counts?|a\.?u\.?|-|",
    re.I,
)


def read_contents(path: Path, name: str) -> Contents:
    layout = layout_of(path, name)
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
    if len(names) > max(len(frame), 512):
        raise InputError(
            f"{name} has {len(frame)} rows of {len(names)} columns: save it with one row a "
            "sample and one column a channel"
        )
    return from_table(contents, name) or contents


def _names_and_units(layout: TableLayout) -> tuple[list[str], list[str]]:
    """From the last full line above the data, or from the last two if the last holds units."""
    headers = [row for row in layout.headers if len(row) >= layout.width]
    names, units = (headers[-1], []) if headers else ([], [])
    below = layout.headers[-1] if layout.headers else []
    above = [row for row in headers if row is not below]
    if above and all(_UNIT.fullmatch(field) for field in below):
        names, units = above[-1], [field.strip("()[]") for field in below]
    width = max(layout.width, len(names))
    names = [field.lstrip("#% ") for field in names] + [""] * (width - len(names))
    units = (units + [""] * width)[:width]
    seen: Counter[str] = Counter()
    for index, field in enumerate(names):
        if (match := _NAME_AND_UNIT.fullmatch(field)) and not match[2].isdigit():
            field, units[index] = match[1], match[2]
        field = field or (f"column{index + 1}" if headers else f"ch{index + 1}")
        seen[field] += 1
        names[index] = field if seen[field] == 1 else f"{field}.{seen[field]}"
    return names, units


def _parse(path: Path, name: str, layout: TableLayout, width: int) -> pandas.DataFrame:
    try:
        with (
            path.open(encoding=layout.encoding, errors="replace") as file,
            warnings.catch_warnings(action="ignore"),
        ):
            for _ in range(layout.first_line):
                file.readline()
            spare = file.tell()
            longest = max(file.readline().count(layout.separator or "\0") + 1, width)
            file.seek(spare)
            frame = pandas.read_csv(
                file,
                sep=layout.separator or r"\s+",
                decimal=layout.decimal,
                header=None,
                names=range(longest + 1),
                index_col=False,
                skipinitialspace=True,
            )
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
