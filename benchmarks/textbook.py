"""What a lab would write in plain NumPy. As a script, it times features and selection."""

import json
import sys
import time
from itertools import combinations

import numpy as np
from scipy.io import loadmat

WINDOW, STEP, CHOSEN = 300, 33, 48


def pair_indices(channels: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.array(list(combinations(range(channels), 2))).T
    return first, second


def with_pairs(emg: np.ndarray) -> np.ndarray:
    first, second = pair_indices(emg.shape[1])
    return np.hstack((emg, emg[:, first] - emg[:, second]))


def window_by_window(emg: np.ndarray) -> np.ndarray:
    first, second = pair_indices(emg.shape[1])
    rows = []
    for stop in range(WINDOW, len(emg) + 1, STEP):
        window = emg[stop - WINDOW : stop]
        pairs = window[:, first] - window[:, second]
        rows.append(np.r_[np.abs(window).mean(axis=0), np.abs(pairs).mean(axis=0)])
    return np.array(rows)


def gram_schmidt(features: np.ndarray, targets: np.ndarray, count: int = CHOSEN) -> list[int]:
    """Forward selection on the data themselves."""
    features, residuals = features - features.mean(axis=0), targets - targets.mean(axis=0)
    chosen: list[int] = []
    for _ in range(count):
        sizes = np.outer(np.linalg.norm(features, axis=0), np.linalg.norm(residuals, axis=0))
        correlation = np.abs(features.T @ residuals) / np.maximum(sizes, 1e-12)
        correlation[chosen] = -1
        chosen.append(int(correlation.max(axis=1).argmax()))
        direction = features[:, chosen[-1]] / np.linalg.norm(features[:, chosen[-1]])
        residuals -= np.outer(direction, direction @ residuals)
        features -= np.outer(direction, direction @ features)
    return chosen


def load(path: str) -> tuple[np.ndarray, np.ndarray]:
    """The samples, row by row in memory, and the targets at the end of each window."""
    file = loadmat(path)
    emg = np.ascontiguousarray(file["emg"], float)
    return emg, file["kin"][WINDOW - 1 :: STEP].astype(float)


if __name__ == "__main__":
    emg, targets = load(sys.argv[1])
    started_s = time.perf_counter()
    gram_schmidt(window_by_window(emg), targets)
    print(json.dumps({"training_s": time.perf_counter() - started_s}))
