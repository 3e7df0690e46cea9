"""The benchmark's three experiments, written with QuTiP's operators."""
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import qutip as qt
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class System:
    """H = sum of theta * term; channel k has L = amplitude(theta) * operator, and is read in the given quadratures."""

    hamiltonian: list[qt.Qobj]
    channels: list[tuple[qt.Qobj, list[complex]]]
    amplitude: Callable[[Array], Array]
    amplitude_slope: Callable[[Array], Array]
    state: qt.Qobj
    dt: float
    samples: int

    def observables(self) -> list[tuple[int, qt.Qobj]]:
        """For each column, its channel and the operator whose mean, times the amplitude, is its signal."""
        return [(k, weight * op + (weight * op).dag())
                for k, (op, weights) in enumerate(self.channels) for weight in weights]


def load(name: str) -> System:
    root, root_slope = np.sqrt, lambda rate: 0.5 / np.sqrt(rate)
    if name == "paper-qubit":
        return System([qt.sigmax() / 2], [(qt.sigmaz(), [1])], np.array, np.ones_like, qt.basis(2, 0), 0.01, 500)
    if name == "two-qubits":
        one = qt.qeye(2)
        a, b = qt.tensor(qt.sigmam(), one), qt.tensor(one, qt.sigmam())
        return System([a.dag() * b + b.dag() * a, (a + a.dag()) / 2],
                      [(qt.tensor(qt.sigmaz(), one), [0.6 ** 0.5]), (qt.tensor(one, qt.sigmaz()), [0.4 ** 0.5])],
                      root, root_slope, qt.tensor(qt.basis(2, 0), qt.basis(2, 1)), 0.05, 100)
    a, weight = qt.destroy(10), 0.35 ** 0.5
    return System([a.dag() * a, -a.dag() ** 2 * a ** 2 / 2], [(a, [weight, -1j * weight])],
                  root, root_slope, qt.coherent(10, 1.3), 0.05, 80)
