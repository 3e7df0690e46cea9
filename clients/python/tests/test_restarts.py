import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import mean_record, model, records

import onlinesme


def test_100_mb_in_one_call_survive_a_kill(own_server):
    shots = np.random.default_rng(5).normal(0, 0.1, (25_000, 500))
    assert shots.nbytes == 100_000_000
    with onlinesme.connect(own_server.address, buffer_bytes=4 << 20) as lab, ThreadPoolExecutor(1) as pool:
        qubit = lab.create("q0", model("paper-qubit"))
        estimates = qubit.watch()
        next(estimates)
        sending = pool.submit(qubit.send, shots)
        next(estimate for estimate in estimates if estimate.shots > 0)
        own_server.kill()
        assert not sending.done()
        assert qubit.delivery.pending * 4000 < 5 << 20
        own_server.start()

        assert sending.result(120) == 25_000
        assert qubit.flush() == onlinesme.Delivery(delivered=25_000)
        assert next(estimate for estimate in estimates if estimate.shots >= 25_000).shots == 25_000
        # One shot lost and another repeated would move each mean by about 6e-6.
        assert mean_record(qubit)[0] == pytest.approx(shots.mean(0), abs=1e-12)


def test_shots_and_fragments_outlast_an_outage_that_is_reported(own_server):
    shots = records("coarse-bins")[:101]
    with onlinesme.connect(own_server.address) as lab:
        qubit = lab.create("q0", model("coarse-bins"))
        trajectory = qubit.trajectory()
        trajectory.send(shots[100, :4])
        qubit.send(shots[:50])
        qubit.flush()
        own_server.kill()

        qubit.send(shots[50:100])
        with pytest.raises(onlinesme.UnavailableError, match="51 shots are not acknowledged"):
            qubit.flush(timeout=0.2)
        with pytest.raises(ConnectionError, match="sme serve"):
            onlinesme.connect(own_server.address, timeout=0)

        own_server.start()
        trajectory.send(shots[100, 4:])
        assert qubit.estimate().shots == 101
        assert mean_record(qubit)[0] == pytest.approx(shots.mean(0, dtype=float), abs=1e-12)


def test_a_full_buffer_and_closing_give_up_on_a_server_that_stays_away(own_server):
    lab = onlinesme.connect(own_server.address, reconnect_timeout=0.2, buffer_bytes=1000)
    qubit = lab.create("q0", model("paper-qubit"))
    qubit.send(np.zeros(500))
    qubit.flush()
    own_server.kill()
    with pytest.raises(onlinesme.UnavailableError, match=r"1000 shots, the first \d+ were queued"):
        qubit.send(np.zeros((1000, 500)))
    with pytest.raises(onlinesme.UnavailableError, match="not acknowledged"):
        lab.close()
    with pytest.raises(onlinesme.SmeError, match="closed"):
        qubit.send(np.zeros(500))


def test_shots_for_one_store_never_count_in_another(own_server):
    with onlinesme.connect(own_server.address) as lab:
        qubit = lab.create("q0", model("coarse-bins"))
        qubit.send(records("coarse-bins")[:20])
        qubit.flush()
        own_server.kill()
        qubit.send(records("coarse-bins")[:30])
        shutil.rmtree(own_server.folder)
        own_server.start()

        fresh = lab.create("q0", model("coarse-bins"))
        with pytest.raises(onlinesme.DeliveryError) as caught:
            qubit.flush()
        assert caught.value.unconfirmed == 30
        assert fresh.estimate().shots == 0


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_all_streams_calls_and_watches_of_12_experiments_return_after_each_restart(own_server, end):
    shots = records("coarse-bins")[:5]
    with onlinesme.connect(own_server.address) as lab, ThreadPoolExecutor(13) as pool:
        qubits = [lab.create(f"q{i}", model("coarse-bins")) for i in range(12)]
        watches = [qubit.watch() for qubit in qubits]
        for qubit, watch in zip(qubits, watches):
            qubit.send(shots)
            next(watch)

        for total in (10, 15, 20):
            getattr(own_server, end)()
            for qubit in qubits:
                qubit.send(shots)
            listing = pool.submit(lab.list)
            seen = [pool.submit(next, (e.shots for e in watch if e.shots >= total)) for watch in watches]
            own_server.start()

            assert [qubit.flush(timeout=60) for qubit in qubits] == [onlinesme.Delivery(delivered=total)] * 12
            assert len(listing.result(60)) == 12
            assert [future.result(60) for future in seen] == [total] * 12


def test_the_first_call_after_a_restart_needs_no_second_attempt(own_server):
    with onlinesme.connect(own_server.address, reconnect_timeout=0) as lab:
        own_server.kill()
        for _ in range(3):
            with pytest.raises(onlinesme.UnavailableError):
                lab.list()
        own_server.start()

        assert lab.list() == []
