"""What a handle does when the experiment changes under it."""

import pytest
from conftest import model, records

import onlinesme

CASE = "coarse-bins"


@pytest.mark.parametrize("in_fragments", [False, True])
def test_a_reset_while_the_first_stream_opens_keeps_the_shot_out_of_the_new_run(create, monkeypatch, in_fragments):
    experiment = create(CASE)
    open_source = experiment._ready_source

    def reset_first():
        experiment.reset()
        return open_source()

    monkeypatch.setattr(experiment, "_ready_source", reset_first)
    (experiment.trajectory() if in_fragments else experiment).send(records(CASE)[0])

    with pytest.warns(onlinesme.RejectedShotsWarning, match="earlier_run"):
        estimate = experiment.estimate()
    assert (estimate.run, estimate.shots) == (2, 0)


def test_a_reset_by_another_client_before_the_first_send_costs_no_shots(create, server):
    experiment = create(CASE)
    with onlinesme.connect(server.address) as other:
        other.experiment(experiment.name).reset()

    experiment.send(records(CASE)[:20])

    estimate = experiment.estimate()
    assert (estimate.run, estimate.shots) == (2, 20)


def test_a_handle_never_acts_on_a_successor_of_the_same_name(create, lab):
    old = create(CASE)
    lab.delete(old.name)
    successor = lab.create(old.name, model(CASE))

    for call in (
        old.info, old.reset, old.estimate, old.history, old.mean_trace, old.recent_scores, lambda: next(old.watch()),
        lambda: old.wait_until({"alpha": 1}, timeout=1), lambda: old.send(records(CASE)[0]),
    ):
        with pytest.raises(onlinesme.SmeError) as refusal:
            call()
        assert refusal.value.code == "experiment_replaced"
    assert successor.info().run == 1


def test_a_source_has_its_own_connection_and_closes_it(create, lab):
    experiment = create(CASE)
    experiment.send(records(CASE)[:20])
    own = experiment._source._connection

    assert own._channels is not lab._connection._channels
    lab.close()
    assert own.closed.is_set()
