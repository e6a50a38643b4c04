"""Times MUniverse's FastICA at its defaults. It runs in MUniverse's own environment."""

import json
import sys
import time

import numpy as np
from muniverse.algorithms.cbss import FastIcaCBSS

if __name__ == "__main__":
    signal = np.load(sys.argv[1])
    started_s = time.perf_counter()
    spikes, _, scores = FastIcaCBSS(verbose=False).fit_predict(signal.T, 2048)
    seconds = time.perf_counter() - started_s
    trains = [
        sorted(own["sample"].tolist())
        for unit, own in spikes.groupby("unit_id")
        if scores["sil"][unit] >= 0.9
    ]
    print(json.dumps({"seconds": seconds, "trains": trains}))
