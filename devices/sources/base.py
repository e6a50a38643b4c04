"""What a source of samples provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from decoding.grid import Grid
from decoding.recording import Kind


@dataclass(frozen=True, slots=True)
class Block:
    """Samples x channels, as the device gave them, and the true targets if it knows them.

    ``counter`` is the source's own number for the first sample. A jump in it marks a gap.
    ``stamps_s`` say when each was taken, on a clock that all sources with stamps share.
    """

    counter: int
    samples: np.ndarray
    targets: np.ndarray | None = None
    stamps_s: np.ndarray | None = None


class Source(ABC):
    """The constructor sets the attributes below. ``samples * scale`` is in ``units``.

    While there is a ``fault`` the hand holds, though samples still come. A ``doubt`` is only shown.
    """

    title: str
    rate_hz: float
    channels: Sequence[str]
    units: Sequence[str]
    kind: Kind = "emg"
    grid: Grid | None = None
    dtype: np.dtype = np.dtype(np.float32)
    scale: float = 1.0
    target_names: Sequence[str] = ()
    target_units: Sequence[str] = ()
    simulated: bool = False
    follows_cues: bool = True
    finished: bool = False
    fault: str = ""
    doubt: str = ""

    @abstractmethod
    def read(self, now_s: float) -> Block | None:
        """What has arrived since the last call, or None. It must return at once."""

    def watch(self, cue: Mapping[str, float] | None) -> None:  # noqa: B027
        """See the cue that the participant sees. Only a simulated participant needs to."""

    def aim(self, goal: Mapping[str, float], shown: Mapping[str, float], elapsed_s: float) -> None:  # noqa: B027
        """See a target and where the hand is. Again, only a simulated participant needs to."""

    def close(self) -> None:  # noqa: B027
        """Let go of the device."""
