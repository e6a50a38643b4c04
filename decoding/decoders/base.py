"""What a decoder provides. Filters, features, validation and the model file come with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from decoding.motor_units.bank import Bank
from decoding.progress import Progress

if TYPE_CHECKING:
    from decoding.training.frames import Frames

Step = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Learned:
    """All that a trained decoder keeps: the features that it reads, arrays, and JSON settings.

    If it keeps a bank of motor units, their discharges follow the features in each row.
    """

    columns: Sequence[int]
    arrays: Mapping[str, np.ndarray]
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def bank(self) -> Bank | None:
        return Bank.stored_in(self.arrays, self.settings)

    def inputs(self, frames: "Frames") -> np.ndarray:
        """The rows that the decoder's step would be given."""
        chosen, bank = frames.features[:, self.columns], self.bank
        if bank is None or frames.signal is None:
            return chosen
        return np.hstack((chosen, frames.signal.heard_by(bank.listener())))


class Decoder(ABC):
    """The constructor only stores settings. A preset is a named set of its arguments."""

    title: ClassVar[str]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def features_for(self, kind: str) -> str:
        """The feature set that it uses for this kind of signal, unless told otherwise."""
        return {"counts": "counts", "nerve": "luu"}.get(kind, "pair-mav")

    def reach(self, frames: "Frames") -> int:
        """How many updates of signal an estimate can depend on. Validation leaves such a gap."""
        return max(each.blocks for each in frames.described)

    @classmethod
    def run(cls, learned: Learned, features: np.ndarray) -> np.ndarray:
        """What a fresh step gives for each row in turn. Override it if there is a quicker way."""
        step = cls.start(learned)
        return np.array([step(row) for row in features.astype(float)])

    @abstractmethod
    def fit(self, frames: "Frames", progress: Progress) -> Learned:
        """Learn from the rows that ``frames.rows()`` allows, and from no others."""

    def for_scoring(self) -> "Decoder":
        """What a model's held-out scores are made with. A slow decoder may give a quicker self."""
        return self

    @staticmethod
    @abstractmethod
    def start(learned: Learned) -> Step:
        """A fresh function from each next row of the chosen features to a new estimate on -1..1.

        It may keep state, needs only NumPy and SciPy, and never learns. A classifier lists its
        ``classes`` in its settings, and adds two numbers: the class's index, and its confidence.
        """
