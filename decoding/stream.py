"""A model at work. The gateway and offline prediction both run this one stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from decoding.decoders import DECODERS
from decoding.errors import InputError
from decoding.front_end import FeatureStream

if TYPE_CHECKING:
    import pandas

    from decoding.model import Model

_NO_DISCHARGES = np.empty((0, 2), np.int64)


@dataclass(slots=True, eq=False)
class Estimates:
    """One row an update, unshaped. A row used only the samples before its ``sample``.

    ``discharges`` has the unit and the sample of each discharge, if the model finds motor units.
    """

    sample: np.ndarray
    normalised: np.ndarray
    valid: np.ndarray
    rate_hz: float
    model: "Model"
    verdicts: np.ndarray
    discharges: np.ndarray

    def __len__(self) -> int:
        return len(self.sample)

    def __repr__(self) -> str:
        return f"<Estimates: {len(self)} updates of {len(self.names)} targets>"

    @property
    def names(self) -> list[str]:
        return self.model.target_names

    @property
    def time_s(self) -> np.ndarray:
        return self.sample / self.rate_hz

    @property
    def values(self) -> np.ndarray:
        """The estimates in the targets' own units."""
        return self.model.scale.restore(self.normalised)

    @property
    def labels(self) -> np.ndarray | None:
        """A classifier's class at each update."""
        classes = self.model.classes
        return np.array(classes)[self.verdicts[:, 0].astype(int)] if classes else None

    @property
    def confidence(self) -> np.ndarray | None:
        return self.verdicts[:, 1] if self.model.classes else None

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        index = pandas.Index(self.time_s, name="time_s")
        frame = pandas.DataFrame(self.values, index=index, columns=self.names)
        return (
            frame.assign(label=self.labels, confidence=self.confidence)
            if self.model.classes
            else frame
        )


class Stream:
    """Keeps the state of one run of a model. It never learns."""

    def __init__(self, model: "Model", rate_hz: float, order: Sequence[int]) -> None:
        self._model = model
        self._rate_hz = rate_hz
        self._width = len(order)
        bank, columns = model.learned.bank, model.learned.columns
        self._listener = bank.listener() if bank else None
        self._features = FeatureStream(model.front_end, rate_hz, order, columns, self._listener)
        self._decode = DECODERS.get(model.decoder).start(model.learned)
        self._last = np.zeros(len(model.targets) + 2 * bool(model.classes))
        self._count = len(model.targets)

    def step(self, samples: np.ndarray) -> Estimates:
        """Take any number of samples x channels, and return the estimates that fell due.

        Where samples are not finite, the last estimate is repeated with ``valid`` false.
        """
        samples = np.asarray(samples)
        if samples.ndim != 2 or samples.shape[1] != self._width:
            raise InputError(
                f"the model takes samples x {self._width} channels, not shape {samples.shape}"
            )
        due, rows, valid = [], [], []
        for sample, features in self._features.push(samples):
            if features is not None:
                self._last = self._decode(features)
            due.append(sample)
            rows.append(self._last)
            valid.append(features is not None)
        table = np.array(rows, float) if rows else np.empty((0, len(self._last)))
        return Estimates(
            np.array(due, np.int64),
            table[:, : self._count],
            np.array(valid, bool),
            self._rate_hz,
            self._model,
            table[:, self._count :],
            self._listener.take() if self._listener else _NO_DISCHARGES,
        )

    def retune(self, model: "Model") -> None:
        """Carry on with a model from ``Model.refreshed``, and lose no sample or discharge."""
        if self._listener and (bank := model.learned.bank):
            self._listener.retune(*bank.tuning())
            self._model = model
