"""A backup of run 1, with 5 shots, is put back while the clients are in run 3."""

import shutil
import subprocess

import pytest
from conftest import model, records

import onlinesme

SHOTS = records("coarse-bins")
pytestmark = pytest.mark.filterwarnings("error")


class Story:
    def __init__(self, server, lab, backup, way):
        self.server, self.backup, self.way = server, backup, way
        with onlinesme.connect(server.address) as early:
            early.create("q0", model("coarse-bins")).send(SHOTS[:5])
        server.stop()
        shutil.copytree(server.folder, backup)
        server.start()
        self.qubit = lab.experiment("q0")
        self.qubit.reset()
        assert self.qubit.reset() == 3

    def restore(self):
        """The folder recalls run 3, unless all of it is put back. Then only the clients do."""
        self.server.stop()
        if self.way == "command":
            command = [self.server.command[0], "restore", "--data", self.server.folder, "--force"]
            subprocess.run([*command, self.backup / "onlinesme.db"], check=True, capture_output=True, timeout=60)
        elif self.way == "folder":
            shutil.rmtree(self.server.folder)
            shutil.copytree(self.backup, self.server.folder)
        else:
            shutil.copy(self.backup / "onlinesme.db", self.server.folder)


@pytest.fixture(params=["command", "database", "folder"])
def story(request, own_server, tmp_path):
    with onlinesme.connect(own_server.address) as lab:
        yield Story(own_server, lab, tmp_path / "backup", request.param)


def test_a_sender_warns_and_goes_on_without_the_shots_of_the_lost_run(story):
    qubit = story.qubit
    qubit.send(SHOTS[:20])
    qubit.flush()
    story.restore()
    qubit.send(SHOTS[:7])
    story.server.start()

    with pytest.warns(UserWarning) as caught:
        qubit.flush()
    qubit.send(SHOTS[:3])
    estimate = qubit.estimate()

    assert [(w.category, w.filename) for w in caught] == [
        (onlinesme.StoreRestoredWarning, __file__), (onlinesme.RejectedShotsWarning, __file__)]
    assert "run 3 and 20 acknowledged" in str(caught[0].message)
    assert (estimate.run, estimate.shots, qubit.estimate(run=1).shots) == (4, 3, 5)
    assert (qubit.delivery.delivered, qubit.delivery.rejected, qubit.delivery.forgotten) == (23, 7, 20)


def test_a_reset_warns_and_never_uses_a_lost_number(story):
    story.restore()
    story.server.start()

    with pytest.warns(onlinesme.StoreRestoredWarning, match="run 3"):
        assert story.qubit.reset() == 5


def test_readers_warn_once_and_end_no_run(story):
    with onlinesme.connect(story.server.address) as other:
        watch = other.experiment("q0").watch()
        assert next(watch).run == 3
        story.restore()
        story.server.start()

        current = 1 if story.way == "folder" else 4
        for read in (lambda: next(e for e in watch if e.run != 3), story.qubit.estimate):
            with pytest.warns(onlinesme.StoreRestoredWarning, match=f"was in run 3, and is now in run {current}"):
                assert read().run == current
        assert story.qubit.estimate().run == story.qubit.info().run == current


def test_a_wait_goes_on_in_the_next_run(story, monkeypatch):
    qubit = story.qubit
    call = qubit._connection.call
    waits = []

    def restore_at_the_first_wait(method, *arguments, **options):
        if method == "Monitor/WaitUntilPrecise":
            waits.append(method)
            if len(waits) == 1:
                story.restore()
                story.server.start()
            else:
                with onlinesme.connect(story.server.address) as other:
                    other.experiment("q0").send(SHOTS)
        return call(method, *arguments, **options)

    monkeypatch.setattr(qubit._connection, "call", restore_at_the_first_wait)
    with pytest.warns(onlinesme.StoreRestoredWarning):
        estimate = qubit.wait_until({"alpha": 5}, timeout=120)

    assert (estimate.run, estimate.shots > 5) == (4, True)
