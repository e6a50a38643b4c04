"""How much of the movement used the hand and the wrist at once, after Paskett et al. (2021)."""

from collections.abc import Sequence

import numpy as np

from decoding.recording import runs_of

HAND_CLOSED = 0.2
WRIST_TURNED = 0.35
SHORTEST_S = 1.0
_DIGITS = ("thumb", "index", "fingers")
_LONGEST_UPDATE_S = 0.25


def simultaneous_share(
    time_s: np.ndarray, commanded: np.ndarray, motors: Sequence[str]
) -> float | None:
    """Time in stretches of over 1 s with both active, over the time with either.

    None if neither was ever active, or the hand has no such motors.
    """
    digits = [index for index, motor in enumerate(motors) if motor in _DIGITS]
    if not digits or "wrist_rotation" not in motors or len(time_s) < 2:
        return None
    lasts_s = np.diff(time_s).clip(0, _LONGEST_UPDATE_S)
    hand = commanded[:-1, digits].max(axis=1) >= HAND_CLOSED
    wrist = np.abs(commanded[:-1, motors.index("wrist_rotation")]) >= WRIST_TURNED
    together = [lasts_s[start:stop].sum() for start, stop in runs_of(hand & wrist)]
    active_s = lasts_s[hand | wrist].sum()
    counted_s = sum(each for each in together if each > SHORTEST_S + 1e-9)
    return float(counted_s / active_s) if active_s else None
