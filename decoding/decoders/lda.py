"""Linear discriminant analysis: a gesture class, how sure it is, and that class's pose."""

from dataclasses import dataclass

import numpy as np

from decoding.class_scores import pose_names
from decoding.decoders.base import Step
from decoding.decoders.learner import Arrays, Learner, Settings
from decoding.errors import InputError
from decoding.poses import MOST_CLASSES
from decoding.progress import Progress
from decoding.training.frames import Frames

_AWAY_FROM_REST = 0.4
_FEWEST_ROWS = 5
_TYPICAL_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class Lda(Learner):
    """With no labels, a class is a set of DOFs that are away from rest.

    Below ``least_confidence`` the hand keeps its last pose.
    """

    title = "Gesture classifier (LDA)"

    features: str = "luu"
    average_s: float = 0.2
    shrinkage: float = 0.02
    least_confidence: float = 0.5

    def learn(
        self, inputs: np.ndarray, frames: Frames, progress: Progress
    ) -> tuple[Arrays, Settings]:
        rows = frames.rows()
        x, targets = inputs[rows].astype(float), frames.targets[rows]
        from_labels = frames.labels is not None
        labels = (
            pose_names(targets, frames.names, _AWAY_FROM_REST)
            if frames.labels is None
            else frames.labels[rows]
        )
        names, counts = np.unique(labels, return_counts=True)
        commonest = np.sort(np.argsort(-counts, kind="stable")[:MOST_CLASSES])
        classes = names[commonest[counts[commonest] >= _FEWEST_ROWS]]
        if len(classes) < 2:
            raise InputError("a classifier needs at least two classes that last for some time")
        members = [labels == name for name in classes]
        members = [_typical(x, np.flatnonzero(own)) for own in members]
        weights, bias = discriminants(x, members, self.shrinkage)
        return {
            "weights": weights,
            "bias": bias,
            "poses": np.array([targets[own].mean(axis=0) for own in members]),
        }, {
            "classes": classes.tolist(),
            "from_labels": from_labels,
            "names": list(frames.names),
            "level": _AWAY_FROM_REST,
            "least_confidence": self.least_confidence,
        }

    @classmethod
    def has_memory(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def begin(cls, arrays: Arrays, settings: Settings) -> Step:
        pose = np.zeros(arrays["poses"].shape[1])

        def step(inputs: np.ndarray) -> np.ndarray:
            nonlocal pose
            evidence = inputs @ arrays["weights"] + arrays["bias"]
            best = evidence.argmax()
            confidence = 1 / np.exp(evidence - evidence[best]).sum()
            if confidence >= settings["least_confidence"]:
                pose = arrays["poses"][best]
            return np.concatenate((pose, (best, confidence)))

        return step


def discriminants(
    x: np.ndarray, members: list[np.ndarray], shrinkage: float
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and bias that give each class's evidence. ``members`` are its rows of ``x``."""
    means = np.array([x[own].mean(axis=0) for own in members])
    within = np.vstack([x[own] - mean for own, mean in zip(members, means, strict=True)])
    covariance = (1 - shrinkage) * within.T @ within / len(within)
    covariance += (shrinkage * within.var(axis=0).mean() + 1e-9) * np.eye(x.shape[1])
    weights = np.linalg.solve(covariance, means.T)
    return weights, -0.5 * np.vecdot(means, weights.T)


def _typical(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A gesture's label also covers the way into it and out of it, which are not typical."""
    distances = ((x[rows] - np.median(x[rows], axis=0)) ** 2).sum(axis=1)
    return rows[distances <= np.quantile(distances, _TYPICAL_SHARE)]
