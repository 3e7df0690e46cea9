"""Runs the examples as their README says."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from conftest import CASES, ROOT

EXAMPLES = ROOT / "examples"
MODELS = sorted(path.name for path in EXAMPLES.glob("*.toml"))


def run_python(server, *arguments, cwd=None):
    env = {**os.environ, "PYTHONPATH": str(ROOT / "clients" / "python"), "SME_SERVER": server.address}
    done = subprocess.run([sys.executable, *arguments], env=env, cwd=cwd, timeout=200, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("name", MODELS)
def test_model_recovers_its_true_values(sme, tmp_path, name):
    shutil.copy(EXAMPLES / name, tmp_path)
    lines = re.findall(rf"^sme (\w+ {name} .*)$", (EXAMPLES / "README.md").read_text(), re.MULTILINE)
    *simulations, fit = map(shlex.split, lines)
    for arguments in simulations:
        subprocess.run([sme, *arguments], cwd=tmp_path, check=True, timeout=120)
    estimate = json.loads(subprocess.check_output([sme, *fit, "--json"], cwd=tmp_path, timeout=120))

    truth = dict(pair.split("=") for pair in simulations[0][simulations[0].index("--at") + 1].split(","))
    assert estimate["usable"], estimate["warnings"]
    for parameter in estimate["parameters"]:
        assert abs(parameter["value"] - float(truth[parameter["name"]])) < 4 * parameter["standard_error"]


def test_qutip_stream_recovers_its_parameters(server):
    pytest.importorskip("qutip")
    assert "400 shots, usable" in run_python(server, EXAMPLES / "qutip_stream.py")


def test_closed_loop_converges_and_holds(server):
    calibration, holding = run_python(server, EXAMPLES / "closed_loop.py").split("Holding")
    assert "on target" in calibration and "amplitude ->" in holding


def test_the_package_readme_runs(server, tmp_path):
    shutil.copy(CASES / "paper-qubit" / "model.toml", tmp_path / "qubit.toml")
    shutil.copy(CASES / "paper-qubit" / "shots.npy", tmp_path)
    code = re.search(r"```python\n(.*?)```", (ROOT / "clients/python/README.md").read_text(), re.DOTALL).group(1)
    output = run_python(server, "-c", code.replace("localhost:50051", server.address), cwd=tmp_path)
    assert "1,000 shots, usable" in output
