"""Gram-Schmidt forward selection of features, worked on the Gram matrix alone."""

import numpy as np

_SPENT = 1e-8


def forward_select(
    gram: np.ndarray, cross: np.ndarray, target_power: np.ndarray, most: int
) -> list[int]:
    """Take the feature best correlated with any one DOF's residual, project it out, and repeat.

    For centred features Z and targets X, the arguments are Z'Z, Z'X and the diagonal of X'X. A
    flat feature, or one that those already taken explain, is never taken.
    """
    cross = cross.copy()
    power = np.diag(gram).copy()
    power_floor = np.maximum(_SPENT * power, 1e-14 * power.max())
    residual = target_power.astype(float)
    residual_floor = _SPENT * residual
    directions = np.zeros((min(most, len(gram)), len(gram)))
    chosen: list[int] = []
    for step in range(len(directions)):
        free, unexplained = power > power_floor, residual > residual_floor
        if not free.any() or not unexplained.any():
            break
        fit = (cross[:, unexplained] ** 2 / residual[unexplained]).max(axis=1)
        best = int(np.divide(fit, power, out=np.full(len(fit), -1.0), where=free).argmax())
        size = np.sqrt(power[best])
        direction = (gram[best] - directions[:step, best] @ directions[:step]) / size
        explained = cross[best] / size
        cross -= np.outer(direction, explained)
        power -= direction**2
        residual -= explained**2
        power[best] = 0.0
        directions[step] = direction
        chosen.append(best)
    return chosen
