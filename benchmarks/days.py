"""Training over several days, and the drift measure, on real recordings 119 days apart."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import decoding
from benchmarks import data
from benchmarks.finding import Finding
from decoding.signals.drift import DRIFTED

DAYS = (1, 2, 3, 20, 120)


def run(folder: Path) -> Iterator[Finding]:
    if data.is_absent():
        return
    days = {day: data.days(day)[1] for day in DAYS}
    models = {day: decoding.fit(recordings, "lda") for day, recordings in days.items()}
    pooled = decoding.fit(days[1] + days[2] + days[3], "lda")
    for later in (20, 120):
        alone, together = (_accuracy(model, days[later]) for model in (models[1], pooled))
        detail = f"{alone:.1%} from day 1, {together:.1%} from days 1 to 3"
        yield Finding(f"Points gained on day {later}", 100 * (together - alone), detail)
    pairs = list(permutations(DAYS, 2))
    drift = [models[first].report.signature.drift(days[second]) for first, second in pairs]
    accuracy = [_accuracy(models[first], days[second]) for first, second in pairs]
    for (first, second), moved, right in zip(pairs, drift, accuracy, strict=True):
        if first == 1:
            yield Finding(f"Drift from day 1 to day {second}", moved, f"accuracy {right:.1%}")
    detail = f"{len(pairs)} ordered pairs of days; Pearson {np.corrcoef(drift, accuracy)[0, 1]:.2f}"
    yield Finding("Spearman's rho of drift and accuracy", spearmanr(drift, accuracy)[0], detail)
    drifted = np.array(drift) >= DRIFTED
    for name, chosen in (("at or over", drifted), ("under", ~drifted)):
        found = np.array(accuracy)[chosen]
        detail = f"{len(found)} pairs, {found.min():.0%} to {found.max():.0%}"
        yield Finding(f"Mean accuracy with drift {name} {DRIFTED}", found.mean(), detail)
    yield from _slipped_ring()


def _slipped_ring() -> Iterator[Finding]:
    """A regressor, on Ninapro's ring of eight electrodes, turned by part of their spacing."""
    for number in (1, 2, 3):
        train, (test,) = data.ninapro(number)
        model, steps = decoding.fit(train, "mkf"), []
        for share in (0, 0.25, 0.5, 1):
            samples = test.samples.astype(float)
            samples[:, :8] += share * (np.roll(samples[:, :8], 1, axis=1) - samples[:, :8])
            turned = replace(test, samples=samples)
            drift = model.report.signature.drift([turned])
            steps.append(
                f"{share:g}: drift {drift:.1f}, R2 {decoding.evaluate(model, turned).r2:.2f}"
            )
        yield Finding(f"Drift of S{number}'s ring, turned by one", drift, "; ".join(steps))


def _accuracy(model: decoding.Model, recordings: list[decoding.Recording]) -> float:
    return decoding.evaluate(model, recordings).classes.accuracy
