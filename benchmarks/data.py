"""The public recordings, each with its split and no setting but its rate and columns."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import decoding
from decoding import Recording

DATA = Path(os.environ.get("GRASPLINE_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
WRISTS, SUBJECTS = (601, 611, 631), (1, 2, 3)
Split = tuple[list[Recording], list[Recording]]


def is_absent() -> bool:
    if not DATA.is_dir():
        print(f"  Skipped: there are no recordings in {DATA}. Set GRASPLINE_DATA.")
    return not DATA.is_dir()


def wrist(number: int) -> Split:
    files = [DATA / f"wrist/set{number}-{part}.csv" for part in (1, 2, 3, 4)]
    return _read(files[:3], files[3:], signals="emg*", targets="angle*", rate_hz=2900)


def ninapro(number: int) -> Split:
    train, test = ([DATA / f"ninapro/S{number}-{part}.mat"] for part in ("train", "test"))
    return _read(train, test, signals="emg", targets="glove", rate_hz=100, kind="envelope")


def cortex() -> Split:
    train, test = ([DATA / f"cortex/midterm_{part}.mat"] for part in ("train", "test"))
    return _read(train, test, signals="rate", targets="kin", rate_hz=1 / 0.07, kind="counts")


def days(later: int) -> Split:
    """Whole files, with the rest at both ends of each gesture left in."""
    train, test = (sorted(DATA.glob(f"days/S0_D{day}_C*.csv")) for day in (1, later))
    return _read(train, test, rate_hz=2048, labels=r"file:C\d+")


def held_gestures(split: Split) -> Split:
    """The middle 70% of each file, where the gesture is being held."""
    train, test = (
        [r.crop(0.15 * r.duration_s, 0.85 * r.duration_s) for r in part] for part in split
    )
    return train, test


def nerve() -> Split:
    """Stimulus or rest. The first 70% of each recording trains, and the rest tests."""
    whole = []
    for name in ("Flex", "Pinch", "VF"):
        columns = {"signals": f"{name}.signal", "targets": f"{name}.trigger"}
        read = decoding.read(DATA / "nerve/data.mat", kind="nerve", **columns)
        labels = (read.targets[:, 0] > 0).astype(int)
        whole.append(
            replace(read, targets=None, target_names=(), channels=("nerve",), labels=labels)
        )
    cuts = [0.7 * each.duration_s for each in whole]
    return (
        [each.crop(0, cut) for each, cut in zip(whole, cuts, strict=True)],
        [each.crop(cut) for each, cut in zip(whole, cuts, strict=True)],
    )


def scored(split: Split, decoder: str, **options: object) -> decoding.Scores:
    return decoding.evaluate(decoding.fit(split[0], decoder, **options), split[1])


def _read(train: list[Path], test: list[Path], **options: object) -> Split:
    return [decoding.read(f, **options) for f in train], [decoding.read(f, **options) for f in test]


def hd_emg() -> tuple[Recording, list[np.ndarray]]:
    """64 channels with force, and the discharges of the five reference units."""
    file = DATA / "hd-emg/otb_testfile.mat"
    marks = decoding.read(file, signals="Data:65-69", kind="counts").samples
    recording = decoding.read(file, signals="Data:1-64", targets="Data:75", grid="13x5-snake")
    return recording, [np.flatnonzero(column) for column in marks.T]


def halves_of_units(name: str) -> Split:
    """Every other unit calibrates, and the others test, on the same contraction."""
    whole = decoding.read(DATA / f"motor-units/{name}.mat")
    pairs = len(whole.channels) // 2
    first, second = (
        replace(whole, samples=whole.samples[:, start : 2 * pairs : 2], channels=(), units=())
        for start in (0, 1)
    )
    return [first], [second]
