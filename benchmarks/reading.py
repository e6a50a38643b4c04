"""Reading a CSV file of 100 MB, against pandas."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas

import decoding
from benchmarks.finding import Finding

_ROWS, _CHANNELS, _ROUNDS = 370_000, 32, 5


def run(folder: Path) -> Iterator[Finding]:
    path, samples = folder / "a.csv", np.random.default_rng(0).normal(0, 50, (_ROWS, _CHANNELS))
    header = ",".join(["time", *(f"emg{n}" for n in range(1, _CHANNELS + 1))])
    table = np.column_stack((np.arange(_ROWS) / 2000, samples))
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    rounds = [
        [_seconds(read, path) for read in (decoding.read, pandas.read_csv)] for _ in range(_ROUNDS)
    ]
    ours_s, theirs_s = np.min(rounds, axis=0)
    detail = f"{path.stat().st_size / 1e6:.0f} MB: {ours_s:.2f} s against {theirs_s:.2f} s"
    yield Finding("Time, as a multiple of pandas'", ours_s / theirs_s, detail, at_most=1.5)


def _seconds(read: Callable[[Path], object], path: Path) -> float:
    started_s = time.perf_counter()
    read(path)
    return time.perf_counter() - started_s
