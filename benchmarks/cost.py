"""Training time, memory and update time at the size of Paskett's phase two, on simulated data."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import decoding
from benchmarks.finding import Finding
from benchmarks.scaling import time_and_peak_gb
from benchmarks.workload import GRASPLINE, training_log
from decoding.decoders import DECODERS

PAPER = {"mlp": "193 s and 1.39 ms", "cnn": "262 s on a GPU and 2.95 ms"}


def run(folder: Path) -> Iterator[Finding]:
    """The time is the whole command's: it reads, trains twice, scores and finds thresholds."""
    periods = enumerate(("individual", "grasp", "open", "pinch"))
    logs = [training_log(folder / name, seed, f"paskett-5-{name}") for seed, name in periods]
    recording = decoding.read(logs[0])
    for name in DECODERS.names():
        if name in ("neural-drive", "amplitude", "adaptive"):
            continue  # They need a grid, and `drive` times them on one.
        command = [*GRASPLINE, "fit", *logs, "--decoder", name, "-o", folder / "model"]
        seconds, peak_gb = time_and_peak_gb(command)
        model = decoding.load_model(folder / "model")
        middle, worst = np.percentile(_updates_ms(model, recording), [50, 99])
        detail = f"p50 {middle:.2f} ms; fit {seconds:.0f} s in {peak_gb:.1f} GB"
        detail += f"; the paper: {PAPER[name]}" if name in PAPER else ""
        limit_ms = round(100 / model.front_end.update_hz, 2)
        yield Finding(f"{name}, p99 update in ms", worst, detail, at_most=limit_ms)


def _updates_ms(model: decoding.Model, recording: decoding.Recording) -> list[float]:
    """By this thread's own clock, so that other programs on the machine do not count."""
    stream, times = model.stream(), []
    edges = (np.arange(1, 3000) * recording.rate_hz / model.front_end.update_hz + 0.5).astype(int)
    for block in np.split(recording.samples, edges)[:-1]:
        started_s = time.thread_time()
        stream.step(block)
        times.append((time.thread_time() - started_s) * 1000)
    return times
