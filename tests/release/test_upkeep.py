"""Follows the manual's steps for backup, restore and upgrade, and checks what they leave."""

import json
import re
import shlex
import shutil

import command_line
import manual
import pytest
from conftest import ROOT, Server, fetch, model, records

import onlinesme

FORMAT_1 = ROOT / "tests/Server.Tests/Store/Fixtures/format-1/experiments"


class Operator:
    """Types the commands under a heading, on a folder and ports of our own."""

    def __init__(self, sme, folder):
        self.sme, self.folder, self.data, self.server = sme, folder, folder / "data", None

    def serve(self):
        if self.server is None:
            self.server = Server(self.sme, self.data)
        else:
            self.server.start()

    def follow(self, heading):
        """Returns what the last command printed."""
        section = manual.read("docs/operation.md").split(f"### {heading}\n")[1].split("\n#")[0]
        printed = None
        for line in section.split("```sh\n")[1].split("```")[0].splitlines():
            program, *words = shlex.split(line.replace("/srv/sme", shlex.quote(str(self.data))), comments=True)
            assert program == "sme"
            if words[0] == "serve":
                assert words[1:] == ["--data", str(self.data)]
                self.serve()
            else:
                address = [] if "--data" in words else ["--server", self.server.address]
                printed = command_line.run(self.sme, *words, *address, cwd=self.folder)
        return printed


@pytest.fixture
def operator(sme, tmp_path):
    operator = Operator(sme, tmp_path)
    yield operator
    if operator.server:
        operator.server.kill()


def test_a_backup_of_a_running_server_is_restored_after_a_crash(operator):
    shots = records("coarse-bins")
    operator.serve()
    with onlinesme.connect(operator.server.address) as lab:
        qubit = lab.create("q0", model("coarse-bins"))
        qubit.send(shots[:300])
        backed_up = qubit.estimate()
        operator.follow("Backup")
        qubit.send(shots[300:400])
        qubit.reset()
        qubit.reset()
    operator.server.kill()

    operator.follow("Restore")

    with onlinesme.connect(operator.server.address) as lab:
        qubit = lab.experiment("q0")
        restored = qubit.estimate(run=1)
        assert [run.number for run in qubit.info().runs] == [1, 4]
    assert restored.shots == 300
    alpha = backed_up["alpha"]
    assert restored["alpha"].value == pytest.approx(alpha.value, abs=0.003 * alpha.standard_error)


def test_a_store_of_format_1_is_upgraded_whole(operator):
    operator.data.mkdir()
    shutil.copy(FORMAT_1 / "onlinesme.db", operator.data)
    shutil.copytree(FORMAT_1 / "archive", operator.data / "archive")

    listed = operator.follow("Upgrade")

    entries = json.loads((FORMAT_1 / "expected.json").read_text())
    opened = [(entry, *found.groups()) for entry in entries
              if (found := re.fullmatch(r"opened (\S+), run (\d+)", entry["stage"]))]
    assert opened
    for entry, name, run in opened:
        with onlinesme.connect(operator.server.address, reconnect_timeout=120) as lab:
            lab.experiment(name).estimate()  # waits while the model is being prepared
        path = f"/api/v1/experiments/{name}/estimate?run={run}&estimator={entry['estimator']}"
        with fetch(operator.server, path) as answer:
            estimate, expected = json.load(answer), entry["estimate"]
        assert name in listed
        assert estimate["shots"] == expected["shots"]
        for parameter, value, error in zip(estimate["parameters"], expected["values"], expected["errors"], strict=True):
            assert parameter["value"] == pytest.approx(value, abs=0.003 * (error or 0))
