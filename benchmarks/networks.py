"""Each network on Ninapro, as it comes and with the paper's settings."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import data
from benchmarks.accuracy import mean_r2
from benchmarks.finding import Finding


def run(folder: Path) -> Iterator[Finding]:
    if data.is_absent():
        return
    splits = [data.ninapro(number) for number in data.SUBJECTS]
    for decoder in ("mlp", "cnn", "lstm"):
        yield mean_r2(decoder, [data.scored(split, decoder) for split in splits], 0.60)
    for decoder in ("mlp", "cnn"):
        scores = [data.scored(split, decoder, preset="paper") for split in splits]
        yield mean_r2(f"{decoder}, preset paper", scores, None)
