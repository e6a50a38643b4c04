"""Mean absolute value over a moving window, of single channels and of pairs (Brinton 2020)."""

from collections.abc import Callable, Sequence

import numpy as np

from decoding.features import Extractor

MOST_PAIRS = 2016


class Mav:
    title = "Mean absolute value of each channel"

    def __init__(self, channel_count: int) -> None:
        self.channel_count = channel_count

    def inputs(self) -> list[tuple[int, ...]]:
        return [(channel,) for channel in range(self.channel_count)]

    def start(self, window_blocks: int, columns: Sequence[int] | None = None) -> Extractor:
        inputs = self.inputs()
        if columns is None:
            return _MovingMean(self._sum_all(), len(inputs), window_blocks)
        chosen = [inputs[column] for column in columns]
        return _MovingMean(self._sum_some(chosen), len(chosen), window_blocks)

    def _sum_all(self) -> Callable[[np.ndarray], np.ndarray]:
        return lambda block: np.abs(block).sum(axis=0)

    def _sum_some(self, inputs: list[tuple[int, ...]]) -> Callable[[np.ndarray], np.ndarray]:
        montage = np.zeros((self.channel_count, len(inputs)))
        for column, channels in enumerate(inputs):
            montage[channels, column] = (1.0, -1.0)[: len(channels)]
        return lambda block: np.add.reduce(np.abs(block @ montage))


class PairMav(Mav):
    """Every channel and every difference of two: 528 features for 32 channels.

    Past 64 channels, each is paired only with the next few, which keeps to about 2,000 pairs.
    """

    title = "Mean absolute value of each channel and each pair"

    @property
    def _reach(self) -> int:
        count = self.channel_count
        return count if count * (count - 1) // 2 <= MOST_PAIRS else max(MOST_PAIRS // count, 1)

    def inputs(self) -> list[tuple[int, ...]]:
        return super().inputs() + [
            (first, second)
            for first in range(self.channel_count)
            for second in range(first + 1, min(first + self._reach + 1, self.channel_count))
        ]

    def _sum_all(self) -> Callable[[np.ndarray], np.ndarray]:
        if self._reach < self.channel_count:
            return self._sum_some(self.inputs())
        from scipy.spatial.distance import pdist

        def city_block_distances(block: np.ndarray) -> np.ndarray:
            # A leading row of zeros makes the first distances the single-ended sums.
            rows = np.zeros((self.channel_count + 1, len(block)))
            rows[1:] = block.T
            return pdist(rows, "cityblock")

        return city_block_distances


class _MovingMean:
    """Sums each block once, and adds up the blocks of the window."""

    def __init__(
        self, block_sums: Callable[[np.ndarray], np.ndarray], width: int, window_blocks: int
    ) -> None:
        self._block_sums = block_sums
        self._sums = np.zeros((window_blocks, width))
        self._lengths = [0] * window_blocks
        self._slot = 0

    def __call__(self, block: np.ndarray) -> np.ndarray:
        self._sums[self._slot] = self._block_sums(block)
        self._lengths[self._slot] = len(block)
        self._slot = (self._slot + 1) % len(self._lengths)
        return np.add.reduce(self._sums) / sum(self._lengths)
