"""Cross-validation: every part of the data is decoded by a model that never saw it."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from decoding.class_scores import ClassScores
from decoding.decoders import DEFAULT_DECODER
from decoding.decoders.base import Decoder, Learned
from decoding.front_end import FeatureStream
from decoding.metrics import Scores
from decoding.progress import Progress, part_of, silent
from decoding.recording import Recording, as_recordings
from decoding.targets import Scale
from decoding.training.checks import names_of
from decoding.training.preparation import Prepared
from decoding.training.trying import scores_of, set_up, try_fold

_UPDATES_TIMED = 600


@dataclass(frozen=True, eq=False)
class Validation:
    """The traces are in the targets' own units. ``update_s`` is the median and the 99th centile."""

    scores: Scores
    folds: int
    training_s: float
    update_s: tuple[float, float]
    time_s: np.ndarray
    truth: np.ndarray
    decoded: np.ndarray

    def __repr__(self) -> str:
        return (
            f"{self.scores}\nOver {self.folds} folds. Each trained in {self.training_s:.1f} s, and "
            f"an update takes {self.update_s[0] * 1000:.2f} ms."
        )


def cross_validate(
    recordings: Recording | Sequence[Recording],
    decoder: str = DEFAULT_DECODER,
    *,
    features: str | None = None,
    preset: str | None = None,
    seed: int = 0,
    include: Collection[str] = (),
    exclude: Collection[str] = (),
    progress: Progress = silent,
) -> Validation:
    """Takes the arguments of ``fit``. The folds are whole trials, or else blocks of time."""
    recordings = as_recordings(recordings)
    _, chosen, data, _ = set_up(
        recordings, decoder, features, preset, seed, include, exclude, part_of(progress, 0, 0.05)
    )
    folds, decoded, tries = data.frames.folds() or [0], np.zeros_like(data.frames.targets), []
    with threadpool_limits(1):
        for done, fold in enumerate(folds):
            share = part_of(
                progress, 0.05 + 0.95 * done / len(folds), 0.05 + 0.95 * (done + 1) / len(folds)
            )
            tries.append(try_fold(chosen, data, fold, names_of(recordings), share))
            decoded[tries[-1].rows] = tries[-1].decoded[tries[-1].rows]
        update_s = _update_times(chosen, tries[-1].learned, data, max(recordings, key=len))
    rows, scale = np.sort(np.concatenate([each.rows for each in tries])), Scale(data.targets)
    classes = _together([found for each in tries if (found := each.class_scores(data))])
    return Validation(
        scores=scores_of(data, decoded, rows).model_copy(update={"classes": classes}),
        folds=len(folds),
        training_s=float(np.mean([each.training_s for each in tries])),
        update_s=(float(np.median(update_s)), float(np.percentile(update_s, 99))),
        time_s=(rows + 1) / data.frames.update_hz,
        truth=scale.restore(data.frames.targets[rows]),
        decoded=scale.restore(decoded[rows]),
    )


def _update_times(
    decoder: Decoder, learned: Learned, data: Prepared, recording: Recording
) -> list[float]:
    """From samples to an estimate, on this thread's own clock so that other jobs do not count."""
    order = data.layout.columns_in(recording, recording.name)
    listener = bank.listener() if (bank := learned.bank) else None
    stream = FeatureStream(data.front_end, recording.rate_hz, order, learned.columns, listener)
    step, times = decoder.start(learned), []
    started_s = time.thread_time()
    for _, features in stream.push(
        recording.crop(0, _UPDATES_TIMED / data.frames.update_hz).samples
    ):
        if features is not None:
            step(features)
        times.append(-started_s + (started_s := time.thread_time()))
    return times


def _together(parts: list[ClassScores]) -> ClassScores | None:
    names = sorted({name for part in parts for name in part.names})
    confusion = np.zeros((len(names), len(names)), int)
    for part in parts:
        places = np.array([names.index(name) for name in part.names])
        confusion[np.ix_(places, places)] += part.confusion
    return ClassScores.from_confusion(names, confusion) if parts else None
