"""The fit command on ten times the data."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.finding import Finding
from benchmarks.workload import GRASPLINE, training_log


def run(folder: Path) -> Iterator[Finding]:
    logs = [training_log(folder / str(seed), seed) for seed in range(10)]
    (once_s, once_gb), (tenfold_s, tenfold_gb) = _fit(logs[:1], folder), _fit(logs, folder)
    detail = f"{tenfold_s:.1f} s for 2,520 s of signal, {once_s:.1f} s for 252 s"
    yield Finding(
        "Time for ten times the data, as a multiple", tenfold_s / once_s, detail, at_most=11
    )
    yield Finding("Peak memory in GB", tenfold_gb, f"{once_gb:.2f} GB for 252 s", at_most=2)


def _fit(files: Sequence[Path], folder: Path) -> tuple[float, float]:
    return time_and_peak_gb([*GRASPLINE, "fit", *files, "--decoder", "mkf", "-o", folder / "model"])


def time_and_peak_gb(command: list[str | Path]) -> tuple[float, float]:
    started_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started_s, peak_bytes / 1e9
