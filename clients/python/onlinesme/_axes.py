"""Finds the ways in which an array's shape can be read as shots, by the rules that `sme` applies to files.

tests/vectors/layouts.json holds the two to the same rules.
"""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass, field
from typing import Iterator, NamedTuple, Sequence

from ._errors import RequestError

_NAMES = {
    "shot": "shot", "shots": "shot", "column": "column", "columns": "column", "channel": "column", "operator": "column",
    "time": "time", "sample": "time", "samples": "time", "iq": "iq",
}

# What an array's own name for an axis says, as in xarray.
_MEANINGS = {
    "time": r"(t|times?)([ _(\[/,.:-](?!stamp).*|([munpµμ]|mu|milli|micro|nano|pico)?(s|secs?|seconds?))?",
    "shot": r"(shots?|trajectory|trajectories|traj|reps?|repetitions?|rounds?|run)"
            r"([ _]?(no\.?|nr\.?|num|number|id|idx|index|#))?",
    "column": "column|channel|iq|quadrature",
}


class Placement(NamedTuple):
    """One of our axes that is longer than 1, and the axis of the array that it lies in."""

    name: str
    length: int
    axis: int


@dataclass(frozen=True)
class Layout:
    """One way to read an array."""

    placements: tuple[Placement, ...]
    """Slowest first."""

    parts: tuple[int, ...]
    """For each of the model's columns, 2 * (the array's column) + (1 for its imaginary part)."""

    shots: int
    samples: int

    order: tuple[str, ...] = field(compare=False)
    """The `axes` that asks for it."""

    @property
    def uses_imaginary_part(self) -> bool:
        return any(part % 2 for part in self.parts)

    @property
    def is_flattened(self) -> bool:
        """Whether one axis of the array runs over two of ours."""
        return len({placement.axis for placement in self.placements}) < len(self.placements)

    @property
    def hint(self) -> str:
        placed = {placement.name for placement in self.placements} | {"time"}
        return f'axes="{",".join(name for name in self.order if name in placed)}"'


