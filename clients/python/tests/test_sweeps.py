"""Controls, readouts and suggestions."""

import json
import subprocess

import numpy as np
import pytest
from conftest import ROOT, Server, records
from scipy.optimize import curve_fit

import onlinesme
from onlinesme._sweeps import pack_rows

MODEL = ROOT / "examples" / "sweep.toml"
WAITS, ANGLES = np.linspace(0, 30, 31), np.array([0, np.pi / 2])


def mean(at, detuning=1.3, t2=12, scale=0.8, level=1.5):
    return scale * np.exp(-at[0] / t2) * np.cos(detuning * at[0] - at[1]) + level


def test_unknown_averages_give_scipys_fit_and_so_does_the_archive(sme, tmp_path):
    at = np.meshgrid(WAITS, ANGLES, indexing="ij")
    means = mean(at) + np.random.default_rng(1).normal(0, 0.01, (31, 2))
    values, covariance = curve_fit(mean, np.reshape(at, (2, -1)), means.ravel(), [1.3, 12, 0.8, 1.5])
    server = Server(sme, tmp_path, "--archive", "1GB")
    try:
        with onlinesme.connect(server.address) as lab:
            ramsey = lab.create("ramsey", MODEL.read_text())
            assert ramsey.send(means, averages="unknown", controls={"angle": ANGLES, "wait": WAITS}) == 62
            estimate, (sweep,) = ramsey.estimate(), ramsey.sweep()
    finally:
        server.stop()

    errors = np.sqrt(np.diag(covariance))
    assert estimate.usable and estimate.covariance_source == "residuals"
    assert np.all(np.abs([p.value for p in estimate.parameters] - values) < 0.003 * errors)
    assert [p.standard_error for p in estimate.parameters] == pytest.approx(errors, rel=0.02)
    assert sweep.mean == pytest.approx(means.ravel())
    assert sweep.fit == pytest.approx(mean([sweep.controls["wait"], sweep.controls["angle"]], *values), abs=1e-4)
    (archived,) = tmp_path.rglob("*averages-unknown*.npy")
    again = json.loads(subprocess.check_output([sme, "fit", MODEL, archived, "--averages", "unknown", "--json"]))
    assert again["parameters"][0]["value"] == pytest.approx(values[0], abs=0.003 * errors[0])


def test_a_suggested_point_brings_its_setting(lab):
    ramsey = lab.create("two-settings", MODEL.read_text() + "[settings.a]\n[settings.b]\n")
    points = ramsey.suggest(count=8)
    for point in points:
        ramsey.send([True, False, True], controls=point)

    assert {sweep.setting: sweep.shots.sum() for sweep in ramsey.sweep()} == {
        setting: 3 * sum(point.setting == setting for point in points) for setting in "ab"}
    assert [control.name for control in ramsey.info().controls] == list(points[0])
    with pytest.warns(onlinesme.RejectedShotsWarning, match="wait"):
        ramsey.send([1, 1], "a", controls={"wait": [1, 99], "angle": 0})
        assert ramsey.flush().rejected == 1


def test_records_refuse_controls_and_suggestions_by_name(create):
    qubit = create("coarse-bins")
    with pytest.raises(onlinesme.RequestError, match=r"no \[controls\]"):
        qubit.send(records("coarse-bins"), controls={"wait": 1})
    with pytest.raises(onlinesme.RequestError, match=r"\[readout\]"):
        qubit.suggest()


@pytest.mark.parametrize("shots, x, columns, axes, rows", [
    (5, 1, 1, None, [[1, 5]]),
    ([], 1, 1, None, []),
    ([[5, 6], [7, 8]], [1, 2], 1, "shot,x", [[1, 5], [2, 6], [1, 7], [2, 8]]),
    ([[5, 6], [7, 8]], [1, 2, 3, 4], 1, None, [[1, 5], [2, 6], [3, 7], [4, 8]]),
    ([5 + 6j, 7 + 8j], [1, 2], 2, None, [[1, 5, 6], [2, 7, 8]]),
    ([[5, 6, 7], [8, 9, 0]], [1, 2, 3], 2, None, [[1, 5, 8], [2, 6, 9], [3, 7, 0]]),
    ([[5, 6], [7, 8]], [1, 2], 2, "x,iq", [[1, 5, 6], [2, 7, 8]]),
])
def test_rows_hold_their_controls(shots, x, columns, axes, rows):
    assert pack_rows(shots, {"x": x}, ["x"], columns, axes).tolist() == rows


@pytest.mark.parametrize("shots, controls, columns, axes, cause", [
    ([[5, 6], [7, 8]], {"x": [1, 2]}, 1, None, "several axes"),
    ([[5, 6], [7, 8]], {"x": 1}, 2, None, "I and Q"),
    ([5, 6, 7], {"x": [1, 2]}, 1, None, "no axis"),
    ([5j], {"x": 1}, 1, None, "heterodyne"),
    ([5], {"y": 1}, 1, None, "each of"),
    ([5], {"x": "far"}, 1, None, "real number"),
    ([5], {"x": 1}, 1, "time", "axes must name"),
    ([[5], [6, 7]], {"x": 1}, 1, None, "differ in length"),
])
def test_doubtful_arrays_are_refused(shots, controls, columns, axes, cause):
    with pytest.raises(onlinesme.RequestError, match=cause):
        pack_rows(shots, controls, ["x"], columns, axes)
