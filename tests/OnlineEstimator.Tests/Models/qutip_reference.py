"""Writes qutip_reference.json: what Python, NumPy and QuTiP make of some model expressions."""

import json
from pathlib import Path

import numpy as np
import qutip
from scipy.special import erf

NUMPY_NAMES = "pi sqrt exp log sin cos tan sinh cosh tanh arctan abs conj real imag".split()
POINTS = [(0.7, -0.4), (0.05, 0.3), (2.1, 1.2)]
EXPRESSIONS = """
-x**2 + 2**-1 - 2**3**0.5 + 2**-x**2 - -y + +x
x / y / 3 * 2 - (x - y - 1) + 1_000.5e-3 + .5 + 5. + 2E+1j
sqrt(x) * exp(y) + log(x) * sin(y) - cos(x * y) + tanh(-y) + x**y + x**1.5 + x**0.3 + y**-3
sqrt(x + 1j * y) + log(y - 1j * x) + exp(1j * pi * y) / (x - 2j)
sin(x + 1j * y) + cos(y - 1j * x) * tanh(x + 1j * y)
(x + 1j * y)**11 / 100 + (y + 1j)**-2 + x**(1j * y) + (1j * x)**y
sqrt(2 * x)**3 * sqrt(2 * x) / sqrt(x)**5 + (x * y / 2)**10
x * sigmax() + y * sigmay() + sigmaz() + 2 * sigmam() + 3j * sigmap() + 0.5
x - (y * sigmax() + x * sigmay() + sigmam())**5 / 7
destroy(4) * x + create(4)**2 * y + num(4) * 1j - qeye(4) + destroy(4)**0
tensor(x * sigmay() + sigmam(), destroy(3) + y).dag()
tensor([basis(2, 1), basis(3), (basis(2, 0) + y * basis(2, 1)).unit()])
ket2dm(unit(x * basis(3, 0) + exp(1j * y) * basis(3, 2)))
basis(3, 1) * dag(basis(3, 2)) * x
unit(x * ket2dm(basis(2, 0)) + ket2dm(basis(2, 0) + 1j * y * basis(2, 1)))
unit(sigmax() + 2 * sigmam() - sigmaz())
coherent(2, x)
coherent(5, x + 1j * y)
coherent(10, y)
coherent(64, 2 * x * exp(1j * y))
thermal_dm(4, x)
thermal_dm(3, 0)
tan(x) + 2 * sinh(y) + 3 * cosh(x * y) + 4 * arctan(3 * y) + 5 * erf(x - y) + 6 * abs(-2 * y) + 7 * erf(-x)
tan(x + 1j * y) + 2 * sinh(y - 1j * x) + 3 * cosh(x + 1j * y) + 4 * arctan(y + 1j * x) + 5 * arctan(0.5j * y)
abs(x + 1j * y) + 2 * abs(1j * y) + 3 * real(x * exp(1j * y)) + 4j * imag(x * exp(1j * y)) + conj(y + 5j * x)
fock(3, 1) * x + fock(3) * 1j * y
fock_dm(3, 2) * x + fock_dm(3) + projection(3, 0, 2) * y + 1j * identity(3)
x * position(4) + y * momentum(4)
x * jmat(1 / 2, 'x') + y * jmat(1 / 2, 'y') + jmat(1 / 2, 'z')
x * jmat(3 / 2, 'x') + y * jmat(3 / 2, 'y') + jmat(3 / 2, 'z')
x * jmat(1, '+') + y * jmat(1, '-') + jmat(1, 'z')
commutator(x * position(3) + num(3), momentum(3)) + commutator(destroy(3), y * create(3), 'anti')
(x * fock(3, 1) + 1j * y * fock(3, 2)).proj() + (fock(3, 0) + 1j * fock(3, 1)).dag().proj()
(x * sigmay() + exp(1j * y) * sigmam()).conj()
displace(2, x)
displace(5, x + 1j * y)
displace(64, x * exp(1j * y)) * fock(64, 61)
squeeze(2, x + 1j * y)
squeeze(5, x * exp(1j * y))
squeeze(64, x * exp(1j * y)) * fock(64, 57)
displace(12, y) * squeeze(12, x) * fock(12)
(-1j * x / 2 * sigmay()).expm()
(-1j * x * (cos(y) * sigmax() + sin(y) * sigmay())).expm()
(-3j * (x * num(2) + y * sigmax() + 0.3 * sigmay() + x * y)).expm()
((x + 1j * y) * (sigmax() + 2 * sigmay() - sigmaz()) + y + 0.5).expm()
(-x * num(4) + 1j * y * num(4)**2).expm() + (-x * num(4)).expm().unit()
(-1j * (x * tensor(sigmax(), sigmax()) + y * tensor(sigmay(), sigmay()) + tensor(sigmaz(), sigmaz()))).expm()
(-1j * y * jmat(5, 'y')).expm() * fock(11, 2)
(sigmam() + 2j * sigmax() - 3 * sigmaz()).expm() * x
(3 * destroy(4)).expm() + (-2000j * position(4)).expm() / 10 + (0 * num(4)).expm()
""".strip().splitlines()


def elements(value):
    array = np.atleast_2d(value.full() if isinstance(value, qutip.Qobj) else value)
    return [[round(float(z.real), 13), round(float(z.imag), 13)] for z in array.ravel()]


def evaluate(expression, x, y):
    names = {name: getattr(np, name) for name in NUMPY_NAMES} | {"erf": erf}
    return eval(expression, {**vars(qutip), **names, "unit": qutip.Qobj.unit, "x": x, "y": y})


def lindblad(x, y):
    hamiltonian = "x * num(3) + y * 1j * (destroy(3) - create(3)) + x * y * (destroy(3)**2 + create(3)**2)"
    jumps = ["sqrt(x) * destroy(3) + 1j * y * num(3)", "exp(1j * y) * create(3) + 0.3"]
    state = "0.6 * ket2dm(coherent(3, x + 1j * y)) + 0.4 * thermal_dm(3, x)"
    generator = qutip.liouvillian(evaluate(hamiltonian, x, y), [evaluate(jump, x, y) for jump in jumps])
    rate = qutip.vector_to_operator(generator * qutip.operator_to_vector(evaluate(state, x, y)))
    return {"hamiltonian": hamiltonian, "jumps": jumps, "state": state, "x": x, "y": y, "value": elements(rate)}


def rows(items):
    return "[\n" + ",\n".join(json.dumps(item) for item in items) + "\n]"


qutip.settings.auto_tidyup = False
values = [
    {"expression": e, "x": x, "y": y, "value": elements(evaluate(e, x, y))} for e in EXPRESSIONS for x, y in POINTS]
rates = [lindblad(x, y) for x, y in POINTS]
Path(__file__).with_suffix(".json").write_text(
    f'{{"qutip": "{qutip.__version__}", "values": {rows(values)}, "rates": {rows(rates)}}}\n'
)
