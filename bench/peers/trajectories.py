"""The seconds that QuTiP's smesolve takes for one shot of the paper's qubit: trajectories.py SUBSTEPS SHOTS"""
import contextlib
import io
import json
import sys
import time

import numpy as np
import qutip as qt


def simulate(substeps: int, shots: int) -> float:
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        qt.smesolve(0.6 * qt.sigmax(), qt.ket2dm(qt.basis(2, 0)), 0.01 * np.arange(500), [], [0.7 * qt.sigmaz()], [],
                    ntraj=shots, nsubsteps=substeps, method="homodyne", store_measurement=True)
    return time.perf_counter() - began


def main() -> None:
    substeps, shots = map(int, sys.argv[1:])
    # The difference leaves out what QuTiP spends on setting up.
    simulate(substeps, 2)
    print(json.dumps({"seconds": (simulate(substeps, shots + 2) - simulate(substeps, 2)) / shots}))


if __name__ == "__main__":
    main()
