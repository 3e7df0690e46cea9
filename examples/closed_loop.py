"""Calibrates a qubit's Rabi frequency by feedback, then holds it through a drift. Start `sme serve` first.

The controller sees only estimates. It never learns how the frequency depends on the drive's amplitude.
"""

from __future__ import annotations

import argparse
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import onlinesme
from simulated_qubit import DT, SAMPLES, SimulatedQubit

TARGET = 6.0  # rad/us
TOLERANCE = 0.01 * TARGET
BATCH = 1000

MODEL = f"""
time_unit = "us"

[parameters]
omega = {{ min = 1, max = 12, unit = "rad/us" }}
gamma = {{ min = 0.02, max = 1, unit = "1/us" }}

[system]
hamiltonian = "omega / 2 * sigmax()"
initial_state = "basis(2, 0)"

[[channels]]
name = "readout"
operator = "sqrt(gamma) * sigmaz()"

[record]
dt = {DT}
samples = {SAMPLES}

[estimation]
window = 16000
"""


class Loop:
    def __init__(self, qubit: SimulatedQubit, experiment: onlinesme.Experiment) -> None:
        self.qubit = qubit
        self.experiment = experiment
        self.amplitude = 0.5
        self.run = experiment.reset()
        self.stopped = threading.Event()
        # A shot taken at the old amplitude must not be sent after the reset, so measuring and correcting take turns.
        self.turn = threading.Lock()

    def acquire(self) -> None:
        while not self.stopped.wait(0.005):
            with self.turn:
                self.experiment.send(self.qubit.measure(self.amplitude, BATCH))
            # A backlog would make the controller act on stale shots.
            self.experiment.flush()

    def correct(self, estimate: onlinesme.Estimate) -> None:
        """Assumes that the frequency is proportional to the amplitude. It is nearly so, and repeating does the rest."""
        omega = estimate["omega"]
        assert omega.value is not None  # as in every usable estimate
        with self.turn:
            self.amplitude *= TARGET / omega.value
            self.run = self.experiment.reset()
        print(f"  {omega} from {estimate.shots} shots; amplitude -> {self.amplitude:.4f}")

    def calibrate(self) -> None:
        """Ends when the whole anytime interval is within the tolerance. It asks for precision only when it is near."""
        half_width = 4 * TOLERANCE
        while True:
            estimate = self.experiment.wait_until(half_width={"omega": half_width}, timeout=60)
            omega = estimate["omega"]
            assert omega.value is not None and omega.anytime_interval is not None
            if all(abs(end - TARGET) <= TOLERANCE for end in omega.anytime_interval):
                print(f"  {omega} from {estimate.shots} shots: on target")
                return
            if abs(omega.value - TARGET) > half_width / 2:
                self.correct(estimate)
            half_width = max(TOLERANCE / 2, min(half_width / 2, abs(omega.value - TARGET) / 4))

    def hold(self, shots: int) -> None:
        """Follows the latest shots, and corrects an error when it is clear and well before it reaches the tolerance."""
        end = self.qubit.shots + shots
        for estimate in self.experiment.watch("window", min_interval=0.02):
            if self.qubit.shots >= end:
                return
            omega = estimate["omega"]
            if estimate.run == self.run and estimate.usable:
                assert omega.value is not None and omega.standard_error is not None
                clear = abs(omega.value - TARGET) > max(TOLERANCE / 3, 3 * omega.standard_error)
                if clear and omega.standard_error < TOLERANCE / 6:
                    self.correct(estimate)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", help="default: $SME_SERVER, or localhost:50051")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    qubit = SimulatedQubit(arguments.seed)
    with onlinesme.connect(arguments.server) as lab, ThreadPoolExecutor(1) as pool:
        loop = Loop(qubit, lab.create("closed-loop", MODEL))
        acquisition = pool.submit(loop.acquire)
        acquisition.add_done_callback(lambda done: lab.close() if done.exception() else None)
        try:
            print(f"Calibrating to {TARGET} rad/us:")
            loop.calibrate()
            print("Holding while the drive line loses 3% of its gain:")
            start = len(qubit.frequencies)
            qubit.drift_per_shot = -1e-7
            loop.hold(300_000)
        finally:
            loop.stopped.set()
            acquisition.result()

    worst = max(abs(frequency - TARGET) for frequency in qubit.frequencies[start:])
    print(f"The true frequency stayed within {worst / TARGET:.2%} of the target.")
    return 0 if worst <= TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
