"""The Kalman filter of Wu et al. (2006), in the steady-state form of Brinton et al. (2020)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_RIDGE = 1e-6


@dataclass(frozen=True)
class StateSpace:
    """Movement follows ``x' = transition x + noise``, features ``z = observation x + noise``."""

    transition: np.ndarray
    process_noise: np.ndarray
    observation: np.ndarray
    observation_noise: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, states: np.ndarray, earlier: np.ndarray) -> "StateSpace":
        """Least squares. ``earlier`` holds the state one update before each of ``states``."""
        transition, process_noise = _regress(earlier, states)
        return cls(transition, process_noise, *_regress(states, features))

    def steady_states(
        self, noise_scales: Sequence[float], shrinkages: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matrices of ``x' = feedback x + gain z``, stacked for each pair of settings.

        A noise scale multiplies the observation noise, and a shrinkage adds that share of its
        diagonal to it.
        """
        noise, diagonal = self.observation_noise, np.diag(np.diag(self.observation_noise))
        solved = {
            share: np.linalg.solve(noise + share * diagonal, self.observation).T
            for share in set(shrinkages)
        }
        weighted = np.stack(
            [solved[share] / scale for scale, share in zip(noise_scales, shrinkages, strict=True)]
        )
        information = weighted @ self.observation
        prior = _settled_prior(self.transition, self.process_noise, information)
        gain = np.linalg.solve(np.eye(prior.shape[-1]) + prior @ information, prior) @ weighted
        return self.transition - gain @ self.observation @ self.transition, gain


def _regress(inputs: np.ndarray, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights and residual covariance. A slight ridge keeps twins and constants harmless."""
    gram = inputs.T @ inputs
    gram += (_RIDGE * np.trace(gram) / len(gram) + 1e-12) * np.eye(len(gram))
    weights = np.linalg.solve(gram, inputs.T @ outputs).T
    residuals = outputs - inputs @ weights.T
    covariance = residuals.T @ residuals / len(inputs)
    return weights, covariance + 1e-9 * np.eye(len(covariance))


def _settled_prior(
    transition: np.ndarray, process_noise: np.ndarray, information: np.ndarray
) -> np.ndarray:
    """Iterate the Riccati equation until it settles, doubling the steps taken in each round.

    Unlike SciPy's solver, this does not fail for a DOF that the features say nothing about.
    """
    step, gathered, prior = transition.T, information, process_noise
    for _ in range(24):
        damping = np.linalg.inv(np.eye(len(transition)) + gathered @ prior)
        change = step.mT @ prior @ damping @ step
        gathered = gathered + step @ damping @ gathered @ step.mT
        step = step @ damping @ step
        prior = prior + change
        if (np.abs(change).max((1, 2)) < 1e-10 * np.abs(prior).max((1, 2))).all():
            break
    return prior
