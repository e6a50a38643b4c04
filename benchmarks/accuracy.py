"""The default decoder on public recordings, with no setting but each set's rate and columns."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import decoding
from benchmarks.finding import Finding

DATA = Path(os.environ.get("GRASPLINE_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
TEXTBOOK_CORTEX = (0.79, 0.92, 0.76, 0.88)


def wrist(number: int) -> decoding.Scores:
    files = [DATA / f"wrist/set{number}-{part}.csv" for part in (1, 2, 3, 4)]
    return _scores(files[:3], files[3], signals="emg*", targets="angle*", rate_hz=2900)


def ninapro(number: int) -> decoding.Scores:
    train, test = (DATA / f"ninapro/S{number}-{part}.mat" for part in ("train", "test"))
    return _scores([train], test, signals="emg", targets="glove", rate_hz=100, kind="envelope")


def cortex() -> decoding.Scores:
    train, test = (DATA / f"cortex/midterm_{part}.mat" for part in ("train", "test"))
    return _scores([train], test, signals="rate", targets="kin", rate_hz=1 / 0.07, kind="counts")


def run(folder: Path) -> Iterator[Finding]:
    if not DATA.is_dir():
        print(f"  Skipped: there are no recordings in {DATA}. Set GRASPLINE_DATA.")
        return
    for name, scores, target in (
        ("Wrist", [wrist(number) for number in (601, 611, 631)], 0.68),
        ("Ninapro", [ninapro(number) for number in (1, 2, 3)], 0.22),
    ):
        detail = "; ".join(f"{each.r2:.2f}, lag {each.lag_s * 1000:.0f} ms" for each in scores)
        yield Finding(f"{name}, mean R2", np.mean([each.r2 for each in scores]), detail, target)
    for scores, textbook in zip(cortex().targets, TEXTBOOK_CORTEX, strict=True):
        what, detail = f"Cortex, correlation of {scores.name}", f"textbook filter {textbook}"
        yield Finding(what, scores.correlation, detail, round(textbook - 0.03, 2))


def _scores(train: list[Path], test: Path, **options: object) -> decoding.Scores:
    model = decoding.fit([decoding.read(file, **options) for file in train], "mkf")
    return decoding.evaluate(model, model.read(test))
