"""TLS and tokens; and, with a small stand-in for the server, failures that a real one cannot be made to stage."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest
from conftest import Server, model, records

import onlinesme
from onlinesme.v1 import experiments_pb2, ingest_pb2


class StandIn(grpc.GenericRpcHandler):
    """Wants the token "secret". It stores a first batch, hangs up unacknowledged, and then plays `on_resume`."""

    def __init__(self):
        self.opens, self.batches, self.on_resume = [], [], "acknowledge"

    def service(self, details):
        if details.method.endswith("Stream"):
            return grpc.stream_stream_rpc_method_handler(
                self.stream, ingest_pb2.IngestRequest.FromString, ingest_pb2.IngestResponse.SerializeToString)
        return grpc.unary_unary_rpc_method_handler(self.get if details.method.endswith("Get") else self.check)

    def check(self, request, context):
        if dict(context.invocation_metadata()).get("authorization") != "Bearer secret":
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "The token is missing or wrong.")
        return b""

    def get(self, request, context):
        self.check(request, context)
        experiment = experiments_pb2.Experiment(name="q", id="1", run=1, columns=["y"], samples=3, settings=[""])
        return experiment.SerializeToString()

    def stream(self, requests, context):
        self.check(None, context)
        self.opens.append(next(requests).open)
        if self.opens[-1].store_id and self.on_resume == "refuse":
            context.set_trailing_metadata([("onlinesme-error", "source_retired")])
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, "The source has retired.")
        yield ingest_pb2.IngestResponse(opened={"store_id": "store", "experiment_id": "1", "run": 3 + len(self.opens)})
        for batch in (request.batch for request in requests if request.HasField("batch")):
            self.batches.append(batch)
            if len(self.batches) == 1:
                context.abort(grpc.StatusCode.UNAVAILABLE, "Gone.")
            settled = [{"first": batch.first, "count": batch.count}]
            yield ingest_pb2.IngestResponse(acknowledgement={"settled": settled, "duplicates": batch.count})


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("Needs openssl.")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -keyout key.pem -out cert.pem "
        "-addext subjectAltName=DNS:localhost,IP:127.0.0.1")
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, timeout=60)
    return folder / "cert.pem"


@pytest.fixture
def stand_in(certificate):
    handler = StandIn()
    server = grpc.server(ThreadPoolExecutor(4), [handler])
    keys = [(certificate.with_name("key.pem").read_bytes(), certificate.read_bytes())]
    handler.address = f"127.0.0.1:{server.add_secure_port('127.0.0.1:0', grpc.ssl_server_credentials(keys))}"
    server.start()
    yield handler
    server.stop(0).wait(60)


def test_the_real_server_over_tls_tells_its_tokens_apart(sme, certificate, tmp_path):
    tokens = {"SME_WRITE_TOKEN": "a-token-for-writing", "SME_READ_TOKEN": "a-token-for-reading"}
    options = ["--tls-cert", certificate, "--tls-key", certificate.with_name("key.pem")]
    server = Server(sme, tmp_path / "store", *options, env=tokens)
    try:
        with onlinesme.connect(server.address, ca=certificate, token=tokens["SME_WRITE_TOKEN"]) as lab:
            lab.create("q0", model("coarse-bins")).send(records("coarse-bins"))
        with onlinesme.connect(server.address, ca=certificate, token=tokens["SME_READ_TOKEN"]) as lab:
            with pytest.raises(onlinesme.AccessError) as caught:
                lab.experiment("q0").send(records("coarse-bins"))
            assert caught.value.code == "read_only"
            assert next(lab.experiment("q0").watch()).shots == 10_000
        with pytest.raises(onlinesme.AccessError, match="SME_TOKEN"):
            onlinesme.connect(server.address, ca=certificate)
    finally:
        server.kill()


def test_a_resend_keeps_its_source_numbers_and_run(stand_in, certificate, monkeypatch):
    monkeypatch.setenv("SME_TOKEN", "secret")
    with onlinesme.connect("https://" + stand_in.address, ca=certificate) as lab:
        qubit = lab.experiment("q")
        qubit.send(np.ones((2, 3)))
        assert qubit.flush(60) == onlinesme.Delivery(delivered=2)
    first, second = stand_in.opens
    assert (first.store_id, second.store_id, second.source) == ("", "store", first.source)
    assert stand_in.batches[0] == stand_in.batches[1] and stand_in.batches[0].run == 4


def test_a_retired_source_is_reported_and_never_resent(stand_in, certificate):
    stand_in.on_resume = "refuse"
    with onlinesme.connect(stand_in.address, ca=certificate.read_bytes(), token="secret") as lab:
        qubit = lab.experiment("q")
        qubit.send(np.ones((2, 3)))
        with pytest.raises(onlinesme.DeliveryError, match="retired. 2 shots"):
            qubit.flush(60)
        qubit.send(np.ones(3))
    assert [batch.count for batch in stand_in.batches] == [2, 1]
    assert stand_in.opens[-1].source != stand_in.opens[0].source


def test_refused_access_names_its_cause(stand_in, certificate):
    with pytest.raises(onlinesme.AccessError, match="SME_TOKEN"):
        onlinesme.connect(stand_in.address, ca=certificate)
    with pytest.raises(onlinesme.AccessError, match="missing or wrong") as caught:
        onlinesme.connect(stand_in.address, ca=certificate, token="hunter2")
    assert "hunter2" not in str(caught.value)
    with pytest.raises(onlinesme.AccessError, match="ca="):
        onlinesme.connect("https://" + stand_in.address, token="secret")
    with pytest.raises(onlinesme.UnavailableError, match="https://"):
        onlinesme.connect(stand_in.address, token="secret", timeout=0)


def test_a_token_is_not_sent_to_another_machine_in_the_clear(stand_in, monkeypatch):
    monkeypatch.setattr("onlinesme._connection._is_loopback", lambda host: False)
    with pytest.raises(onlinesme.AccessError, match="unencrypted"):
        onlinesme.connect(stand_in.address, token="secret")
