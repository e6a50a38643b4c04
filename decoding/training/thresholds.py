"""Choosing each DOF's thresholds offline. The cost that is minimised is Graspline's own."""

import numpy as np

from decoding.metrics import intended_cells
from decoding.shaping import DofShaping, Shaper

CANDIDATES = np.round(np.arange(0.0, 0.61, 0.02), 2)
UNINTENDED_WEIGHT = 2.0


def optimise_thresholds(
    truth: np.ndarray, decoded: np.ndarray, rows: np.ndarray, trial: np.ndarray, update_hz: float
) -> tuple[DofShaping, ...]:
    """For each DOF and direction, minimise intended RMSE plus twice the unintended RMSE.

    The search sees the latched output, as the thresholds will.
    """
    open_gate = DofShaping(threshold_pos=0, threshold_neg=0)
    latched = Shaper([open_gate] * truth.shape[1], update_hz).run(decoded)[rows]
    intended, truth = intended_cells(truth, trial)[rows], truth[rows]
    return tuple(
        DofShaping(
            threshold_pos=_best(truth[:, dof], latched[:, dof], intended[:, dof]),
            threshold_neg=_best(-truth[:, dof], -latched[:, dof], intended[:, dof]),
        )
        for dof in range(truth.shape[1])
    )


def _best(truth: np.ndarray, latched: np.ndarray, intended: np.ndarray) -> float:
    """The best threshold for the positive direction."""
    costs = np.zeros(len(CANDIDATES))
    for weight, cells in ((1.0, intended), (UNINTENDED_WEIGHT, ~intended)):
        if cells.any():
            wanted, estimate = np.maximum(truth[cells], 0), latched[cells]
            for index, threshold in enumerate(CANDIDATES):
                error = np.maximum(estimate - threshold, 0) / (1 - threshold) - wanted
                costs[index] += weight * np.sqrt(error @ error / len(error))
    return float(CANDIDATES[costs.argmin()])
