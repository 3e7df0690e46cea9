"""Each test runs a program of its own, since a fork that goes wrong takes the parent with it."""

import os
import subprocess
import sys

import pytest
from conftest import CASES, ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="Needs fork.")

PRELUDE = """
import multiprocessing, os, pathlib, sys
import numpy as np
import onlinesme

address, name, case = sys.argv[1], sys.argv[2], pathlib.Path(sys.argv[3])
shots = np.load(case / "shots.npy")[:5]

def send_anew():
    with onlinesme.connect(address) as lab:
        lab.create(name, case / "model.toml").send(shots)
"""


@pytest.fixture
def run(server, tmp_path):
    def run(program):
        path = tmp_path / "program.py"
        path.write_text(PRELUDE + program)
        arguments = [path, server.address, tmp_path.name, CASES / "coarse-bins"]
        result = subprocess.run(
            [sys.executable, "-W", "ignore::DeprecationWarning", *arguments], capture_output=True, text=True,
            env={**os.environ, "PYTHONPATH": str(ROOT / "clients" / "python")}, timeout=120)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout.splitlines()
    return run


def test_a_forked_child_is_told_to_spawn_and_its_exit_leaves_the_parent_alone(run):
    lines = run("""
with onlinesme.connect(address, reconnect_timeout=0) as lab:
    qubit = lab.create(name, case / "model.toml")
    qubit.send(shots)
    trajectory = qubit.trajectory()
    trajectory.send(shots[0, :4])
    watch, unread = qubit.watch(), qubit.watch()
    next(watch), next(unread)
    if os.fork() == 0:
        for call in (
            lambda: qubit.send(shots), qubit.trajectory, lambda: trajectory.send(shots[0, 4:]), qubit.flush,
            qubit.estimate, qubit.reset, lambda: qubit.wait_until({"alpha": 1}), lambda: next(watch),
            lambda: qubit.delivery, lab.list, send_anew,
        ):
            try:
                call()
            except onlinesme.SmeError as error:
                print(error.code, "spawn" in str(error))
        sys.exit()

    assert os.wait()[1] == 0
    trajectory.send(shots[0, 4:])
    print(qubit.flush().delivered, [next(e.shots for e in each if e.shots > 5) for each in (watch, unread)])
""")
    assert lines == ["forked True"] * 11 + ["6 [6, 6]"]


@pytest.mark.parametrize("before", [
    "pass", "next(watch); watch.close()", "lab.close()", "qubit.send(shots); next(watch); lab.close()"])
def test_children_forked_while_no_call_is_under_way_can_connect_and_send_beside_their_parent(run, before):
    lines = run(f"""
def send_often():
    for _ in range(5):
        send_anew()

def child():
    try:
        qubit.send(shots)
    except onlinesme.SmeError as error:
        assert error.code == "forked" and "spawn" in str(error)
        send_often()

lab = onlinesme.connect(address)
qubit = lab.create(name, case / "model.toml")
watch = qubit.watch()
{before}
children = [multiprocessing.get_context("fork").Process(target=child, daemon=True) for _ in range(4)]
for each in children:
    each.start()
send_often()
for each in children:
    each.join()
with onlinesme.connect(address) as again:
    print([each.exitcode for each in children], again.experiment(name).estimate().shots - qubit.delivery.delivered)
""")
    assert lines == ["[0, 0, 0, 0] 125"]


def test_a_child_that_is_spawned_or_forked_before_connecting_can_send(run):
    lines = run("""
def send_in_child(method):
    child = multiprocessing.get_context(method).Process(target=send_anew)
    child.start()
    child.join()

if __name__ == "__main__":
    send_in_child("fork")
    with onlinesme.connect(address) as lab:
        send_in_child("spawn")
        print(lab.experiment(name).estimate().shots)
""")
    assert lines == ["10"]
