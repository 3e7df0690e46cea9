"""Reads an array as shots, by the rules that `sme` applies to files, and packs them for the wire."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import RequestError
from .v1 import ingest_pb2 as wire

_NAMES = {
    "shot": "shot", "shots": "shot", "column": "column", "columns": "column", "channel": "column", "operator": "column",
    "time": "time", "sample": "time", "samples": "time", "iq": "iq",
}

# The narrowest wire type that loses nothing, by NumPy's kind and the size of one real number.
_WIRE_TYPES = {
    "i1": ("<i2", wire.SAMPLE_TYPE_INT16), "u1": ("<i2", wire.SAMPLE_TYPE_INT16), "i2": ("<i2", wire.SAMPLE_TYPE_INT16),
    "u2": ("<u2", wire.SAMPLE_TYPE_UINT16), "i4": ("<i4", wire.SAMPLE_TYPE_INT32),
    "f2": ("<f4", wire.SAMPLE_TYPE_FLOAT32), "f4": ("<f4", wire.SAMPLE_TYPE_FLOAT32),
}

# An imaginary part this much smaller than the largest sample is a simulator's rounding error.
_IMAGINARY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Layout:
    """One way to read an array."""

    names: tuple[str, ...]
    """The axes that are longer than 1, and an axis of shots in any case."""

    lengths: tuple[int, ...]
    """Their lengths."""

    parts: tuple[int, ...]
    """For each of the model's columns, 2 * (the array's column) + (1 for its imaginary part)."""

    shots: int
    samples: int

    @property
    def uses_imaginary_part(self) -> bool:
        return any(part % 2 for part in self.parts)


class Packing:
    """Turns arrays of one shape and type into blocks of little-endian samples."""

    def __init__(self, layout: Layout, dtype: np.dtype[Any]) -> None:
        names = layout.names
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
        self._order = tuple(names.index(name) for name in order if name in names)

    def blocks(self, array: NDArray[Any], shots: int) -> Iterator[NDArray[Any]]:
        """Contiguous blocks of up to so many shots. They are views of the array where its layout allows."""
        rows = array.reshape(self.layout.lengths).transpose(self._order)
        for first in range(0, len(rows), shots):
            block = rows[first:first + shots]
            if self._complex:
                block = self._split(block)[..., self.layout.parts]
            yield np.ascontiguousarray(block, self._dtype)

    def stray_imaginary_column(self, array: NDArray[Any]) -> int | None:
        """The first of the model's columns that should be real and is not."""
        parts = self.layout.parts
        rows = array.reshape(self.layout.lengths).transpose(self._order)
        step = max(1, (1 << 20) // self.shot_bytes)
        for column in (c for c, part in enumerate(parts) if part | 1 not in parts):
            for first in range(0, len(rows), step):
                size = np.abs(self._split(rows[first:first + step])[..., parts[column]:parts[column] + 2]).max(axis=1)
                if np.any(size[:, 1] > _IMAGINARY_TOLERANCE * size[:, 0]):
                    return column
        return None

    def _split(self, block: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(block).reshape(len(block), self.layout.samples, -1).view(block.real.dtype)


def as_samples(values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        values = np.where(values.mask, np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise RequestError(f"The shots do not form an array; they may differ in length. {error}", "bad_array") from None
    if array.dtype.kind not in "iufc":
        raise RequestError(f"Expected an array of numbers, with shots of one length; found {array.dtype}.", "bad_array")
    return array


def parse_axes(axes: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if axes is None:
        return None
    names: list[str] = []
    for word in axes.split(",") if isinstance(axes, str) else axes:
        name = _NAMES.get(str(word).strip().lower())
        if name is None:
            raise RequestError(f"axes takes shot, column, time and iq, not {word!r}.", "bad_axes")
        names.append("iq" if name == "column" and name in names else name)
    if len(set(names)) < len(names):
        raise RequestError(f"axes {axes!r} names an axis twice.", "bad_axes")
    return tuple(names)


def choose_packing(
    array: NDArray[Any], columns: tuple[str, ...], samples: int | None, axes: tuple[str, ...] | None
) -> Packing:
    """The only way in which the array fits. Without `samples`, it is a fragment of one shot, of any length."""
    found = _packings(array.shape, array.dtype, columns, samples, axes)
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
        raise RequestError(
            f"An array of shape {array.shape} can be read in more than one way. Pass {_hints(found)}.", "bad_axes")
    others = _packings(array.shape, array.dtype, columns, samples, None)
    raise RequestError(
        f"An array of shape {array.shape}" + (f", read as {','.join(axes)}," if axes else "")
        + f" does not fit the model, whose shots have {len(columns)} column(s) ({', '.join(columns)})"
        + (f" of {samples} samples." if samples else ".") + (f" It fits {_hints(others)}." if others else ""),
        "bad_array")


def _hints(packings: list[Packing]) -> str:
    orders = (",".join(name for name, n in zip(p.layout.names, p.layout.lengths) if n != 1) for p in packings)
    return " or ".join(f'axes="{order}"' for order in orders)


@lru_cache(maxsize=256)
def _packings(
    shape: tuple[int, ...], dtype: np.dtype[Any], columns: tuple[str, ...], samples: int | None,
    axes: tuple[str, ...] | None,
) -> list[Packing]:
    orders = [axes] if axes else list(itertools.permutations(("shot", "column", "time")))
    layouts = (
        _match(shape, order, parts, samples, positional=axes is not None and len(axes) == len(shape))
        for parts in _column_choices(columns, dtype.kind == "c") for order in orders)
    return [Packing(layout, dtype) for layout in dict.fromkeys(layouts) if layout is not None]


def _column_choices(columns: tuple[str, ...], is_complex: bool) -> Iterator[tuple[int, ...]]:
    yield tuple(range(0, 2 * len(columns), 2))
    is_q = [name.endswith(".Q") for name in columns]
    if is_complex and any(is_q):
        yield tuple(2 * (is_q[:i + 1].count(False) - 1) + q for i, q in enumerate(is_q))
    elif is_complex and len(columns) % 2 == 0:
        yield tuple(range(len(columns)))


def _match(
    shape: tuple[int, ...], order: tuple[str, ...], parts: tuple[int, ...], samples: int | None, positional: bool
) -> Layout | None:
    width, total = parts[-1] // 2 + 1, math.prod(shape)
    shots, samples = (1, total // width) if samples is None else (total // (width * samples), samples)
    if samples == 0 or shots * width * samples != total:
        return None
    if positional and "shot" in order and shape[order.index("shot")] != shots:
        return None

    # Two neighbouring axes may hold the columns: the operator, then I and Q.
    choices = [order]
    if "column" in order and "iq" not in order:
        at = order.index("column") + 1
        choices.append(order[:at] + ("iq",) + order[at:])
    for choice in choices:
        length = {"shot": shots, "time": samples, "column": width, "iq": 2}
        if "iq" in choice:
            length["column"] = width // 2 if width % 2 == 0 else -1
        names = tuple(name for name in choice if length[name] != 1)
        fits = [length[name] for name in names] == [n for n in shape if n != 1]
        if fits and all(name in choice or length[name] == 1 for name in ("shot", "time")):
            names = names if "shot" in names else ("shot", *names)
            return Layout(names, tuple(length[name] for name in names), parts, shots, samples)
    return None
