"""The table that a decoder learns from, and how it splits without leaking."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoding.timeline import Timeline

FOLDS = 4
_BLOCK_S = 2.0
_MOST_BLOCKS = 96
_FEWEST_ROWS = 12


@dataclass(frozen=True)
class Frames:
    """One row an update: ``features``, and ``targets`` on -1..1 with 0 at rest.

    Rows run in time order, but not all may be learnt from: ask ``rows``. ``baseline`` lists the
    rows of the resting baseline, if there is one. ``cued`` says that the targets are cues which a
    person mimicked, not measured movement.
    """

    features: np.ndarray
    targets: np.ndarray
    usable: np.ndarray
    fold: np.ndarray
    baseline: np.ndarray | None
    cued: bool
    update_hz: float
    window_updates: int
    seed: int

    def rows(self, lags: Sequence[int] = (0,)) -> np.ndarray:
        """Rows whose whole window is usable, as is the target ``lag`` rows back for each lag."""
        back, ahead = max(self.window_updates - 1, *lags), max(0, -min(lags))
        unusable = np.r_[0, np.cumsum(~self.usable)]
        rows = np.arange(back, len(self.usable) - ahead)
        return rows[unusable[rows + ahead + 1] == unusable[rows - back]]

    def can_teach(self, lags: Sequence[int] = (0,)) -> bool:
        """Whether there are rows enough, and movement in them, to fit anything."""
        rows = self.rows(lags)
        if len(rows) < _FEWEST_ROWS:
            return False
        moves = all(np.ptp(self.targets[rows - lag], axis=0).any() for lag in lags)
        return moves and bool(
            (self.features[rows[:: len(rows) // 512 + 1]] != self.features[rows[0]]).any()
        )

    def folds(self) -> list[int]:
        return np.unique(self.fold[self.usable & (self.fold >= 0)]).tolist()

    def split(self, fold: int) -> "tuple[Frames, Frames]":
        """All but one fold, and that fold. No row's window has a part in both."""
        held = self.fold == fold
        return replace(self, usable=self.usable & ~held), replace(self, usable=self.usable & held)


def assign_folds(timeline: Timeline, update_hz: float) -> tuple[np.ndarray, str]:
    """Each update's fold (-1 for none), and in words what the last fold holds.

    Whole trials go to folds by their repetition, so that every fold has every movement. With too
    few trials for that, blocks of time take turns.
    """
    repeats = Counter(timeline.movements)
    if repeats and np.median(list(repeats.values())) >= 3:
        folds = min(FOLDS, int(np.median(list(repeats.values()))))
        seen: Counter[str] = Counter()
        by_trial = []
        for movement in timeline.movements:
            # Counted back from the last repetition, but never a movement's only trial.
            from_end = repeats[movement] - 1 - seen[movement]
            by_trial.append(folds - 1 - from_end % folds if repeats[movement] > 1 else -1)
            seen[movement] += 1
        held = by_trial.count(folds - 1)
        return np.array([*by_trial, -1])[timeline.trial], f"{held} of {len(by_trial)} trials"
    eligible = timeline.usable & ~timeline.baseline
    rounds = np.clip(eligible.sum() / update_hz / _BLOCK_S // FOLDS, 1, _MOST_BLOCKS // FOLDS)
    blocks = int(rounds) * FOLDS
    fold = np.maximum(np.cumsum(eligible) - 1, 0) * blocks // max(eligible.sum(), 1) % FOLDS
    # R2 means little where the targets hardly move, so the most typical fold is made the last.
    overall = _spread(timeline.targets[eligible])
    spreads = np.array([_spread(timeline.targets[eligible & (fold == n)]) for n in range(FOLDS)])
    typical = (np.abs(spreads - overall) / np.where(overall > 0, overall, np.inf)).sum(1).argmin()
    fold = (fold + FOLDS - 1 - typical) % FOLDS
    return np.where(timeline.baseline, -1, fold), f"{blocks // FOLDS} of {blocks} blocks of time"


def _spread(targets: np.ndarray) -> np.ndarray:
    return targets.var(axis=0) if len(targets) else np.zeros(targets.shape[1])
