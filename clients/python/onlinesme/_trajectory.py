"""A shot that is sent while it is being measured."""

from __future__ import annotations

from typing import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _wire
from ._errors import RequestError
from ._layout import as_samples, choose_packing, parse_axes
from ._outbox import Entry
from ._results import ExperimentInfo
from ._source import Source


class Trajectory:
    """One shot, sent in fragments. It counts when its last sample arrives. Get one from `Experiment.trajectory`."""

    def __init__(self, source: Source, info: ExperimentInfo, run: int, setting: str, averages: int) -> None:
        self._source = source
        self._columns = info.columns
        self._labels = (run, setting, averages)
        self._missing = np.ones(info.samples, bool)
        self._next = 0
        self._entry: Entry | None = None

    @property
    def remaining(self) -> int:
        """The samples per column that have not been sent."""
        return int(np.count_nonzero(self._missing))

    def send(self, samples: ArrayLike, *, offset: int | None = None, axes: str | Sequence[str] | None = None) -> None:
        """Queues a copy of some time samples of all columns.

        They follow the last fragment, unless `offset` gives the index of the first. `axes` is "column,time" or
        "time,column", and is needed only where the sizes do not tell.
        """
        self._source.owner.check()
        array = as_samples(samples)
        if array.size == 0:
            return
        packing = choose_packing(array, self._columns, None, parse_axes(axes))
        start = self._next if offset is None else int(offset)
        end = start + packing.layout.samples
        if start < 0 or end > len(self._missing):
            raise RequestError(
                f"Samples {start} to {end - 1} lie outside the record, which has {len(self._missing)}.", "bad_array")
        new = int(np.count_nonzero(self._missing[start:end]))
        if new > 0:
            self._entry = self._entry or self._source.begin_trajectory()
            description = _wire.describe(*self._labels, packing.sample_type, packing.time_first)
            self._source.add_fragment(
                self._entry, start, next(packing.blocks(array, 1)), description, last=new == self.remaining)
        self._missing[start:end] = False
        self._next = end
