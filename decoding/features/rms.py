"""Each channel's root mean square, over 200 ms every 50 ms (Dai and Hu 2020)."""

from collections.abc import Sequence

import numpy as np

from decoding.features import Extractor
from decoding.features.mav import Mav


class Rms(Mav):
    title = "Root mean square of each channel"
    update_hz = 20.0
    window_s = 0.2

    def start(self, columns: Sequence[int]) -> Extractor:
        return _MovingRms(np.array(columns, int), self.window_blocks)


class _MovingRms(Extractor):
    def __init__(self, channels: np.ndarray, window_blocks: int) -> None:
        self._channels = channels
        self._sums = np.zeros((window_blocks, len(channels)))
        self._lengths = [0] * window_blocks
        self._slot = 0

    def one(self, block: np.ndarray) -> np.ndarray:
        self._sums[self._slot] = np.einsum("nc,nc->c", block, block)[self._channels]
        self._lengths[self._slot] = len(block)
        self._slot = (self._slot + 1) % len(self._lengths)
        return np.sqrt(np.add.reduce(self._sums) / sum(self._lengths))
