"""Excel workbooks, through calamine. A sheet is then read as any other table is."""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from python_calamine import CalamineWorkbook

from decoding.errors import InputError
from decoding.readers import table
from decoding.readers.contents import Contents


def read_contents(path: Path, name: str) -> Contents:
    with path.open("rb") as file:
        sheets = sheets_of(file)
    if not sheets:
        raise InputError(f"{name} has only empty sheets")
    title = max(sheets, key=lambda each: len(sheets[each]) * len(sheets[each][0]))
    with TemporaryDirectory() as folder:
        with (text := Path(folder, "sheet")).open("w", newline="", encoding="utf-8") as out:
            csv.writer(out, delimiter="\t").writerows(sheets[title])
        contents = table.read_contents(text, name)
    if len(sheets) > 1:
        contents.notes.append(f"of {len(sheets)} sheets, the largest is read: {title}")
    return contents


def sheets_of(file: IO[bytes]) -> dict[str, list[list[Any]]]:
    """The cells of each sheet that has any. Formulas give their stored values, and never run."""
    book = CalamineWorkbook.from_filelike(file)
    sheets = {each: book.get_sheet_by_name(each).to_python() for each in book.sheet_names}
    return {title: rows for title, rows in sheets.items() if rows}
