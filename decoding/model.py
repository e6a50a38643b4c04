"""A trained model: the whole chain from samples to targets, and where it came from."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from pydantic import BaseModel

from decoding.decoders.base import Learned
from decoding.errors import listing
from decoding.front_end import FrontEnd
from decoding.metrics import Scores
from decoding.recording import RAW_KINDS, Recording, as_recordings
from decoding.shaping import DofShaping
from decoding.signals.drift import Signature
from decoding.signals.filters import filtered
from decoding.signals.layout import HasLayout, Layout
from decoding.signals.quality import ChannelQuality, assess, sample_windows
from decoding.stream import Estimates, Stream
from decoding.targets import Scale, Target

_logger = logging.getLogger(__name__)
_ENOUGH_TO_JUDGE_S = 2.0
_WRONG_SCALE = 100


class TrainedOn(BaseModel, frozen=True):
    name: str
    sha256: str
    duration_s: float


class Provenance(BaseModel, frozen=True):
    graspline_version: str
    recordings: tuple[TrainedOn, ...]
    simulated: bool
    seed: int
    preset: str | None
    read_with: dict[str, Any]
    poses: dict[str, tuple[float, ...]]


class Report(BaseModel, frozen=True):
    """What training found. The scores are those of a model that never saw the held-out part.

    ``levels`` has the level of each sound channel, and ``signature`` what drift is measured from.
    """

    held_out: str
    cued: bool
    scores: Scores
    shaped_scores: Scores
    left_out: dict[str, str]
    levels: dict[str, float]
    signature: Signature | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    decoder: str
    layout: Layout
    front_end: FrontEnd
    targets: tuple[Target, ...]
    learned: Learned
    shaping: tuple[DofShaping, ...]
    provenance: Provenance
    report: Report

    def __repr__(self) -> str:
        lines = [
            f"<Model {self.decoder}: {len(self.learned.columns)} features of "
            f"{len(self.layout.channels)} {'simulated ' * self.provenance.simulated}channels at "
            f"{self.layout.rate_hz:g} Hz, {len(self.targets)} targets, held-out R2 "
            f"{self.report.scores.r2_text}>",
            *(f"  note: {note}" for note in self.report.notes),
        ]
        return "\n".join(lines)

    @property
    def target_names(self) -> list[str]:
        return [target.name for target in self.targets]

    @property
    def classes(self) -> Sequence[str]:
        """A classifier's classes. Other decoders have none."""
        return self.learned.settings.get("classes", ())

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.targets)

    @property
    def chosen_electrodes(self) -> list[tuple[str, ...]]:
        """The channel, or pair of channels, behind each feature in use, best first."""
        inputs, names = self.front_end.inputs(), self.layout.channels
        return [tuple(names[index] for index in inputs[column]) for column in self.learned.columns]

    def stream(self, source: HasLayout | None = None, name: str = "the source") -> Stream:
        """Start a run. A source that does not match the model's channels and rate is refused."""
        source = self.layout if source is None else source
        return Stream(self, source.rate_hz, self.layout.columns_in(source, name))

    def predict(self, recording: Recording) -> Estimates:
        """What the wearer would get, before shaping: the stream, run over a whole recording."""
        (recording,) = as_recordings([recording])
        stream = self.stream(recording, recording.name)
        recording.require_finite(targets=False)
        if recording.duration_s >= _ENOUGH_TO_JUDGE_S:
            windows = sample_windows([recording])
            quality = assess(windows, recording.rate_hz, recording.kind, recording.channels)
            if doubt := self.doubt_about(recording, quality):
                _logger.warning("%s: %s", recording.name, doubt)
        return stream.step(recording.samples)

    def refreshed(self, recent: Recording) -> "tuple[Model, list[int]]":
        """A new model whose unit filters follow the recent signal, and the units that moved."""
        if (bank := self.learned.bank) is None:
            return self, []
        order = np.take(self.layout.columns_in(recent, recent.name), self.front_end.used).tolist()
        bank, moved = bank.refreshed(
            filtered(recent.samples, order, np.array(self.front_end.sections))
        )
        learned = replace(self.learned, arrays={**self.learned.arrays, **bank.stored()[0]})
        return replace(self, learned=learned), moved

    def doubt_about(self, signal: HasLayout, quality: Sequence[ChannelQuality]) -> str:
        """Why the estimates from a signal of this quality should not be trusted, or nothing."""
        if signal.kind == "counts":
            return ""
        ours = dict(zip(self.layout.channels, self.layout.columns_in(signal, ""), strict=True))
        read = {name for feature in self.chosen_electrodes for name in feature}
        used = [
            (quality[ours[name]], was) for name, was in self.report.levels.items() if name in read
        ]
        typical = float(np.median(list(self.report.levels.values()) or [0]))
        faulty = [
            f"{now.name} ({now.reason})"
            for now, was in used
            if now.fault and not _is_only_faint(now, was, typical)
        ]
        # A rectified signal can sit on its floor for as long as the muscle rests.
        if faulty and signal.kind in RAW_KINDS:
            return f"The model reads channels that have gone bad: {listing(faulty, 4)}."
        ratio = float(np.median([now.level / was for now, was in used if was] or [1]))
        if ratio and not 1 / _WRONG_SCALE < ratio < _WRONG_SCALE:
            size = "smaller" if ratio < 1 else "larger"
            return (
                f"The signal is over {_WRONG_SCALE} times {size} than in training: check its unit."
            )
        return ""

    def read(self, path: str | PathLike[str], **options: Any) -> Recording:
        """Read a file as the training files were read. Takes the options of ``decoding.read``."""
        from decoding.readers import read

        remembered = {
            **self.provenance.read_with,
            "rate_hz": self.layout.rate_hz,
            "kind": self.layout.kind,
            "channels": self.layout.channels,
            "target_names": self.target_names,
        }
        return read(path, remembered=remembered, **options)

    def save(self, path: str | PathLike[str]) -> None:
        from decoding.model_file import save_model

        save_model(self, path)


def _is_only_faint(now: ChannelQuality, was: float, typical: float) -> bool:
    """A channel that was faint in training too looks flat whenever its own muscle rests."""
    return now.fault == "flat" and was < 0.1 * typical and now.level > was / _WRONG_SCALE