def parse_axes(axes: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if axes is None:
        return None
    names: list[str] = []
    for word in axes.split(",") if isinstance(axes, str) else axes:
        name = _NAMES.get(str(word).strip().lower())
        if name is None:
            raise RequestError(f"axes takes shot, column, time and iq, not {word!r}.", "bad_axes")
        names.append("iq" if name == "column" and name in names else name)
    if any(names.count(name) > 1 for name in names if name != "shot"):
        raise RequestError(f"axes {axes!r} names an axis twice; only shot may repeat.", "bad_axes")
    return tuple(names)


@dataclass(frozen=True)
class Search:
    """An array, and what the model expects of it. Without `samples`, it is a fragment of one shot, of any length."""

    shape: tuple[int, ...]
    is_complex: bool
    columns: tuple[str, ...]
    samples: int | None

    def find(self, axes: tuple[str, ...] | None, names: tuple[str, ...] = ()) -> list[Layout]:
        """The readings in the given order of axes; or, without one, all that need no axis to be split."""
        found = self.find_all(axes)
        plain = [layout for layout in found if not layout.is_flattened]
        if axes:
            return plain or found
        return self._by_names(plain, [_meaning(name) for name in names]) if names else plain

    def find_all(self, axes: tuple[str, ...] | None) -> list[Layout]:
        """Every reading, flattened ones too."""
        orders = [axes] if axes else list(itertools.permutations(("shot", "column", "time")))
        positional = axes is not None and len(axes) == len(self.shape)
        layouts = (self._match(order, parts, positional) for parts in self._column_choices() for order in orders)
        return [layout for layout in dict.fromkeys(layouts) if layout is not None]

    def with_several_shot_axes(self) -> list[Layout]:
        """The readings in which all axes but those of time and of the columns hold shots, and there are several."""
        axes = [axis for axis, length in enumerate(self.shape) if length > 1]
        orders = (
            tuple("time" if axis == time else "column" if axis == column else "shot" for axis in axes)
            for time in [axis for axis in axes if self.shape[axis] == self.samples] or [-1]
            for column in [-1, *axes] if column != time or column == -1)
        return [
            layout for order in orders if order.count("shot") > 1
            for layout in self.find(order) if not layout.is_flattened]

    def _by_names(self, layouts: list[Layout], meanings: list[str | None]) -> list[Layout]:
        # An axis of another name may be a sweep, whose points are no repetitions.
        layouts = layouts or [
            layout for layout in self.with_several_shot_axes()
            if all(meanings[p.axis] == "shot" for p in layout.placements if p.name == "shot")]
        layouts = [
            layout for layout in layouts
            if not any(p.name == "time" and meanings[p.axis] == "shot" for p in layout.placements)]

        # An axis named time may also say when each shot was taken, so the other names only break a tie.
        agreeing = [
            layout for layout in layouts
            if all(meanings[p.axis] in (None, "column" if p.name == "iq" else p.name) for p in layout.placements)]
        return agreeing or layouts

    def _column_choices(self) -> Iterator[tuple[int, ...]]:
        count = len(self.columns)
        yield tuple(range(0, 2 * count, 2))
        is_q = [name.endswith(".Q") for name in self.columns]
        if self.is_complex and any(is_q):
            yield tuple(2 * (is_q[:i + 1].count(False) - 1) + q for i, q in enumerate(is_q))
        elif self.is_complex and count % 2 == 0:
            yield tuple(range(count))

    def _match(self, order: tuple[str, ...], parts: tuple[int, ...], positional: bool) -> Layout | None:
        # An array without shots must have the shape of one shot otherwise.
        lengths = [max(1, length) for length in self.shape]
        is_empty = 0 in self.shape
        width = parts[-1] // 2 + 1
        total = math.prod(lengths)
        samples = total // width if self.samples is None else self.samples
        if samples == 0 or total % (width * samples) != 0:
            return None
        shots = total // (width * samples)
        shot_axes = order.count("shot")
        sizes = {"time": samples, "column": width // 2 if "iq" in order else width, "iq": 2}
        if (math.prod(sizes.get(name, 1) for name in order) != width * samples or (samples > 1 and "time" not in order)
                or (shots > 1 and (is_empty or shot_axes == 0))):
            return None

        wanted: list[tuple[str, int | None]] = [
            (name, sizes[name] if name != "shot" else shots if shot_axes == 1 else lengths[at] if positional else None)
            for at, name in enumerate(order)]
        placements = _place(lengths, wanted)

        # Two neighbouring axes may hold the columns: the operator, then I and Q.
        if placements is None and "column" in order and "iq" not in order and width > 2 and width % 2 == 0:
            at = order.index("column")
            placements = _place(lengths, [*wanted[:at], ("column", width // 2), ("iq", 2), *wanted[at + 1:]])
        if placements is None:
            return None

        # Where every axis is named, a name may not slide onto its neighbour: (1, 2, T) as shot,column,time is one shot.
        if (positional and shot_axes == 1 and 1 in lengths and len(placements) == len(lengths) - lengths.count(1)
                and lengths[order.index("shot")] != shots):
            return None
        return Layout(placements, parts, 0 if is_empty else shots, samples, order)


def _place(lengths: list[int], wanted: list[tuple[str, int | None]]) -> tuple[Placement, ...] | None:
    """Each axis of the array takes the next of ours, or the next few. One without a length takes a whole axis."""
    remaining = ((axis, length) for axis, length in enumerate(lengths) if length > 1)
    placements = []
    axis = -1
    left = 1
    for name, given in wanted:
        if given == 1:
            continue
        if left == 1:
            axis, left = next(remaining, (-1, 1))
        elif name == "shot":
            return None
        length = given or left
        if left == 1 or left % length != 0:
            return None
        left //= length
        placements.append(Placement(name, length, axis))
    return tuple(placements) if left == 1 and next(remaining, None) is None else None


def _meaning(name: str) -> str | None:
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, name, re.IGNORECASE)), None)
