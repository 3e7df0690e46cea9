"""A readout's results and their controls: the points of a sweep, and its rows for the wire."""

from __future__ import annotations

import math
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import RequestError
from ._layout import as_samples


class Point(dict[str, float]):
    """A value for each control, and the `setting` that goes with them. Pass it to `send` as `controls`."""

    def __init__(self, controls: Mapping[str, float], setting: str = "") -> None:
        super().__init__(controls)
        self.setting = setting

    def __repr__(self) -> str:
        return f"Point({dict(self)}, setting={self.setting!r})" if self.setting else f"Point({dict(self)})"


def pack_rows(
    shots: ArrayLike, controls: Mapping[str, ArrayLike], names: Sequence[str], columns: int,
    axes: str | Sequence[str] | None,
) -> NDArray[np.float64]:
    """(row, number): each row holds its controls, in the order of `names`, and then its result, or I and Q."""
    if not isinstance(controls, Mapping) or set(controls) != set(names):
        found = list(controls) if isinstance(controls, Mapping) else controls
        raise RequestError(f"Pass controls= with a value for each of {list(names)}; found {found!r}.", "bad_controls")
    array = as_samples(shots, kinds="biufc")
    meanings = _meanings(shots, array, names, axes)
    values = [_numbers(name, controls[name]) for name in names]
    results = _columns(array, meanings, columns, values)
    placed = [_place(name, value, results[0].shape, meanings) for name, value in zip(names, values)]
    rows: NDArray[np.float64] = np.stack([*placed, *results], axis=-1).astype("<f8")
    return rows.reshape(-1, len(names) + columns)


def _meanings(
    shots: object, array: NDArray[Any], names: Sequence[str], axes: str | Sequence[str] | None
) -> list[str | None]:
    known = [*names, "shot", "iq"]
    if axes is None:
        return [name if name in known else None for name in getattr(shots, "dims", [None] * array.ndim)]
    given: list[str | None] = [name.strip() for name in (axes.split(",") if isinstance(axes, str) else axes)]
    single = [name for name in given if name != "shot"]
    if len(given) != array.ndim or len(set(known).intersection(single)) != len(single):
        raise RequestError(
            f"axes must name each of the {array.ndim} axes as one of {known}, and only 'shot' may repeat; "
            f"found {axes!r}.", "bad_axes")
    return given


def _numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    try:
        numbers = as_samples(value)
    except RequestError:
        numbers = None
    if numbers is None or numbers.dtype.kind == "c":
        raise RequestError(f"The control {name} must be a real number, or an array of them.", "bad_controls")
    return numbers


def _columns(
    array: NDArray[Any], meanings: list[str | None], columns: int, controls: Sequence[NDArray[Any]]
) -> list[NDArray[Any]]:
    """Takes the axis of I and Q, if there is one, out of `meanings`."""
    is_complex = array.dtype.kind == "c"
    if columns == 1:
        if is_complex or "iq" in meanings:
            raise RequestError(
                'A homodyne result is one real number. For I and Q, set detection = "heterodyne".', "bad_array")
        return [array]
    if is_complex and "iq" not in meanings:
        return [array.real, array.imag]
    pairs = [axis for axis, name in enumerate(meanings) if name == "iq"]
    if not pairs and not any(control.shape == (2,) for control in controls):
        pairs = [axis for axis, name in enumerate(meanings) if name is None and array.shape[axis] == 2]
    if is_complex or len(pairs) != 1 or array.shape[pairs[0]] != 2:
        raise RequestError(
            f"A heterodyne result has I and Q, which an array of shape {array.shape} does not show. "
            'Send complex numbers, or name an axis of length 2, as in axes="shot,iq".', "bad_array")
    del meanings[pairs[0]]
    return list(np.moveaxis(array, pairs[0], 0))


def _place(name: str, value: NDArray[Any], shape: tuple[int, ...], meanings: list[str | None]) -> NDArray[Any]:
    """A control's value for each result: one for all, one each, or one for each step along an axis."""
    if value.size == 1 and name not in meanings:
        return np.broadcast_to(value.reshape(()), shape)
    if value.shape == shape or (value.shape == (math.prod(shape),) and name not in meanings):
        return value.reshape(shape)
    wanted = name if name in meanings else None
    fitting = [axis for axis, meaning in enumerate(meanings) if meaning == wanted and value.size == shape[axis]]
    if len(fitting) != 1 or value.ndim > 1:
        raise RequestError(
            f"The control {name} has the shape {value.shape}, which fits "
            + ("several axes" if len(fitting) > 1 else "not its axis" if wanted else "no axis")
            + f" of results of shape {shape}. Give one value a row, or name the axes.", "bad_controls")
    return np.broadcast_to(value.reshape([-1 if axis == fitting[0] else 1 for axis in range(len(shape))]), shape)
