"""One full update per shot, as a lab would script it: update.py PEER CASE SHOTS.npy WARM TIMED THETA...

Every peer keeps a running mean and covariance, starts from its last estimate, uses its last Jacobian for the first
step, and stops within 0.001 standard errors. They differ in how they get the mean record:

  numpy   one matrix exponential gives a bin's step with exact derivatives, and a loop applies it
  tuned   the same, with OnlineSme's own tricks: unreachable elements are dropped, and the bins are filled by doubling
  qutip   mesolve, with finite differences
"""
import json
import sys
import time

import numpy as np
import qutip as qt
from scipy.interpolate import CubicSpline
from scipy.linalg import blas, expm
from scipy.sparse.linalg import expm as large_expm

import systems
from systems import Array


class Exponential:
    def __init__(self, system: systems.System, tuned: bool) -> None:
        self.system, self.tuned = system, tuned
        self.channel = [k for k, _ in system.observables()]
        terms = np.array([qt.liouvillian(h).full() for h in system.hamiltonian]
                         + [qt.lindblad_dissipator(op).full() for op, _ in system.channels])
        readout = np.array([op.full().ravel() for _, op in system.observables()])
        state = qt.ket2dm(system.state).full().ravel(order="F")

        # In a Hermitian basis everything is real, which is faster.
        size = system.state.shape[0]
        units = np.eye(size * size).reshape(-1, size, size)
        basis = ((1 + 1j) * units + (1 - 1j) * units.transpose(0, 2, 1)).reshape(size * size, -1).T / 2
        inverse = basis.conj().T
        terms, readout, state = (inverse @ terms @ basis).real, (readout @ basis).real, (inverse @ state).real
        keep = np.abs(readout).sum(0) > 1e-12 if tuned else np.ones(len(state), bool)
        for _ in range(len(state)):
            keep |= keep @ (np.abs(terms).sum(0) > 1e-12)
        self.terms, self.readout, self.state = terms[:, keep][:, :, keep], readout[:, keep], state[keep]

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        system, n, p, first = self.system, len(self.state), len(theta), len(self.system.hamiltonian)
        amplitude, slope = system.amplitude(theta[first:]), system.amplitude_slope(theta[first:])
        size = n + len(self.readout)
        generator = np.zeros((1 + p, size, 1 + p, size))
        every = np.arange(1 + p)
        generator[every, :n, every, :n] = np.tensordot(np.concatenate([theta[:first], amplitude ** 2]), self.terms, 1)
        generator[every, n:, every, :n] = amplitude[self.channel, None] * self.readout
        generator[1:, :n, 0, :n] = np.concatenate([np.ones(first), 2 * amplitude * slope])[:, None, None] * self.terms
        for row, k in enumerate(self.channel):
            generator[1 + first + k, n + row, 0, :n] = slope[k] * self.readout[row]
        # From 400 rows on, SciPy 1.10's usual expm loses digits, and the fit may never converge.
        exponential = expm if (1 + p) * size < 400 else large_expm
        full = exponential(system.dt * generator.reshape((1 + p) * size, -1)).reshape(generator.shape)
        step, read = (part.reshape(-1, (1 + p) * n) for part in (full[:, :n, :, :n], full[:, n:, :, :n]))

        states = np.zeros((system.samples, (1 + p) * n))
        states[0, :n] = self.state
        have = 1
        while self.tuned and have < system.samples:
            more = min(have, system.samples - have)
            states[have:have + more] = states[:more] @ step.T
            step, have = step @ step, have + more
        for j in range(have, system.samples):
            states[j] = step @ states[j - 1]
        records = (read @ states.T).reshape(1 + p, -1)
        return records[0], records[1:]


class Mesolve:
    def __init__(self, system: systems.System) -> None:
        self.system, self.observables = system, system.observables()
        self.times = system.dt * np.arange(system.samples + 1)
        self.options = qt.Options(atol=1e-10, rtol=1e-8)

    def mean(self, theta: Array) -> Array:
        system, first = self.system, len(self.system.hamiltonian)
        amplitude = system.amplitude(theta[first:])
        result = qt.mesolve(sum(value * h for value, h in zip(theta, system.hamiltonian)), system.state, self.times,
                            [a * op for a, (op, _) in zip(amplitude, system.channels)],
                            [amplitude[k] * op for k, op in self.observables], options=self.options)
        integral = CubicSpline(self.times, np.real(result.expect), axis=1).antiderivative()(self.times)
        return np.array(np.diff(integral).ravel())

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        mean = self.mean(theta)
        return mean, np.array([self.mean(theta + step) - mean for step in 1e-5 * np.eye(len(theta))]) / 1e-5


def main() -> None:
    peer, case, path, warm, timed, *start = sys.argv[1:]
    system, shots, count = systems.load(case), np.load(path), int(warm)
    model: Mesolve | Exponential
    model = Mesolve(system) if peer == "qutip" else Exponential(system, tuned=peer == "tuned")
    theta = np.array(start, float)
    mean = shots[:count].mean(0)
    scatter = np.asfortranarray((shots[:count] - mean).T @ (shots[:count] - mean))
    mu, g = model(theta)

    began = time.perf_counter()
    for shot in shots[count:count + int(timed)]:
        count += 1
        deviation = shot - mean
        mean += deviation / count
        blas.dsyr((count - 1) / count, deviation, a=scatter, overwrite_a=True)
        for _ in range(100):
            inverse, score = np.linalg.inv(g @ g.T), g @ (mean - mu)
            step = inverse @ score
            if count * (step @ score) / system.dt < 1e-6:
                break
            theta += step
            mu, g = model(theta)
        else:
            sys.exit(f"The fit of {count} shots does not converge.")
        pull = inverse @ g
        v_hat = pull @ np.array([blas.dsymv(1 / count, scatter, row) for row in pull]).T
    seconds = (time.perf_counter() - began) / int(timed)
    print(json.dumps({"seconds": seconds, "theta": list(theta), "errors": list(np.sqrt(np.diag(v_hat) / count))}))


if __name__ == "__main__":
    main()
