"""From samples to one row of features an update. Training and the live loop share this path."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import BaseModel, Field

from decoding.features import FEATURES
from decoding.signals import filters
from decoding.signals.layout import Layout

UPDATE_HZ = 30.0
WINDOW_S = 0.3


class FrontEnd(BaseModel, frozen=True):
    """Which channels are used, how they are filtered, and which features are taken how often."""

    used: tuple[int, ...] = Field(min_length=1)
    mains_hz: int | None
    sections: tuple[tuple[float, float, float, float, float, float], ...]
    features: str
    update_hz: float = Field(gt=0)
    window_blocks: int = Field(ge=1, le=10_000)

    @classmethod
    def design(
        cls, layout: Layout, used: Sequence[int], mains_hz: int | None, features: str
    ) -> "FrontEnd":
        update_hz = min(UPDATE_HZ, layout.rate_hz)
        # Spike counts are independent from bin to bin, which is just what a decoder wants.
        window_blocks = 1 if layout.kind == "counts" else max(round(WINDOW_S * update_hz), 1)
        return cls(
            used=tuple(used),
            mains_hz=mains_hz,
            sections=filters.design(layout.rate_hz, layout.kind, mains_hz).tolist(),
            features=features,
            update_hz=update_hz,
            window_blocks=window_blocks,
        )

    def inputs(self) -> list[tuple[int, ...]]:
        """The layout's channels that each feature reads."""
        family = FEATURES.get(self.features)(len(self.used))
        return [tuple(self.used[index] for index in inputs) for inputs in family.inputs()]


class FeatureStream:
    """Works only on whole blocks, so the result is the same however the samples are cut up."""

    def __init__(
        self,
        front_end: FrontEnd,
        rate_hz: float,
        order: Sequence[int],
        columns: Sequence[int] | None = None,
    ) -> None:
        picked = [order[index] for index in front_end.used]
        self._picked = None if picked == list(range(len(order))) else np.array(picked)
        self._filter = filters.BlockFilter(np.array(front_end.sections).reshape(-1, 6))
        family = FEATURES.get(front_end.features)(len(picked))
        self._extract = family.start(front_end.window_blocks, columns)
        self._samples_per_update = max(rate_hz / front_end.update_hz, 1.0)
        self._updates = 0
        self._consumed = 0
        self._waiting = np.empty((0, len(order)))

    def push(self, samples: np.ndarray) -> Iterator[tuple[int, np.ndarray | None]]:
        """Yield, for each update that falls due, the count of samples so far and the features.

        The features are None where the block held a value that is not finite.
        """
        if len(self._waiting):
            samples = np.concatenate((self._waiting, samples))
        start = 0
        while True:
            due = int((self._updates + 1) * self._samples_per_update + 0.5)
            stop = start + due - self._consumed
            if stop > len(samples):
                break
            block = samples[start:stop]
            start, self._consumed = stop, due
            self._updates += 1
            yield due, self._features_of(block)
        self._waiting = samples[start:].copy()

    def _features_of(self, block: np.ndarray) -> np.ndarray | None:
        if self._picked is not None:
            block = block[:, self._picked]
        block = np.ascontiguousarray(block, float)
        if not math.isfinite(np.vdot(block, block)):
            self._filter.reset()
            return None
        return self._extract(self._filter(block))
