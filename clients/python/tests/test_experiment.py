import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import CASES, ROOT, mean_record, model, records

import onlinesme
from onlinesme._results import read_trace
from onlinesme.v1 import monitor_pb2


@pytest.mark.parametrize("case, files", [
    ("paper-qubit", {None: "shots.npy"}), ("adc-counts", {None: "shots.npy"}),
    ("qutip-heterodyne", {None: "measurement.npy"}), ("ramsey-pulses", {"x": "x.npy", "y": "y.npy"})])
def test_reference_cases_give_the_independent_result(create, case, files):
    experiment = create(case)
    for setting, name in files.items():
        experiment.send(records(case, name), setting=setting)
    experiment.flush()
    estimate = experiment.estimate()

    expected = json.loads((CASES / case / "model.expected.json").read_text())["expected"]
    assert estimate.shots == expected["shots"]
    for parameter in expected["parameters"]:
        found, error = estimate[parameter["name"]], parameter["standard_error"]
        assert found.value == pytest.approx(parameter["value"], abs=0.01 * error)
        assert found.standard_error == pytest.approx(error, rel=0.002)


def test_estimate_has_the_names_and_values_of_the_json_form(create, sme, server):
    qubit = create("coarse-bins")
    qubit.send(records("coarse-bins"))
    mine = json.loads(json.dumps(qubit.estimate().to_dict()))
    command = [sme, "watch", qubit.name, "--once", "--json", "--server", f"http://{server.address}"]
    theirs = json.loads(subprocess.check_output(command, timeout=60))
    assert {**mine, "time": None} == {**theirs, "time": None}


def test_no_shots_give_no_values(create):
    qubit = create("coarse-bins")
    assert qubit.send(np.empty((0, 10))) == 0
    estimate = qubit.estimate()
    assert (estimate.shots, estimate.usable, estimate["alpha"].value, estimate.v_hat) == (0, False, None, None)
    with pytest.raises(KeyError, match="alpha, beta"):
        estimate["gamma"]


def test_threads_send_single_shots_from_arrays_that_they_reuse(create):
    qubit, shots = create("coarse-bins"), records("coarse-bins")

    def send(part):
        reused = np.empty(10)
        for shot in part:
            reused[:] = shot
            qubit.send(reused)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(send, np.split(shots, 4)))
    assert qubit.flush() == onlinesme.Delivery(delivered=len(shots))
    assert mean_record(qubit)[0] == pytest.approx(shots.mean(0, dtype=float), abs=1e-10)


def test_averaged_rows_count_as_their_shots(create):
    qubit = create("coarse-bins")
    qubit.send(records("coarse-bins").reshape(4, 2500, 10).mean(1), averages=2500)
    estimate = qubit.estimate()
    assert (estimate.shots, estimate.covariance_source) == (10_000, "model")


def test_interleaved_fragments_count_when_they_are_complete(create):
    pair, shots = create("two-qubits"), records("two-qubits")[:2]
    first, second = pair.trajectory(), pair.trajectory()
    first.send(shots[0, :, :30])
    second.send(shots[1, :, 50:].T, offset=50)
    first.send(shots[0, :, 30])
    assert pair.estimate().shots == 0 and first.remaining == 69
    first.send(shots[0, :, 31:])
    second.send(shots[1, :, :50], offset=0)
    assert pair.estimate().shots == 2
    assert mean_record(pair) == pytest.approx(shots.mean(0, dtype=float), abs=1e-12)
    with pytest.raises(onlinesme.RequestError, match="outside the record"):
        first.send(shots[0, :, :3])


def test_a_bad_shot_is_rejected_alone_and_reported(create):
    qubit, shots = create("coarse-bins"), records("coarse-bins")[:100]
    shots[42, 3] = np.nan
    with pytest.warns(onlinesme.RejectedShotsWarning, match="bad_values .shot 42"):
        qubit.send(shots)
        delivery = qubit.flush()
    assert (delivery.delivered, delivery.rejected, delivery.rejections[0].first) == (99, 1, 42)
    assert (qubit.estimate().shots, qubit.estimate().rejected) == (99, 1)


def test_reset_keeps_queued_shots_in_their_run(create):
    qubit, shots = create("coarse-bins"), records("coarse-bins")
    qubit.send(shots[:300])
    assert qubit.reset() == 2
    qubit.send(shots[300:500])
    assert (qubit.estimate().shots, qubit.estimate(run=1).shots) == (200, 300)
    assert [run.shots for run in qubit.info().runs] == [300, 200]
    assert [(e.run, e.shots) for e in qubit.history(all_runs=True)][-1] == (2, 200)
    assert qubit.history(run=1)[-1].shots == 300


