"""Experiments that are not ready, and models that do not fit."""

import socket
import subprocess

import pytest
from conftest import CASES, Server, model, records

import onlinesme

CASE = "coarse-bins"


def test_a_preparation_is_listed_apart_and_cancelled_by_delete(sme, tmp_path):
    # A node cannot make an experiment without its broker, and nothing listens on a port that is only bound.
    with socket.socket() as no_broker:
        no_broker.bind(("127.0.0.1", 0))
        broker = f"127.0.0.1:{no_broker.getsockname()[1]}"
        server = Server(sme, tmp_path, f"q={CASES / CASE / 'model.toml'}", "--nats", broker)
        try:
            with onlinesme.connect(server.address) as lab:
                [waiting] = lab.preparing()
                assert (waiting.name, lab.list()) == ("q", [])
                assert waiting.started.tzinfo is not None

                lab.delete("q")
                assert lab.preparing() == []
        finally:
            server.kill()


def test_a_model_too_large_for_a_capped_heap_is_refused_at_once(sme, tmp_path):
    large = tmp_path / "large.toml"
    large.write_text(model("paper-qubit").replace("samples = 500", "samples = 1000000"))
    server = Server(sme, tmp_path / "store", env={"DOTNET_GCHeapHardLimit": hex(200 << 20)})
    try:
        with onlinesme.connect(server.address, reconnect_timeout=5) as lab:
            with pytest.raises(onlinesme.SmeError, match=r"needs about \d+ MB .* of its 210 MB") as refusal:
                lab.create("large", large)
            assert refusal.value.code == "out_of_memory"
            assert not isinstance(refusal.value, onlinesme.UnavailableError)

            command = subprocess.run(
                [sme, "create", "large", str(large), "--server", server.address],
                capture_output=True, text=True, timeout=60)
            assert (command.returncode, command.stderr.strip()) == (1, f"error: {refusal.value}")

            small = lab.create("small", model(CASE))
            small.send(records(CASE))
            assert small.estimate().usable
    finally:
        server.kill()
