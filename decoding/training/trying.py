"""Fitting a decoder on one part of the data and trying it on another."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from decoding.class_scores import ClassScores, class_scores
from decoding.decoders import DECODERS
from decoding.decoders.base import Decoder, Learned
from decoding.errors import InputError, listing
from decoding.metrics import Scores, score
from decoding.poses import Poses, poses_for, with_poses
from decoding.progress import Progress, part_of
from decoding.recording import Recording
from decoding.shaping import DofShaping, Shaper
from decoding.targets import Scale
from decoding.training.frames import Frames
from decoding.training.preparation import Prepared, prepare
from decoding.training.thresholds import optimise_thresholds


@dataclass(frozen=True)
class Tried:
    """The estimates are for every update, on the scale of all the data. ``rows`` were held out."""

    learned: Learned
    rows: np.ndarray
    decoded: np.ndarray
    shaped: np.ndarray
    outputs: np.ndarray
    training_s: float

    def class_scores(self, data: Prepared) -> ClassScores | None:
        rows, frames = self.rows, data.frames
        return class_scores(
            self.learned, self.outputs[rows], frames.targets[rows], frames.labels, rows
        )


def set_up(
    recordings: Sequence[Recording],
    name: str,
    features: str | None,
    preset: str | None,
    seed: int,
    include: Collection[str],
    exclude: Collection[str],
    progress: Progress,
) -> tuple[str, Decoder, Prepared, Poses]:
    """Given only classes to learn, ``auto`` is the classifier."""
    poses = poses_for(recordings)
    name = "lda" if poses and name == "auto" else name
    kind = DECODERS.get(name)
    if preset is not None and preset not in kind.presets:
        raise InputError(
            f"{name} has no preset {preset!r}: it has {listing(kind.presets, 20) or 'none'}"
        )
    decoder = kind(**kind.presets[preset]) if preset else kind()
    family = (lambda _: features) if features else decoder.features_for
    return (
        name,
        decoder,
        prepare(with_poses(recordings, poses), family, include, exclude, seed, progress),
        poses,
    )


def try_fold(decoder: Decoder, data: Prepared, fold: int, files: str, progress: Progress) -> Tried:
    reach = decoder.reach(data.frames)
    training, testing = data.frames.split(fold, reach)
    if len(testing.rows()) < 2 or not training.can_teach():
        history = f" with {reach / training.update_hz:.1f} s of history" * (
            reach > training.affordable + training.window_updates
        )
        raise InputError(
            f"{files} is too short, or has too little movement, to train on one part and test on "
            f"another{history}: record more repetitions"
        )
    training, scale = data.on_its_own_scale(training)
    started_s = time.perf_counter()
    learned, outputs, shaping = fit_once(decoder, training, data, progress)
    training_s = time.perf_counter() - started_s
    decoded = outputs[:, : len(data.targets)]
    shaped = Shaper(shaping, training.update_hz).run(decoded)
    decoded, shaped = (Scale(data.targets).normalise(scale.restore(x)) for x in (decoded, shaped))
    return Tried(learned, testing.rows(), decoded, shaped, outputs, training_s)


def fit_once(
    decoder: Decoder,
    frames: Frames,
    data: Prepared,
    progress: Progress,
) -> tuple[Learned, np.ndarray, tuple[DofShaping, ...]]:
    """What was learnt, its output at every update, and thresholds from the training rows."""
    learned = decoder.fit(frames, part_of(progress, 0, 0.9))
    progress(0.9, "Optimising thresholds")
    outputs = decoder.run(learned, learned.inputs(frames)).astype(float)
    if not np.isfinite(outputs).all():
        raise InputError("the decoder gave values that are not finite: check the signal's scale")
    decoded = outputs[:, : len(data.targets)]
    shaping = optimise_thresholds(
        frames.targets, decoded, frames.rows(), data.timeline.trial, frames.update_hz
    )
    return learned, outputs, shaping


def scores_of(data: Prepared, decoded: np.ndarray, rows: np.ndarray) -> Scores:
    scored = np.zeros(len(decoded), bool)
    scored[rows] = True
    frames = data.frames
    return score(
        frames.targets, decoded, scored, data.timeline.trial, data.targets, frames.update_hz
    )
