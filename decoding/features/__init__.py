"""Features: what a decoder sees of the signal at each update."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from decoding.registry import Registry

Extractor = Callable[[np.ndarray], np.ndarray]


class Features(Protocol):
    """A family of features over a number of channels."""

    title: str

    def __init__(self, channel_count: int) -> None: ...

    def inputs(self) -> list[tuple[int, ...]]:
        """The channels that each feature reads."""

    def start(self, window_blocks: int, columns: Sequence[int] | None = None) -> Extractor:
        """A function from each next filtered block to the features, or to some of them."""


FEATURES: Registry[type[Features]] = Registry(
    "feature set",
    "graspline.features",
    {"pair-mav": "decoding.features.mav:PairMav", "mav": "decoding.features.mav:Mav"},
)
