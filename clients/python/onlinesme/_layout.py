"""Reads an array as shots, by the rules that `sme` applies to files, and packs them for the wire."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._axes import Layout, Search
from ._axes import parse_axes as parse_axes
from ._errors import RequestError
from ._times import without_times
from .v1 import ingest_pb2 as wire

# The narrowest wire type that loses nothing, by NumPy's kind and the size of one real number.
_WIRE_TYPES = {
    "i1": ("<i2", wire.SAMPLE_TYPE_INT16), "u1": ("<i2", wire.SAMPLE_TYPE_INT16), "i2": ("<i2", wire.SAMPLE_TYPE_INT16),
    "u2": ("<u2", wire.SAMPLE_TYPE_UINT16), "i4": ("<i4", wire.SAMPLE_TYPE_INT32),
    "f2": ("<f4", wire.SAMPLE_TYPE_FLOAT32), "f4": ("<f4", wire.SAMPLE_TYPE_FLOAT32),
}

# An imaginary part this much smaller than the largest sample is a simulator's rounding error.
_IMAGINARY_TOLERANCE = 1e-6


class Packing:
    """Turns arrays of one shape and type into blocks of little-endian samples."""

    def __init__(self, layout: Layout, dtype: np.dtype[Any]) -> None:
        names = [placement.name for placement in layout.placements]
        self.layout = layout
        self._complex = dtype.kind == "c"
        real = np.empty(0, dtype).real.dtype
        code, self.sample_type = _WIRE_TYPES.get(f"{real.kind}{real.itemsize}", ("<f8", wire.SAMPLE_TYPE_FLOAT64))
        self._dtype = np.dtype(code)
        self.shot_bytes = len(layout.parts) * layout.samples * self._dtype.itemsize

        # The server takes either order, so the array's own saves a transposition.
        inner = [name for name in names if name != "shot"]
        self.time_first = self._complex or (len(inner) > 1 and inner[0] == "time")
        order = ("shot", "time", "column", "iq") if self.time_first else ("shot", "column", "iq", "time")
        self._order = sorted(range(len(names)), key=lambda axis: order.index(names[axis]))
        self._lengths = [placement.length for placement in layout.placements]
        self._row_shape = (-1, *(self._lengths[axis] for axis in self._order if names[axis] != "shot"))

    def blocks(self, array: NDArray[Any], shots: int) -> Iterator[NDArray[Any]]:
        """Contiguous blocks of up to so many shots. They are views of the array where its layout allows."""
        rows = self._rows(array)
        for first in range(0, len(rows), shots):
            block = rows[first:first + shots]
            if self._complex:
                block = self._split(block)[..., self.layout.parts]
            yield np.ascontiguousarray(block, self._dtype)

    def stray_imaginary_column(self, array: NDArray[Any]) -> int | None:
        """The first of the model's columns that should be real and is not."""
        parts = self.layout.parts
        rows = self._rows(array)
        step = max(1, (1 << 20) // self.shot_bytes)
        for column in (c for c, part in enumerate(parts) if part | 1 not in parts):
            for first in range(0, len(rows), step):
                size = np.abs(self._split(rows[first:first + step])[..., parts[column]:parts[column] + 2]).max(axis=1)
                if np.any(size[:, 1] > _IMAGINARY_TOLERANCE * size[:, 0]):
                    return column
        return None

    def _rows(self, array: NDArray[Any]) -> NDArray[Any]:
        ordered = array.reshape(self._lengths).transpose(self._order) if array.size else array
        return ordered.reshape(self._row_shape)

    def _split(self, block: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(block).reshape(len(block), self.layout.samples, -1).view(block.real.dtype)


def as_samples(values: ArrayLike, kinds: str = "iufc") -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        values = np.where(values.mask, np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise RequestError(f"The shots do not form an array; they may differ in length. {error}", "bad_array") from None
    if array.dtype.names is not None and len(array.dtype.names) == 1:
        return as_samples(array[array.dtype.names[0]], kinds)
    if array.dtype.kind not in kinds:
        raise RequestError(f"Expected an array of numbers, with shots of one length; found {array.dtype}.", "bad_array")
    return array


def _axis_names(values: object) -> tuple[str, ...]:
    """The names that an array gives its axes, as one of xarray does."""
    names = getattr(values, "dims", None)
    return tuple(map(str, names)) if isinstance(names, tuple) else ()


def find_shots(
    shots: ArrayLike, columns: tuple[str, ...], samples: int, dt: float, axes: str | Sequence[str] | None
) -> tuple[NDArray[Any], Packing]:
    """An array of whole shots without any times that it holds, and the only way in which it fits."""
    order = parse_axes(axes)
    array = without_times(as_samples(shots), len(columns), samples, dt, overruled=order is not None)
    return array, choose_packing(array, columns, samples, order, _axis_names(shots))


def choose_packing(
    array: NDArray[Any], columns: tuple[str, ...], samples: int | None, axes: tuple[str, ...] | None,
    names: tuple[str, ...] = (),
) -> Packing:
    """The only way in which the array fits. Without `samples`, it is a fragment of one shot, of any length."""
    found = _packings(array.shape, array.dtype, columns, samples, axes, names)
    if found and array.dtype.kind == "c":
        strays = [packing.stray_imaginary_column(array) for packing in found]
        if None not in strays:
            raise RequestError(
                f"Column {columns[strays[0] or 0]!r} has an imaginary part, for which the model has no column. Complex "
                'samples are I + iQ of a channel with detection = "heterodyne".', "bad_array")
        # Two rows without imaginary parts are two columns rather than two shots of I + iQ.
        found = [packing for packing, stray in zip(found, strays) if stray is None]
        found = [packing for packing in found if not packing.layout.uses_imaginary_part] or found
    if len(found) == 1 or (found and array.size == 0):
        return found[0]

    if found:
        hints = _hints([packing.layout for packing in found])
        raise RequestError(
            f"An array of shape {array.shape} can be read in more than one way. Pass {hints}.", "bad_axes")
    search = Search(array.shape, array.dtype.kind == "c", columns, samples)
    others = search.find(None) or search.find_all(None) or search.with_several_shot_axes()
    raise RequestError(
        f"An array of shape {array.shape}" + (f", read as {','.join(axes)}," if axes else "")
        + (f", whose axes are named {','.join(names)}," if names and not axes else "")
        + f" does not fit the model, whose shots have {len(columns)} column(s) ({', '.join(columns)})"
        + (f" of {samples} samples." if samples else ".") + (f" It fits {_hints(others)}." if others else ""),
        "bad_array")


def _hints(layouts: list[Layout]) -> str:
    return " or ".join(layout.hint for layout in layouts)


@lru_cache(maxsize=256)
def _packings(
    shape: tuple[int, ...], dtype: np.dtype[Any], columns: tuple[str, ...], samples: int | None,
    axes: tuple[str, ...] | None, names: tuple[str, ...],
) -> list[Packing]:
    return [Packing(layout, dtype) for layout in Search(shape, dtype.kind == "c", columns, samples).find(axes, names)]