def test_a_shot_begun_before_a_reset_stays_out_of_the_next_run(create, server):
    qubit, shot = create("coarse-bins"), records("coarse-bins")[0]
    trajectory = qubit.trajectory()
    with onlinesme.connect(server.address) as other:
        other.experiment(qubit.name).reset()
    with pytest.warns(onlinesme.RejectedShotsWarning, match="earlier_run"):
        trajectory.send(shot)
        qubit.flush()
    qubit.send(shot)
    assert qubit.estimate().shots == 1


def test_every_estimator_and_the_scores(create):
    qubit = create("coarse-bins", "\n[estimation]\nlikelihood = true\nwindow = 1600\n")
    qubit.send(records("coarse-bins"))
    contrast, window, likelihood = (qubit.estimate(name) for name in ("contrast", "window", "likelihood"))
    assert 1500 <= window.shots <= 1700 and window["alpha"].anytime_interval is None
    assert likelihood["alpha"].standard_error < contrast["alpha"].standard_error / 2
    scores = qubit.recent_scores(50)
    assert scores.values.shape == (50, 2) and scores.rows[-1] == 9999 and scores.parameters == ("alpha", "beta")


def test_a_trace_has_a_carrier_only_if_its_message_has() -> None:
    assert read_trace(monitor_pb2.Trace(column="x.I", carrier=-50)).carrier == -50
    assert read_trace(monitor_pb2.Trace(column="x")).carrier is None


def test_watch_follows_the_shots(create):
    qubit = create("coarse-bins")
    estimates = qubit.watch()
    assert next(estimates).shots == 0
    qubit.send(records("coarse-bins"))
    assert next(e for e in estimates if e.shots == 10_000 and e.reviewed).usable


def test_wait_until_returns_or_names_the_obstacle(create):
    qubit, shots = create("coarse-bins"), records("coarse-bins")
    qubit.send(shots[:5])
    qubit.flush()
    with pytest.raises(TimeoutError, match="too_few_shots") as caught:
        qubit.wait_until(half_width={"alpha": 100}, timeout=0.2)
    assert caught.value.estimate.shots == 5

    qubit.send(shots[5:])
    assert qubit.wait_until(half_width={"alpha": 0.1}, timeout=60)["alpha"].anytime_interval.half_width <= 0.1


def test_experiments_are_made_once_listed_and_deleted(lab, tmp_path):
    path = tmp_path / "notepad.toml"
    path.write_text(model("coarse-bins").replace("\n", "\r\n"), encoding="utf-16")
    qubit = lab.create("managed", path)
    assert lab.create("managed", model("coarse-bins")) is qubit is lab.experiment("managed")
    assert "managed" in [info.name for info in lab.list()]
    qubit.send(records("coarse-bins"))
    lab.delete("managed")
    with pytest.raises(onlinesme.NotFoundError, match="managed"):
        lab.experiment("managed")
    with pytest.raises(onlinesme.NotFoundError):
        qubit.send(records("coarse-bins"))


def test_mistakes_name_their_cause(lab, create):
    ramsey = create("ramsey-pulses")
    for call, kind, cause in [
        (lambda: lab.create("x", model("coarse-bins").replace("samples", "sample")), onlinesme.ModelError, "samples"),
        (lambda: lab.create(ramsey.name, model("coarse-bins")), onlinesme.ModelError, ramsey.name),
        (lambda: lab.create("x", "qubit.toml"), onlinesme.ModelError, "Path"),
        (lambda: ramsey.send(np.zeros(50)), ValueError, "'x', 'y'"),
        (lambda: ramsey.send(np.zeros(50), setting="x", averages=0.5), ValueError, "averages"),
        (lambda: ramsey.estimate("window"), onlinesme.RequestError, "window"),
        (lambda: ramsey.wait_until({"omeg": 1}, timeout=5), onlinesme.RequestError, "omeg"),
        (lambda: onlinesme.connect("grpc://what/"), onlinesme.RequestError, "address"),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def test_a_script_that_never_closes_still_delivers(create, server):
    qubit = create("coarse-bins")
    script = f"import onlinesme; onlinesme.connect().experiment({qubit.name!r}).send([[0.5, -0.5] * 5] * 777)"
    env = {**os.environ, "PYTHONPATH": str(ROOT / "clients" / "python"), "SME_SERVER": server.address}
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60, env=env)
    assert qubit.estimate().shots == 777
