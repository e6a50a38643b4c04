"""Times LibEMG on the same work. It runs in LibEMG's own environment."""

import json
import sys
import time

import numpy as np
from libemg.emg_predictor import EMGRegressor
from libemg.feature_extractor import FeatureExtractor
from libemg.filtering import Filter
from libemg.utils import get_windows
from textbook import STEP, WINDOW, gram_schmidt, load, with_pairs

_WINDOWS_AT_ONCE = 16
_UPDATES = 600


def mav(samples: np.ndarray) -> np.ndarray:
    windows = get_windows(samples, WINDOW, STEP)
    return FeatureExtractor().extract_features(["MAV"], windows, array=True)


def features_of(emg: np.ndarray) -> np.ndarray:
    """In pieces, which is its quickest way: all the windows at once would take 10 GB."""
    stride = _WINDOWS_AT_ONCE * STEP
    starts = range(0, len(emg) - WINDOW + 1, stride)
    return np.vstack([mav(with_pairs(emg[at : at + stride + WINDOW - STEP])) for at in starts])


def update_s(emg: np.ndarray, targets: np.ndarray) -> float:
    """As its online loop does: filter the window, take the MAV of 32 channels, and predict."""
    filters = Filter(1000)
    filters.install_common_filters()
    regressor = EMGRegressor("LR")
    regressor.fit(
        {"training_features": {"MAV": mav(emg[:30000])}, "training_labels": targets[:901]}
    )
    times = []
    for stop in range(WINDOW, WINDOW + _UPDATES * STEP, STEP):
        started_s = time.perf_counter()
        regressor.run({"MAV": mav(filters.filter(emg[stop - WINDOW : stop]))})
        times.append(time.perf_counter() - started_s)
    return float(np.median(times))


if __name__ == "__main__":
    emg, targets = load(sys.argv[1])
    started_s = time.perf_counter()
    gram_schmidt(features_of(emg), targets)
    training_s = time.perf_counter() - started_s
    print(json.dumps({"training_s": training_s, "update_s": update_s(emg, targets)}))
