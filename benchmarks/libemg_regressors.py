"""LibEMG's features and regressors on one split. It runs in LibEMG's own environment."""

import json
import sys
import warnings

import numpy as np
from libemg.emg_predictor import EMGRegressor
from libemg.feature_extractor import FeatureExtractor
from libemg.filtering import Filter
from libemg.utils import get_windows
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

FEATURE_SETS = {"MAV": ["MAV"], "HTD": ["MAV", "ZC", "SSC", "WL"]}
MODELS = {
    "linear": LinearRegression,
    "forest": lambda: RandomForestRegressor(
        40, min_samples_leaf=3, max_features=0.4, random_state=0
    ),
    "MLP": lambda: make_pipeline(
        StandardScaler(), MLPRegressor(hidden_layer_sizes=(128, 64), max_iter=40, random_state=0)
    ),
}


def table(
    file: dict[str, np.ndarray], part: str, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Windows of 300 ms at about 30 Hz, each with the targets at its end."""
    rate_hz, features, targets = float(file["rate_hz"]), [], []
    window, step = round(0.3 * rate_hz), round(rate_hz / 30)
    for key in (key for key in file if key.startswith(f"{part}_x")):
        samples = file[key]
        if file["raw"]:
            filters = Filter(rate_hz)
            filters.install_common_filters()
            samples = filters.filter(samples)
        windows = get_windows(samples, window, step)
        features.append(FeatureExtractor().extract_features(names, windows, array=True))
        targets.append(file[key.replace("_x", "_y")][window - 1 :: step][: len(windows)])
    return np.vstack(features), np.vstack(targets)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    split, scores = dict(np.load(sys.argv[1])), {}
    for set_name, names in FEATURE_SETS.items():
        (x, y), (test_x, test_y) = (table(split, part, names) for part in ("train", "test"))
        centre, size = y.mean(axis=0), y.std()
        for model_name, make in MODELS.items():
            regressor = EMGRegressor(make())
            regressor.fit({"training_features": {"all": x}, "training_labels": (y - centre) / size})
            errors = regressor.run({"all": test_x}) * size + centre - test_y
            scores[f"{model_name}, {set_name}"] = 1 - (errors**2).mean() / test_y.var(axis=0).mean()
    print(json.dumps(scores))
