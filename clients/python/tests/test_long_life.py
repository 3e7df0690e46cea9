"""What only months bring about, played by a stand-in for the server."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import grpc
import pytest

import onlinesme
from onlinesme.v1.estimate_pb2 import Estimate
from onlinesme.v1.experiments_pb2 import Experiment

pytestmark = pytest.mark.filterwarnings("error")


class StandIn(grpc.GenericRpcHandler):
    """Lists `runs`, and answers other calls by the functions in `methods`."""

    def __init__(self):
        self.runs = {1: "a"}
        self.methods = {"List": lambda context: Experiment(), "Get": lambda context: self.describe()}

    def describe(self):
        runs = [{"number": number, "id": run_id} for number, run_id in self.runs.items()]
        return Experiment(name="q", id="1", run=runs[-1]["number"], run_id=runs[-1]["id"], runs=runs)

    def service(self, details):
        method = self.methods[details.method.split("/")[-1]]
        return grpc.unary_unary_rpc_method_handler(lambda request, context: method(context).SerializeToString())


@pytest.fixture
def stand_in():
    handler = StandIn()
    server = grpc.server(ThreadPoolExecutor(2), [handler])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    with onlinesme.connect(f"127.0.0.1:{port}") as handler.lab:
        yield handler
    server.stop(0).wait(60)


@pytest.mark.parametrize("older", [{1: "a"}, {1: "a", 7: "b"}, {7: "b", 8: "c"}])
def test_runs_that_were_thinned_out_are_not_taken_for_lost(stand_in, older):
    stand_in.runs = {7: "b"}
    qubit = stand_in.lab.experiment("q")
    stand_in.runs = older | {number: "z" for number in range(2001, 3001)}

    assert qubit.info().run == 3000


def test_an_old_run_whose_number_another_has_is_lost(stand_in):
    qubit = stand_in.lab.experiment("q")
    stand_in.runs = {1: "another"} | {number: "z" for number in range(2001, 3001)}

    with pytest.warns(onlinesme.StoreRestoredWarning):
        qubit.info()


def test_a_wait_outlasts_restarts_that_are_a_day_apart(stand_in, monkeypatch):
    days = []
    monkeypatch.setattr("onlinesme._connection.time", SimpleNamespace(monotonic=lambda: 86_400 * len(days)))

    def wait(context):
        days.append(None)
        if len(days) <= 3:
            context.abort(grpc.StatusCode.UNAVAILABLE, "Gone.")
        return Estimate(run=1, run_id="a", shots=9)

    stand_in.methods["WaitUntilPrecise"] = wait

    assert stand_in.lab.experiment("q").wait_until({"alpha": 1}).shots == 9


def test_a_delete_whose_answer_is_lost_succeeds(stand_in):
    calls = []

    def delete(context):
        calls.append(None)
        if len(calls) == 1:
            context.abort(grpc.StatusCode.UNAVAILABLE, "Gone.")
        context.set_trailing_metadata([("onlinesme-error", "no_experiment")])
        context.abort(grpc.StatusCode.NOT_FOUND, "There is none.")

    stand_in.methods["Delete"] = delete

    stand_in.lab.delete("q")
    with pytest.raises(onlinesme.NotFoundError):
        stand_in.lab.delete("q")
