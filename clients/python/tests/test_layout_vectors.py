"""The rules that `sme` is held to as well: see tests/vectors/README.md."""

import json
from pathlib import Path

import numpy as np
import pytest

from onlinesme import RequestError
from onlinesme._layout import find_shots

VECTORS = json.loads((Path(__file__).resolve().parents[3] / "tests" / "vectors" / "layouts.json").read_text())


class Named(np.ndarray):
    """Names its axes as xarray does."""

    dims = ()


def stack(array, across, along, step, last=False, bad=None):
    times = step * np.arange(array.shape[along], dtype=float)
    if bad is not None:
        times[bad] = -7
    shape = [1 if axis == across else length for axis, length in enumerate(array.shape)]
    layer = np.broadcast_to(times.reshape([-1 if axis == along else 1 for axis in range(array.ndim)]), shape)
    return np.concatenate([array, layer] if last else [layer, array], across)


def meant(numbers, read, columns, samples):
    axes = [each.split("=") for each in read.split()]
    order = sorted(range(len(axes)), key=lambda axis: ["shot", "column", "iq", "part", "time"].index(axes[axis][0]))
    return numbers.reshape([int(length) for _, length in axes]).transpose(order).reshape(-1, columns, samples)


def sent(array, columns, samples, axes):
    array, packing = find_shots(array, columns, samples, 0.1, axes)
    flat = np.concatenate([np.empty(0), *(block.ravel() for block in packing.blocks(array, 3))])
    if packing.time_first:
        return flat.reshape(-1, samples, len(columns)).swapaxes(1, 2)
    return flat.reshape(-1, len(columns), samples)


@pytest.mark.filterwarnings("ignore:.*holds times or indices")
@pytest.mark.parametrize("memory", "CF")
@pytest.mark.parametrize("vector", VECTORS, ids=json.dumps)
def test_vector(vector, memory):
    columns = tuple(vector["columns"].split(","))
    samples = vector.get("samples", 5)
    numbers = np.random.default_rng(1).normal(size=[*vector["shape"], 2 if vector.get("complex") else 1])
    array = (numbers.view(complex) if vector.get("complex") else numbers)[..., 0]
    array = np.array(stack(array, **vector["times"]) if "times" in vector else array, order=memory)
    if "names" in vector:
        array = array.view(Named)
        array.dims = tuple(vector["names"].split(","))

    if "refused" in vector:
        with pytest.raises(RequestError, match=vector["refused"]):
            sent(array, columns, samples, vector.get("axes"))
    else:
        expected = meant(numbers, vector["read"], len(columns), samples)
        assert np.array_equal(sent(array, columns, samples, vector.get("axes")), expected)


def test_skipped_times_are_warned_of():
    with pytest.warns(UserWarning, match="Index 0 of axis 1 holds times"):
        sent(stack(np.random.default_rng(1).normal(size=(20, 3)), 1, 0, 0.1), ("a",), 20, None)


def test_the_only_field_of_a_structured_array_holds_the_samples():
    shots = np.zeros((3, 5), [("value", "f4")])
    shots["value"] = np.random.default_rng(1).normal(size=(3, 5))
    assert np.array_equal(sent(shots, ("a",), 5, None)[:, 0], shots["value"])
