"""Streams trajectories from QuTiP's smesolve to a server, and recovers their parameters. Start `sme serve` first."""

import argparse
import sys

import numpy as np
import qutip
from numpy.typing import NDArray

import onlinesme

TRUTH = {"omega": 3.0, "gamma": 0.4}
DT, BINS, SUBSTEPS = 0.05, 80, 20
QUTIP_4 = qutip.__version__.startswith("4.")

# QuTiP gives currents, with the signal taken at the end of each bin. Version 4 adds a last row that is not a bin.
MODEL = f"""
[parameters]
omega = {{ min = 0.5, max = 8 }}
gamma = {{ min = 0.02, max = 2 }}

[system]
hamiltonian = "omega / 2 * sigmax()"
initial_state = "basis(2, 0)"

[[channels]]
name = "z"
operator = "sqrt(gamma) * sigmaz()"

[record]
dt = {DT}
samples = {BINS + QUTIP_4}
drop_last = {int(QUTIP_4)}
values = "current"
timing = "end"
"""


def simulate(shots: int, seed: int) -> NDArray[np.float64]:
    hamiltonian = TRUTH["omega"] / 2 * qutip.sigmax()
    monitored = [np.sqrt(TRUTH["gamma"]) * qutip.sigmaz()]
    state = qutip.ket2dm(qutip.basis(2, 0))
    times = DT * np.arange(BINS + 1)
    if QUTIP_4:
        result = qutip.smesolve(
            hamiltonian, state, times, sc_ops=monitored, ntraj=shots, method="homodyne", solver="milstein",
            nsubsteps=SUBSTEPS, store_measurement=True, noise=seed, progress_bar=qutip.ui.BaseProgressBar())
    else:
        result = qutip.smesolve(
            hamiltonian, state, times, sc_ops=monitored, ntraj=shots, seeds=seed,
            options={"dt": DT / SUBSTEPS, "store_measurement": True, "progress_bar": ""})
    return np.array(result.measurement)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", help="default: $SME_SERVER, or localhost:50051")
    parser.add_argument("--batches", type=int, default=8, help="of 50 trajectories each")
    arguments = parser.parse_args()

    with onlinesme.connect(arguments.server) as lab:
        qubit = lab.create("qutip", MODEL)
        qubit.reset()
        for batch in range(arguments.batches):
            qubit.send(simulate(50, seed=batch + 1))
            estimate = qubit.estimate()
            print(f"{estimate.shots:5} shots: {estimate['omega']}, {estimate['gamma']}")
        estimate = qubit.estimate()

    print(estimate)
    print("true values:", TRUTH)
    recovered = estimate.usable and all(
        p.value is not None and abs(p.value - TRUTH[p.name]) < 4 * (p.standard_error or 0) for p in estimate.parameters)
    return 0 if recovered else 1


if __name__ == "__main__":
    sys.exit(main())
