"""The instrument of closed_loop.py: a driven qubit under continuous measurement of sigma z, in NumPy alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

DT, SAMPLES = 0.05, 120  # us
GAMMA = 0.2  # 1/us
SUBSTEPS = 2


class SimulatedQubit:
    def __init__(self, seed: int) -> None:
        self.shots = 0
        self.drift_per_shot = 0.0
        self.frequencies: list[float] = []  # the truth for each batch, by which the controller is judged
        self._gain = 1.0
        self._random = np.random.default_rng(seed)

    def measure(self, amplitude: float, shots: int) -> NDArray[np.float32]:
        """Increments dY as (shot, time), for H = omega / 2 sigma x and L = sqrt(GAMMA) sigma z."""
        drive = self._gain * amplitude
        omega = 8.3 * drive * (1 - 0.12 * drive**2)  # the amplifier compresses a little
        self.frequencies.append(omega)
        self.shots += shots
        self._gain += self.drift_per_shot * shots

        # The state is cos(angle / 2) |0> - i sin(angle / 2) |1>. Each step turns it, measures it, and turns it again.
        step, strength = DT / SUBSTEPS, 2 * np.sqrt(GAMMA)
        angle = np.zeros(shots)
        record = np.zeros((SAMPLES, shots), np.float32)
        for index in range(SAMPLES * SUBSTEPS):
            angle += omega * step / 2
            up, down = np.cos(angle / 2), np.sin(angle / 2)
            sign = np.where(self._random.random(shots) < up**2, 1, -1)
            increment = strength * sign * step + self._random.normal(0, np.sqrt(step), shots)
            angle = 2 * np.arctan2(down, up * np.exp(strength * increment)) + omega * step / 2
            record[index // SUBSTEPS] += increment
        return record.T
