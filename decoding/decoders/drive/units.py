"""Calibrating the motor units of each movement."""

import numpy as np

from decoding.decoders.drive.movements import Movements
from decoding.errors import InputError
from decoding.motor_units.bank import Bank, calibrate
from decoding.motor_units.decomposition import NO_UNITS, require_decomposable
from decoding.progress import Progress, part_of

_MARGIN_S = 0.25
_LONGEST_S = 44.0


def calibrate_bank(movements: Movements, progress: Progress) -> Bank:
    """One patch for each movement, from the signal in and about its training rows."""
    frames, signal = movements.frames, movements.frames.signal
    if signal is None:
        raise InputError("finding motor units needs the signal behind the frames")
    first, count = signal.recordings[0], len(movements.names)
    require_decomposable(first, first.name)
    allowed = np.isin(np.arange(len(frames.usable)), frames.rows())
    margin, patches = np.ones(2 * round(_MARGIN_S * frames.update_hz) + 1), []
    for movement, name in enumerate(movements.names):
        rows = allowed & (
            np.convolve(allowed * movements.levels[:, movement] > 0.1, margin, "same") > 0
        )
        share = part_of(progress, movement / count, (movement + 1) / count)
        channels = movements.channels_of(movement)
        samples = signal.during(_thinned(rows, frames.update_hz), channels)

        def report(fraction: float, stage: str, share: Progress = share, name: str = name) -> None:
            share(fraction, f"Finding the motor units of {name}")

        patches.append(calibrate(samples, channels, first.rate_hz, frames.seed, report))
    bank = Bank(patches, frames.features.shape[1], first.rate_hz)
    if not len(bank.owners):
        raise InputError(f"{first.name}: {NO_UNITS} The decoder `amplitude` needs none")
    return bank


def _thinned(rows: np.ndarray, update_hz: float) -> np.ndarray:
    """No more than can be searched at once, in stretches of 4 s from all over."""
    stretch = (np.cumsum(rows) - 1) // round(4 * update_hz)
    kept = np.linspace(0, stretch[-1], int(_LONGEST_S // 4)).round()
    return rows & np.isin(stretch, kept)
