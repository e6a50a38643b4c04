"""What the decoders other than the Kalman filter share: their inputs, and their outputs' range."""

from abc import abstractmethod
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decoding.decoders.alignment import best_lag
from decoding.decoders.base import Decoder, Learned, Step
from decoding.decoders.selection import forward_select
from decoding.errors import InputError
from decoding.progress import Progress
from decoding.training.frames import Frames

Arrays = Mapping[str, np.ndarray]
Settings = Mapping[str, Any]
_FARTHEST = 6.0
_FLOOR = 0.05
_MOST_ROWS = 6000
_AT_ONCE = 2048


def aligned(frames: Frames) -> Frames:
    """Cues run ahead of the person who mimics them. Measured movement is the truth as it is."""
    if not frames.cued:
        return frames
    return frames.delayed(best_lag(frames.only(frames.columns_within(0))))


@dataclass(frozen=True, kw_only=True)
class Learner(Decoder):
    """Features are made logarithmic if ``log``, and standardised on the training rows.

    Then ``select`` keeps that many by forward selection, ``average_s`` takes their moving mean, and
    ``components`` keeps that many principal components. ``singles`` passes over pairs of channels.
    With ``classify`` the targets are 0 or 1,
    and the output is above a half for 1.
    """

    features: str = "envelopes"
    log: bool = True
    select: int | None = None
    average_s: float = 0.0
    components: int | None = None
    singles: bool = False
    classify: bool = False

    @abstractmethod
    def learn(
        self, inputs: np.ndarray, frames: Frames, progress: Progress
    ) -> tuple[Arrays, Settings]:
        """``inputs`` has a row for each of the frames'."""

    @staticmethod
    def apply(arrays: Arrays, settings: Settings, inputs: np.ndarray) -> np.ndarray:
        """The outputs for rows of inputs. A learner with a memory overrides ``begin`` instead."""
        raise NotImplementedError

    @classmethod
    def begin(cls, arrays: Arrays, settings: Settings) -> Step:
        return lambda inputs: cls.apply(arrays, settings, inputs[None])[0]

    @classmethod
    def has_memory(cls, settings: Settings) -> bool:
        return False

    def memory(self, frames: Frames) -> int:
        """How many earlier updates' inputs an output depends on."""
        return 0

    def features_for(self, kind: str) -> str:
        if self.features in ("luu", "envelopes") and kind == "counts":
            return "envelopes"
        return "luu" if kind == "nerve" else "counts" if kind == "counts" else self.features

    def reach(self, frames: Frames) -> int:
        longest = max(frames.described[column].blocks for column in self._allowed(frames))
        return longest + self._averaged(frames) - 1 + self.memory(frames)

    def fit(self, frames: Frames, progress: Progress) -> Learned:
        progress(0.0, "Preparing the inputs")
        frames = aligned(frames)
        rows = frames.rows()
        if not frames.can_teach():
            raise InputError("there is too little movement in the part used for training")
        columns, arrays = self._standardise(frames, rows)
        settings: dict[str, Any] = {"average": self._averaged(frames)}
        if self.components:
            inputs = _inputs(arrays, settings, frames.features[:, columns])[rows]
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(inputs.T)))
            kept = slice(None, -self.components - 1, -1)
            arrays["axes"] = (axes[:, kept] / np.sqrt(variances[kept].mean())).astype(np.float32)
        inputs = _inputs(arrays, settings, frames.features[:, columns])
        if frames.hidden is not None:
            inputs[frames.hidden] = 0
        own, more = self.learn(inputs, frames, progress)
        arrays |= {
            "low": frames.targets[rows].min(axis=0),
            "high": frames.targets[rows].max(axis=0),
        }
        return Learned(columns, arrays | dict(own), settings | dict(more))

    @classmethod
    def start(cls, learned: Learned) -> Step:
        arrays, settings = learned.arrays, learned.settings
        decode, recent = cls.begin(arrays, settings), deque[np.ndarray](maxlen=settings["average"])
        total = np.zeros(len(learned.columns))

        def step(features: np.ndarray) -> np.ndarray:
            nonlocal total
            inputs = _standard(arrays, features)
            if settings["average"] > 1:
                total = total + inputs - (recent[0] if len(recent) == recent.maxlen else 0)
                recent.append(inputs)
                inputs = (total / len(recent)).astype(np.float32)
            return _bounded(arrays, decode(inputs @ arrays["axes"] if "axes" in arrays else inputs))

        return step

    @classmethod
    def run(cls, learned: Learned, features: np.ndarray) -> np.ndarray:
        arrays, settings = learned.arrays, learned.settings
        inputs = _inputs(arrays, settings, features)
        if cls.has_memory(settings):
            return _bounded(arrays, np.array(list(map(cls.begin(arrays, settings), inputs))))
        pieces = np.split(inputs, range(_AT_ONCE, len(inputs), _AT_ONCE))
        return _bounded(arrays, np.vstack([cls.apply(arrays, settings, piece) for piece in pieces]))

    def _averaged(self, frames: Frames) -> int:
        return max(round(self.average_s * frames.update_hz), 1)

    def _allowed(self, frames: Frames) -> list[int]:
        within = frames.columns_within(frames.affordable - self.memory(frames))
        return [at for at in within if not self.singles or len(frames.described[at].inputs) == 1]

    def _standardise(
        self, frames: Frames, rows: np.ndarray
    ) -> tuple[list[int], dict[str, np.ndarray]]:
        rows, allowed = rows[:: len(rows) // _MOST_ROWS + 1], np.array(self._allowed(frames))
        values = frames.features[np.ix_(rows, allowed)].astype(float)
        varies = np.ptp(values, axis=0) > 1e-5 * np.abs(values).max(axis=0)
        columns, values = allowed[varies], values[:, varies]
        if not len(columns):
            raise InputError("the signal never changes in the part used for training")
        # The floor keeps the logarithm of a silent channel from being mostly noise.
        logged = np.array([self.log and frames.described[column].amplitude for column in columns])
        floor = np.where(logged, _FLOOR * np.abs(values).mean(axis=0), 0.0)
        values = _logged(values, floor)
        arrays = {"floor": floor, "centre": values.mean(axis=0), "spread": values.std(axis=0)}
        if self.select and self.select < len(columns):
            values = (values - arrays["centre"]) / arrays["spread"]
            targets = frames.targets[rows] - frames.targets[rows].mean(axis=0)
            kept = forward_select(
                values.T @ values, values.T @ targets, (targets**2).sum(0), self.select
            )
            columns, arrays = columns[kept], {name: each[kept] for name, each in arrays.items()}
        return columns.tolist(), arrays


def _logged(values: np.ndarray, floor: np.ndarray) -> np.ndarray:
    return np.log(values + floor, out=np.array(values, float), where=floor > 0)


def _standard(arrays: Arrays, features: np.ndarray) -> np.ndarray:
    values = (_logged(features, arrays["floor"]) - arrays["centre"]) / arrays["spread"]
    return np.minimum(np.maximum(values, -_FARTHEST), _FARTHEST).astype(np.float32)


def _inputs(arrays: Arrays, settings: Settings, features: np.ndarray) -> np.ndarray:
    pieces = np.split(features, range(_AT_ONCE, len(features), _AT_ONCE))
    inputs, count = np.vstack([_standard(arrays, piece) for piece in pieces]), settings["average"]
    if count > 1:
        totals = inputs.cumsum(axis=0, dtype=float)
        totals[count:] = totals[count:] - totals[:-count]
        inputs = (totals / np.minimum(np.arange(1, len(inputs) + 1), count)[:, None]).astype(
            np.float32
        )
    return inputs @ arrays["axes"] if "axes" in arrays else inputs


def _bounded(arrays: Arrays, outputs: np.ndarray) -> np.ndarray:
    """Within the range that the targets had. A classifier's two extra numbers are left alone."""
    outputs, count = outputs.astype(float), len(arrays["low"])
    outputs[..., :count] = np.minimum(
        np.maximum(outputs[..., :count], arrays["low"]), arrays["high"]
    )
    return outputs


def thinned(frames: Frames, most: int) -> np.ndarray:
    """At most so many of the training rows, evenly spread. Neighbours are much alike."""
    rows = frames.rows()
    return rows[:: -(-len(rows) // most)]


def for_target(frames: Frames, dof: int) -> Frames:
    counted = None if frames.counted is None else frames.counted[:, [dof]]
    return replace(frames, targets=frames.targets[:, [dof]], counted=counted)
