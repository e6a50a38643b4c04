"""Ridge regression."""

from dataclasses import dataclass

import numpy as np

from decoding.decoders.learner import Arrays, Learner, Settings
from decoding.progress import Progress
from decoding.training.frames import Frames

LUU_INPUTS = {"features": "luu", "log": False, "components": 30}


@dataclass(frozen=True, kw_only=True)
class Linear(Learner):
    title = "Linear regression"
    presets = {"luu": LUU_INPUTS | {"ridge": 1e-6}}

    ridge: float = 0.003

    def learn(
        self, inputs: np.ndarray, frames: Frames, progress: Progress
    ) -> tuple[Arrays, Settings]:
        rows = frames.rows()
        x, y = inputs[rows].astype(float), frames.targets[rows]
        centred = x - x.mean(axis=0)
        gram = centred.T @ centred + self.ridge * len(x) * np.eye(x.shape[1])
        weights = np.linalg.solve(gram, centred.T @ y)
        return {"weights": weights, "bias": y.mean(axis=0) - x.mean(axis=0) @ weights}, {}

    @staticmethod
    def apply(arrays: Arrays, settings: Settings, inputs: np.ndarray) -> np.ndarray:
        return inputs @ arrays["weights"] + arrays["bias"]
