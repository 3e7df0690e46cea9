"""Takes times that were stacked onto shots out of an array, and holds them against the model's dt, as `sme` does."""

from __future__ import annotations

import itertools
import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import RequestError

_MAX_LEADING = 3

# Noise is not mistaken for even steps from the first length on, if they are the model's; from the second, in any case.
_CONVINCING_LENGTH = 4
_SURE_LENGTH = 8

# Noise rises so many times in a row once in 500 million.
_SURE_RISING_LENGTH = 12

# As fractions of the step.
_SHORT_DEVIATION = 1e-3
_ORDINARY_DEVIATION = 0.1
_FAULTY_DEVIATION = 0.2

# One wrong value spoils the two steps beside it.
_STEPS_OF_ONE_VALUE = 2


def without_times(array: NDArray[Any], columns: int, samples: int, dt: float, overruled: bool) -> NDArray[Any]:
    """A view without the rows or columns of times at either end. `overruled` turns refusals into warnings."""
    if not any(_may_rise(array[head].real.tolist()) for head in _heads(array.shape, samples)):
        return array
    long_axes = [axis for axis, length in enumerate(array.shape) if length > 1]
    for along, across in itertools.permutations(long_axes, 2):
        if array.shape[along] != samples:
            continue
        layers = _Layers(array, along, across, dt)
        found = layers.find()
        for index in found:
            _check(layers.line(index), f"Index {index} of axis {across}", dt, overruled)
        if found:
            kept = slice(len(found), None) if found[0] == 0 else slice(-1)
            return array[(slice(None),) * across + (kept,)]

        # Averaged records may well rise, but then all of them do.
        are_shots = columns == 1 and len(long_axes) == 2
        if are_shots and not overruled and _rises(layers.line(0)) and not _mostly_rises(layers.line(1)):
            _check(layers.line(0), f"Index 0 of axis {across}", dt, overruled)
    return array


@lru_cache(maxsize=256)
def _heads(shape: tuple[int, ...], samples: int) -> list[tuple[int | slice, ...]]:
    """Where times would begin. A look at these alone dismisses most arrays, which keeps sending single shots quick."""
    if samples < _CONVINCING_LENGTH or 0 in shape:
        return []
    pairs = itertools.permutations([axis for axis, length in enumerate(shape) if length > 1], 2)
    places = dict.fromkeys(
        tuple(None if axis == along else end if axis == across else 0 for axis in range(len(shape)))
        for along, across in pairs if shape[along] == samples for end in (0, -1))
    return [tuple(slice(_SURE_LENGTH) if index is None else index for index in place) for place in places]


def _may_rise(head: list[float]) -> bool:
    """One wrong value leaves one half in order."""
    return head[0] <= head[1] <= head[2] <= head[3] or head[-4] <= head[-3] <= head[-2] <= head[-1]


class _Layers:
    """The slices of an array across one axis, each of which may hold nothing but times along another."""

    def __init__(self, array: NDArray[Any], along: int, across: int, dt: float) -> None:
        self._array = array
        self._along = along
        self._across = across
        self._dt = dt

    def find(self) -> list[int]:
        count = self._array.shape[self._across]
        searched = range(min(count, _MAX_LEADING + 1))
        leading = list(itertools.takewhile(self._holds_times, searched))

        # What is even throughout is a pattern of samples.
        if leading:
            return leading if len(leading) < len(searched) else []
        return [count - 1] if self._holds_times(count - 1) else []

    def line(self, index: int, corner: int = 0) -> NDArray[Any]:
        place: list[int | slice] = [corner] * self._array.ndim
        place[self._along] = slice(None)
        place[self._across] = index
        line: NDArray[Any] = self._array[tuple(place)].real
        return line

    def _holds_times(self, index: int) -> bool:
        return self._is_times(self.line(index)) and self._is_times(self.line(index, corner=-1))

    def _is_times(self, line: NDArray[Any]) -> bool:
        if not _may_be_even(line):
            return False
        step = _even_step(line)
        if step is None:
            return len(line) >= _SURE_LENGTH and _is_nearly_even(line)
        return len(line) >= _SURE_LENGTH or (step != 1 and _agrees(step, self._dt, len(line)))


def _may_be_even(line: NDArray[Any]) -> bool:
    head: list[float] = line[:_SURE_RISING_LENGTH].tolist()
    return sum(after <= before for before, after in zip(head, head[1:])) <= _STEPS_OF_ONE_VALUE


def _rises(line: NDArray[Any]) -> bool:
    return len(line) >= _SURE_RISING_LENGTH and _may_be_even(line) and bool(np.all(line[1:] >= line[:-1]))


def _mostly_rises(line: NDArray[Any]) -> bool:
    return bool(np.mean(line[1:] > line[:-1]) >= 3 / 4)


def _even_step(line: NDArray[Any]) -> float | None:
    first = float(line[0])
    step = (float(line[-1]) - first) / (len(line) - 1)
    if not 0 < step < math.inf:
        return None
    tolerance = step * (_SHORT_DEVIATION if len(line) < _SURE_LENGTH else _FAULTY_DEVIATION)
    return step if np.all(np.abs(line - (first + step * np.arange(len(line)))) <= tolerance) else None


def _deviations(line: NDArray[Any]) -> NDArray[np.float64]:
    """How far each step is from the usual one, as a fraction of that."""
    with np.errstate(all="ignore"):
        steps = np.diff(line.astype(np.float64))
        finite = steps[np.isfinite(steps)]
        usual = float(np.median(finite)) if 2 * len(finite) >= len(line) else 0
        deviations: NDArray[np.float64] = np.abs(steps / usual - 1) if usual > 0 else np.full_like(steps, np.inf)
    return deviations


def _is_nearly_even(line: NDArray[Any]) -> bool:
    deviations = _deviations(line)
    unusual = np.count_nonzero(deviations > _ORDINARY_DEVIATION)
    return unusual <= max(_STEPS_OF_ONE_VALUE, len(line) // 10) and not np.all(deviations <= _FAULTY_DEVIATION)


def _agrees(step: float, dt: float, samples: int) -> bool:
    """The array may count in ns where the model counts in us. Rounding blurs the step of a short record most."""
    ratio = step / dt
    return abs(ratio / math.pow(1000, round(math.log10(ratio) / 3)) - 1) <= 0.002 + 0.2 / max(20, samples)


def _check(line: NDArray[Any], place: str, dt: float, overruled: bool) -> None:
    step = _even_step(line)
    if step is None:
        near = int(np.argmin(_deviations(line) <= _FAULTY_DEVIATION)) + 1
        fault = f"its steps are not even, first near sample {near}"
    elif step != 1 and not _agrees(step, dt, len(line)):
        fault = f"it steps by {step:.6g}, but the model's dt is {dt:.6g}"
    else:
        fault = ""
    if fault and not overruled:
        raise RequestError(
            f"{place} looks like times, and {fault}. Correct or remove it; or pass axes= to send anyway.", "bad_array")
    warnings.warn(f"{place} holds times or indices, and is not sent{fault and '; ' + fault}.", stacklevel=5)
