import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

import onlinesme
from onlinesme._estimate import read_estimate
from onlinesme.v1 import estimate_pb2

PACKAGE = ROOT / "clients" / "python"


def test_one_version_everywhere():
    assert f'version = "{onlinesme.__version__}"' in (PACKAGE / "pyproject.toml").read_text()
    assert f"<Version>{onlinesme.__version__}<" in (ROOT / "Directory.Build.props").read_text()
    assert f"\nversion: {onlinesme.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_messages_match_the_protos(tmp_path):
    if not shutil.which("protoc") or " 3.21." not in subprocess.check_output(["protoc", "--version"], text=True):
        pytest.skip("Needs protoc 3.21.")
    subprocess.run([sys.executable, PACKAGE / "generate.py", tmp_path], check=True)
    for fresh in tmp_path.glob("onlinesme/v1/*"):
        assert fresh.read_text() == (PACKAGE / fresh.relative_to(tmp_path)).read_text(), "Run generate.py."


@pytest.mark.parametrize("value, error, shown", [
    (1.25834, 0.0412, "1.258 +/- 0.041"), (1712345.0, 23456.0, "1.712e6 +/- 0.023e6"),
    (-2.5e-7, 1.3e-8, "-250e-9 +/- 13e-9"), (0.0, 150.0, "0 +/- 150"), (1.5, None, "1.5"), (None, None, "-")])
def test_numbers_show_the_digits_that_their_errors_warrant(value, error, shown):
    parameter = estimate_pb2.ParameterEstimate(name="x", value=value, standard_error=error)
    estimate = read_estimate(estimate_pb2.Estimate(parameters=[parameter]))
    assert str(estimate["x"]) == f"x = {shown}"
    assert shown in repr(estimate)


def test_text_stays_text_in_a_notebook_and_a_terminal():
    estimate = read_estimate(estimate_pb2.Estimate(
        parameters=[estimate_pb2.ParameterEstimate(name="x", value=1, unit="<img>\x1b[2J")],
        warnings=[estimate_pb2.Warning(code="poor_fit", message="<script>", blocking=True)]))
    assert not re.search("<img|<script", estimate._repr_html_())
    assert "\x1b" not in repr(estimate) and "NOT USABLE" in repr(estimate) and "poor_fit" in repr(estimate)
