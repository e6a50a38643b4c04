"""The Kalman filter of Wu et al. (2006), in the steady-state form of Brinton et al. (2020)."""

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
    def fit(cls, features: np.ndarray, states: np.ndarray, follows: np.ndarray) -> "StateSpace":
        """Least squares. ``follows[i]`` says that row ``i + 1`` is the very next update."""
        transition, process_noise = _regress(states[:-1][follows], states[1:][follows])
        return cls(transition, process_noise, *_regress(states, features))

    def steady_state(self, noise_scale: float, shrinkage: float) -> tuple[np.ndarray, np.ndarray]:
        """The matrices of ``x' = feedback x + gain z``, which is all that an update needs.

        ``noise_scale`` multiplies the observation noise, and ``shrinkage`` adds that share of its
        diagonal to it.
        """
        noise = self.observation_noise + shrinkage * np.diag(np.diag(self.observation_noise))
        weighted = np.linalg.solve(noise_scale * noise, self.observation).T
        information = weighted @ self.observation
        prior = _settled_prior(self.transition, self.process_noise, information)
        gain = np.linalg.solve(np.eye(len(prior)) + prior @ information, prior) @ weighted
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
        damping = np.linalg.inv(np.eye(len(prior)) + gathered @ prior)
        change = step.T @ prior @ damping @ step
        gathered = gathered + step @ damping @ gathered @ step.T
        step = step @ damping @ step
        prior = prior + change
        if np.abs(change).max() < 1e-10 * np.abs(prior).max():
            break
    return prior
