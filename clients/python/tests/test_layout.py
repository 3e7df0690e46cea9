"""Arrays are decoded again with protobuf and NumPy, and must give the same shots. These tests need no server."""

import itertools

import numpy as np
import pytest

from onlinesme import RequestError, _wire
from onlinesme._layout import as_samples, choose_packing, parse_axes
from onlinesme._outbox import Outbox
from onlinesme.v1 import ingest_pb2

TYPES = ["<f8", "<f4", "<i2", "<u2", "<i4"]
IQ = ("a.I", "a.Q")
SHOTS = np.arange(7 * 4 * 5).reshape(7, 4, 5)


def through_the_wire(values, columns, axes=None, samples=5):
    array = as_samples(values)
    packing = choose_packing(array, tuple(columns), samples, parse_axes(axes))
    shots = []
    for block in packing.blocks(array, 3):
        description = _wire.describe(1, "", 1, packing.sample_type, packing.time_first)
        message = _wire.batch(300, len(block), description, [block.data], block.nbytes)
        batch = ingest_pb2.IngestRequest.FromString(message).batch
        assert (batch.first, batch.count) == (300, len(block))
        data = np.frombuffer(batch.data, TYPES[batch.sample_type])
        shots.append(
            data.reshape(batch.count, samples, -1).swapaxes(1, 2) if batch.axes
            else data.reshape(batch.count, -1, samples))
    return np.concatenate(shots)


@pytest.mark.parametrize("order", itertools.permutations(range(3)))
@pytest.mark.parametrize("memory", "CF")
def test_any_order_of_axes(order, memory):
    array = np.array(SHOTS.transpose(order), order=memory)
    assert np.array_equal(through_the_wire(array, "abcd"), SHOTS)
    names = [("shot", "column", "time")[axis] for axis in order]
    assert np.array_equal(through_the_wire(array, "abcd", names), SHOTS)


@pytest.mark.parametrize("code, sent", [
    ("u1", "i2"), (">i2", "i2"), ("u2", "u2"), ("i4", "i4"), ("u4", "f8"), ("i8", "f8"), ("f2", "f4"), (">f4", "f4"),
    ("g", "f8"), ("c8", "f4"), (">c16", "f8")])
def test_types_travel_without_loss(code, sent):
    shots = through_the_wire(SHOTS.astype(code), "abcd")
    assert shots.dtype == np.dtype(sent) and np.array_equal(shots, SHOTS)


@pytest.mark.parametrize("array, columns, axes", [
    (SHOTS.reshape(7, 2, 2, 5), "abcd", None),
    (SHOTS.reshape(7, 2, 2, 5), "abcd", "shot,column,time"),
    (SHOTS.reshape(7, 2, 2, 5).transpose(0, 3, 1, 2) + 0j, "abcd", None),
    (SHOTS.reshape(7, 2, 2, 5).swapaxes(1, 2), "abcd", "shot,iq,column,time"),
    (SHOTS[:, ::2] + 1j * SHOTS[:, 1::2], IQ + ("b.I", "b.Q"), None),
    (np.stack([SHOTS[:, 0], SHOTS[:, 1] + 1j * SHOTS[:, 2], SHOTS[:, 3]], 1), ("x", *IQ, "y"), None),
    (SHOTS[None, :, :, None].tolist(), "abcd", None),
])
def test_quadratures_and_spare_axes(array, columns, axes):
    assert np.array_equal(through_the_wire(array, columns, axes), SHOTS)


def test_one_shot():
    assert np.array_equal(through_the_wire(SHOTS[0, 0], "a"), SHOTS[:1, :1])
    assert np.array_equal(through_the_wire(SHOTS[0].T, "abcd"), SHOTS[:1])


def test_two_complex_rows_are_two_shots_only_with_imaginary_parts():
    assert np.array_equal(through_the_wire(SHOTS[0, :2] + 0j, IQ), SHOTS[:1, :2])
    assert np.array_equal(through_the_wire(SHOTS[:2, 0] + 1j * SHOTS[:2, 1], IQ), SHOTS[:2, :2])


def test_masked_samples_become_nan():
    assert np.isnan(through_the_wire(np.ma.masked_equal(SHOTS[0, 0], 3), "a")[0, 0, 3])


@pytest.mark.parametrize("array, columns, axes, cause", [
    (np.ones((5, 5)), "a", None, 'axes="shot,time" or axes="time,shot"'),
    (np.ones((3, 6)), "a", None, "of 5 samples"),
    (np.ones((3, 5)), IQ, None, "2 column"),
    (np.ones((3, 5)), "a", "time,shot", 'It fits axes="shot,time"'),
    (np.ones((1, 2, 5)), "a", "shot,column,time", "does not fit"),
    (np.ones((3, 5)), "a", "shot,tim", "'tim'"),
    (np.full((3, 5), 1j), "a", None, "imaginary part"),
    (np.ones((3, 5), bool), "a", None, "numbers"),
    ("shots.npy", "a", None, "numbers"),
    ([[1, 2], [3]], "a", None, "length"),
])
def test_bad_arrays_are_refused_with_the_cause(array, columns, axes, cause):
    with pytest.raises(RequestError, match=cause):
        through_the_wire(array, columns, axes)


def test_waiting_shots_join_and_are_resent_unchanged():
    outbox, shot = Outbox(), np.ones((1, 5))
    outbox.add_shots(shot, b"")
    first = outbox.take()
    for description in (b"", b"", _wire.describe(2, "", 1, 0, False)):
        outbox.add_shots(shot, description)
    messages = [first, *iter(outbox.take, None)]
    batches = [ingest_pb2.IngestRequest.FromString(message).batch for message in messages]
    assert [(b.first, b.count, len(b.data)) for b in batches] == [(0, 1, 40), (1, 2, 80), (3, 1, 40)]

    outbox.settle(1, 2)
    outbox.rewind()
    assert list(iter(outbox.take, None)) == [messages[0], messages[2]]
    assert outbox.whole_bytes == 80
