"""The seconds that lmfit takes to refit a Ramsey sweep's closed form from its last result: sweep.py FILE

The file's rows are the waits, the means and the shots.
"""
import json
import sys
import time
from typing import Any

import lmfit
import numpy as np


def main() -> None:
    wait, mean, shots = np.load(sys.argv[1])
    weights = np.sqrt(shots)

    def residuals(parameters: Any, data: Any) -> Any:
        p = parameters.valuesdict()
        return weights * (p["scale"] * np.exp(-wait / p["t2"]) * np.cos(p["detuning"] * wait) + p["level"] - data)

    start = lmfit.Parameters()
    start.add_many(("detuning", 1.3), ("t2", 12), ("scale", 0.8), ("level", 1.5))
    last = lmfit.minimize(residuals, start, args=(mean,)).params
    random, times = np.random.default_rng(1), []
    for trial in range(300):
        moved = mean.copy()
        moved[trial % len(mean)] += random.normal() / shots[trial % len(mean)]  # as by one more shot
        began = time.perf_counter()
        lmfit.minimize(residuals, last, args=(moved,))
        times.append(time.perf_counter() - began)
    print(json.dumps({"seconds": float(np.median(times)), "detuning": last["detuning"].value}))


if __name__ == "__main__":
    main()
