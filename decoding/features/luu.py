"""The 14 features of Luu et al. (2021), over 100 ms every 20 ms."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from decoding.features import Extractor, Feature, Features

NAMES = (
    "ZC",
    "SSC",
    "WL",
    "WA",
    "MAB",
    "MSQ",
    "RMS",
    "V3",
    "LD",
    "DABS",
    "MFL",
    "MPR",
    "MAVS",
    "WMA",
)
_AMPLITUDES = {"WL", "MAB", "MSQ", "RMS", "LD", "DABS", "MFL", "WMA"}


class Luu(Features):
    title = "Luu's 14 nerve features"
    update_hz = 50.0
    window_s = 0.1

    def describe(self) -> list[Feature]:
        return [
            Feature((channel,), self.window_blocks, name in _AMPLITUDES, name)
            for name in NAMES
            for channel in range(self.channel_count)
        ]

    def start(self, columns: Sequence[int]) -> Extractor:
        return _Sliding(self.window_blocks, np.array(columns, int))


class _Sliding(Extractor):
    """The logarithm, which is the costly part, is summed once for each block.

    The rest is taken over the window, since several need its own spread or its own halves.
    """

    def __init__(self, window_blocks: int, columns: np.ndarray) -> None:
        self._blocks: deque[np.ndarray] = deque(maxlen=window_blocks)
        self._logs: deque[np.ndarray] = deque(maxlen=window_blocks)
        self._columns = columns

    def one(self, block: np.ndarray) -> np.ndarray:
        self._blocks.append(np.ascontiguousarray(block.T))
        self._logs.append(np.log1p(np.abs(self._blocks[-1])).sum(axis=1))
        x = np.concatenate(self._blocks, axis=1)
        log_mean = np.add.reduce(self._logs) / x.shape[1]
        x = x if x.shape[1] > 3 else np.repeat(x, 4, axis=1)
        count, half, quarter = x.shape[1], x.shape[1] // 2, x.shape[1] // 4
        dx, size, squares = x[:, 1:] - x[:, :-1], np.abs(x), x * x
        steps, power, total = np.abs(dx), squares.sum(axis=1) / count, size.sum(axis=1)
        spread = np.sqrt(np.maximum(power - (x.sum(axis=1) / count) ** 2, 0))[:, None]
        first_half, middle = (
            size[:, :half].sum(axis=1),
            size[:, quarter : count - quarter].sum(axis=1),
        )
        dabs = np.sqrt(np.vecdot(dx, dx) / (count - 1))
        features = (
            _share(x[:, 1:] * x[:, :-1] < 0),
            _share(dx[:, 1:] * dx[:, :-1] < 0),
            steps.sum(axis=1) / (count - 1),
            _share(steps > spread),
            total / count,
            power,
            np.sqrt(power),
            np.cbrt(np.vecdot(squares, x) / count),
            np.exp(log_mean),
            dabs,
            np.log1p(dabs),
            _share(x > spread),
            (total - first_half) / (count - half) - first_half / half,
            (total + middle) / (2 * count),
        )
        return np.concatenate(features)[self._columns]


def _share(flags: np.ndarray) -> np.ndarray:
    return np.add.reduce(flags.view(np.uint8), axis=1, dtype=np.uint32) / flags.shape[1]
