"""Derived quantities, nuisances and rates, and how an estimate reads."""

import pytest
from conftest import model, records

import onlinesme
from onlinesme._estimate import read_estimate
from onlinesme.v1 import estimate_pb2


def test_derived_name_works_like_a_parameters(lab):
    text = model("coarse-bins").replace("beta = {", "beta = { nuisance = true, prior = { value = 0.7, error = 0.5 },")
    qubit = lab.create("derived", text + "[derived]\ntwice = { value = '2 * alpha', unit = 'Hz' }\n")
    qubit.send(records("coarse-bins"))

    estimate = qubit.wait_until({"twice": 1}, timeout=60)

    assert list(estimate) == ["alpha", "beta", "twice"]
    assert estimate["twice"].value == pytest.approx(2 * estimate["alpha"].value)
    assert estimate["twice"].standard_error == pytest.approx(2 * estimate["alpha"].standard_error)
    assert [line.split()[-1] for line in repr(estimate).splitlines()[3:5]] == ["nuisance", "derived"]
    assert qubit.info().derived == (onlinesme.DerivedQuantity("twice", "Hz"),)
    assert [p.prior for p in qubit.info().parameters] == [None, onlinesme.Prior(0.7, 0.5)]


def test_huge_errors_and_rates_are_legible():
    message = estimate_pb2.Estimate()
    message.parameters.add(name="a", value=1.234, standard_error=3e130, interval={"lower": 0.5, "upper": 3})
    message.derived.add(name="b", value=2, standard_error=0.5, interval={"lower": 1, "upper": 2.5e130},
                        rate=6.03e-5, rate_error=2.1e-6)

    text = repr(read_estimate(message))

    assert all(part in text for part in ("1.2 +/- 3.0e+130", "[0.5, 3.0]", "[1.00, 2.5e+130]", "60.3e-6 +/- 2.1e-6"))
