"""Support vector machines, one for each target. scikit-learn fits them, and NumPy runs them."""

from dataclasses import dataclass

import numpy as np

from decoding.decoders.learner import Arrays, Learner, Settings, thinned
from decoding.decoders.linear import LUU_INPUTS
from decoding.progress import Progress
from decoding.training.frames import Frames

_MOST_ROWS = 3000


@dataclass(frozen=True, kw_only=True)
class Svm(Learner):
    title = "Support vector machine"
    presets = {"luu": LUU_INPUTS | {"kernel": "poly"}}

    kernel: str = "rbf"
    penalty: float = 1.0

    def learn(
        self, inputs: np.ndarray, frames: Frames, progress: Progress
    ) -> tuple[Arrays, Settings]:
        from sklearn.svm import SVC, SVR

        rows = thinned(frames, _MOST_ROWS)
        x, targets = inputs[rows].astype(float), frames.targets[rows]
        settings = {"kernel": self.kernel, "gamma": float(1 / x.var(axis=0).sum())}
        gram = _kernel(settings, x, x, (x**2).sum(axis=1))
        weights, bias = np.zeros(targets.shape), targets[0].copy()
        for dof, y in enumerate(targets.T):
            progress(dof / len(bias), "Fitting support vector machines")
            if np.ptp(y):
                machine = (
                    SVC(C=self.penalty, kernel="precomputed", class_weight="balanced")
                    if self.classify
                    else SVR(C=self.penalty, kernel="precomputed", epsilon=0.05)
                ).fit(gram, y)
                weights[machine.support_, dof] = machine.dual_coef_[0]
                bias[dof] = machine.intercept_[0] + 0.5 * self.classify
        used = weights.any(axis=1)
        vectors = x[used].astype(np.float32)
        sizes = (vectors.astype(float) ** 2).sum(axis=1)
        return {
            "vectors": vectors,
            "sizes": sizes,
            "weights": weights[used],
            "bias": bias,
        }, settings

    @staticmethod
    def apply(arrays: Arrays, settings: Settings, inputs: np.ndarray) -> np.ndarray:
        near = _kernel(settings, inputs, arrays["vectors"], arrays["sizes"])
        return near @ arrays["weights"] + arrays["bias"]


def _kernel(
    settings: Settings, x: np.ndarray, vectors: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    products = (x @ vectors.T).astype(float)
    if settings["kernel"] == "poly":
        return (settings["gamma"] * products + 1) ** 3
    return np.exp(-settings["gamma"] * ((x**2).sum(axis=1)[:, None] + sizes - 2 * products))
