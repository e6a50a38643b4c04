"""Features: what a decoder sees of the signal at each update."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from decoding.registry import Registry


class Extractor(ABC):
    """Keeps the window from one block of filtered samples to the next."""

    @abstractmethod
    def one(self, block: np.ndarray) -> np.ndarray:
        """The features after this block."""

    def many(self, samples: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """A row after each of several blocks. Override it if there is a quicker way."""
        return np.array([self.one(block) for block in np.split(samples, np.cumsum(lengths)[:-1])])


class Features(Protocol):
    """A family of features over a number of channels."""

    title: str

    def __init__(self, channel_count: int) -> None: ...

    def inputs(self) -> list[tuple[int, ...]]:
        """The channels that each feature reads."""

    def start(self, window_blocks: int, columns: Sequence[int] | None = None) -> Extractor:
        """A fresh extractor of all the features, or of some of them."""


FEATURES: Registry[type[Features]] = Registry(
    "feature set",
    "graspline.features",
    {"pair-mav": "decoding.features.mav:PairMav", "mav": "decoding.features.mav:Mav"},
)
