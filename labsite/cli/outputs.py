"""What a command gives: its output file, and word of its progress."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from decoding.errors import InputError
from decoding.files import replacing


def require_writable(output: Path, inputs: Sequence[Path]) -> None:
    if output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder")
    if not output.absolute().parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    if output.exists() and any(each.exists() and output.samefile(each) for each in inputs):
        raise InputError(
            f"{output} is also an input, and would be overwritten: choose another name"
        )


@contextmanager
def drafting(output: Path) -> Iterator[Path]:
    try:
        with replacing(output) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from error


@contextmanager
def writing(output: Path) -> Iterator[TextIO]:
    with drafting(output) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        yield file


class ProgressLines:
    """One line a stage, and one more for each tenth of the whole."""

    def __init__(self) -> None:
        self._shown = (-1, "")

    def __call__(self, fraction: float, stage: str) -> None:
        if (int(fraction * 10), stage) != self._shown:
            self._shown = int(fraction * 10), stage
            print(f"{fraction:4.0%} {stage}", file=sys.stderr, flush=True)
