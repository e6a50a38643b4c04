"""Training: fit once to score on held-out data, then once more on everything."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from decoding.decoders import DECODERS, DEFAULT_DECODER
from decoding.decoders.base import Decoder, Learned
from decoding.errors import InputError, listing
from decoding.metrics import Scores, score
from decoding.model import Model, Provenance, Report, TrainedOn
from decoding.progress import Progress, part_of, silent
from decoding.recording import Recording, as_recordings
from decoding.shaping import DofShaping, Shaper
from decoding.targets import Scale
from decoding.training.checks import names_of
from decoding.training.frames import Frames
from decoding.training.preparation import Prepared, prepare
from decoding.training.thresholds import optimise_thresholds
from decoding.version import __version__

log = logging.getLogger(__name__)
USELESS_R2 = 0.1
SLUGGISH_S = 0.3
THIN_S = 12.0


@dataclass(frozen=True)
class HeldOut:
    """The held-out updates, on -1..1, as decoded by the model that never saw them."""

    rows: np.ndarray
    truth: np.ndarray
    decoded: np.ndarray
    shaped: np.ndarray


def fit(
    recordings: Recording | Sequence[Recording],
    decoder: str = DEFAULT_DECODER,
    *,
    features: str | None = None,
    preset: str | None = None,
    seed: int = 0,
    include: Collection[str] = (),
    exclude: Collection[str] = (),
    progress: Progress = silent,
) -> Model:
    """Train a decoder. Each recording is a separate stretch of time.

    Faulty channels are left out unless named in ``include``; those in ``exclude`` always are.
    ``progress(fraction, stage)`` is called along the way, and may raise to cancel.
    """
    recordings = as_recordings(recordings)
    include, exclude = (
        [names] if isinstance(names, str) else names for names in (include, exclude)
    )
    return train(recordings, decoder, features, preset, seed, include, exclude, progress)[0]


def train(
    recordings: Sequence[Recording],
    name: str,
    features: str | None,
    preset: str | None,
    seed: int,
    include: Collection[str],
    exclude: Collection[str],
    progress: Progress,
) -> tuple[Model, HeldOut]:
    """As ``fit``, and also return the traces behind the model's held-out scores."""
    decoder = _configured(name, preset)
    # The matrices are small, and spinning BLAS threads would take a core from a gateway nearby.
    with threadpool_limits(1):
        data = prepare(recordings, features, include, exclude, seed, part_of(progress, 0, 0.3))
        training, testing = data.frames.split(max(data.frames.folds(), default=0))
        rows = testing.rows()
        if len(rows) < 2 or not training.can_teach():
            raise InputError(
                f"{names_of(recordings)} is too short, or has too little movement, to train on one "
                "part and test on another: record more repetitions"
            )
        training, scale = data.on_its_own_scale(training)
        _, decoded, shaping = _fit_once(decoder, training, data, part_of(progress, 0.3, 0.6))
        shaped = Shaper(shaping, data.frames.update_hz).run(decoded)
        decoded, shaped = (
            Scale(data.targets).normalise(scale.restore(x)) for x in (decoded, shaped)
        )
        scores, shaped_scores = _scores(data, decoded, rows), _scores(data, shaped, rows)
        learned, _, shaping = _fit_once(decoder, data.frames, data, part_of(progress, 0.6, 1))

    report = Report(
        held_out=data.held_out,
        cued=data.frames.cued,
        scores=scores,
        shaped_scores=shaped_scores,
        left_out=data.left_out,
        levels=data.levels,
        notes=_notes(data, scores),
    )
    for note in report.notes:
        log.warning("%s", note)
    model = Model(
        decoder=name,
        layout=data.layout,
        front_end=data.front_end,
        targets=data.targets,
        learned=learned,
        shaping=shaping,
        provenance=_provenance(recordings, preset, seed),
        report=report,
    )
    progress(1.0, "Done")
    return model, HeldOut(rows, data.frames.targets[rows], decoded[rows], shaped[rows])


def _configured(name: str, preset: str | None) -> Decoder:
    kind = DECODERS.get(name)
    if preset is not None and preset not in kind.presets:
        raise InputError(
            f"{name} has no preset {preset!r}: it has {listing(kind.presets) or 'none'}"
        )
    return kind(**kind.presets[preset]) if preset else kind()


def _fit_once(
    decoder: Decoder, frames: Frames, data: Prepared, progress: Progress
) -> tuple[Learned, np.ndarray, tuple[DofShaping, ...]]:
    """What was learnt, its estimate at every update, and thresholds from the training rows."""
    learned = decoder.fit(frames, part_of(progress, 0, 0.85))
    progress(0.85, "Optimising thresholds")
    step = decoder.start(learned)
    decoded = np.array([step(row) for row in frames.features[:, learned.columns].astype(float)])
    if not np.isfinite(decoded).all():
        raise InputError("the decoder gave values that are not finite: check the signal's scale")
    shaping = optimise_thresholds(
        frames.targets, decoded, frames.rows(), data.timeline.trial, frames.update_hz
    )
    return learned, decoded, shaping


def _scores(data: Prepared, decoded: np.ndarray, rows: np.ndarray) -> Scores:
    scored = np.zeros(len(decoded), bool)
    scored[rows] = True
    frames = data.frames
    return score(
        frames.targets, decoded, scored, data.timeline.trial, data.targets, frames.update_hz
    )


def _notes(data: Prepared, scores: Scores) -> tuple[str, ...]:
    notes = []
    if data.left_out:
        reasons = (f"{name} ({reason})" for name, reason in data.left_out.items())
        notes.append(f"Left out {listing(reasons)}.")
    if still := [target.name for target in data.targets if target.low == target.high]:
        notes.append(f"These targets never move, so the model holds them still: {listing(still)}.")
    if (seconds := data.frames.usable.sum() / data.frames.update_hz) < THIN_S:
        notes.append(f"It had only {seconds:.0f} s to learn from, so its scores may not hold up.")
    if scores.r2 is None:
        notes.append("Nothing moves in the held-out part, so this model is untested.")
    elif scores.r2 < USELESS_R2:
        verdict = "barely beats" if scores.r2 > 0 else "does worse than"
        notes.append(
            f"This model {verdict} guessing on held-out data (R2 {scores.r2:.2f}). Check the "
            "signals, targets, kind and rate, or record more repetitions."
        )
    elif not data.frames.cued and (scores.lag_s or 0) > SLUGGISH_S:
        notes.append(
            f"This model trails the movement by {scores.lag_s:.1f} s, which a wearer would feel."
        )
    return tuple(notes)


def _provenance(recordings: Sequence[Recording], preset: str | None, seed: int) -> Provenance:
    return Provenance(
        graspline_version=__version__,
        recordings=tuple(
            TrainedOn(name=each.name, sha256=each.digest(), duration_s=each.duration_s)
            for each in recordings
        ),
        simulated=any(each.simulated for each in recordings),
        seed=seed,
        preset=preset,
        read_with=next(dict(each.read_with) for each in recordings if each.targets is not None),
    )
