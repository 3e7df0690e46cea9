"""What a client knows of an experiment's runs, and how it notices that the server's store has gone back."""

from __future__ import annotations

import threading
import warnings
from typing import Any, NamedTuple

from ._errors import StoreRestoredWarning
from .v1 import experiments_pb2

_LATEST_RUNS = 1000  # the server lists all of these, and only some of the runs before


class RunKey(NamedTuple):
    """A run, as a response named it. The id is empty in a cluster."""

    number: int
    id: str

    @staticmethod
    def of(message: Any) -> RunKey:
        return RunKey(message.run, message.run_id)

    def was_cut(self, now: experiments_pb2.Experiment) -> bool:
        """Whether a restore, and not a reset, has put an end to this run, as a later description shows."""
        if self.number > now.run:
            return True
        if not (self.id and now.run_id and now.runs) or self.number < now.runs[0].number:
            return False
        ids: dict[int, str] = {run.number: run.id for run in now.runs}
        if sum(number > self.number for number in ids) >= _LATEST_RUNS:
            return ids.get(self.number, self.id) != self.id
        # The server skips the numbers of lost runs, so a gap follows the run that was restored.
        return ids.get(self.number) != self.id or (self.number < now.run and self.number + 1 not in ids)


class KnownRun:
    """The highest run that any response has named, and the losses that the user has still to hear of."""

    def __init__(self, name: str, run: RunKey) -> None:
        self.run = run
        self._name = name
        self._lock = threading.Lock()
        self._reported: RunKey | None = None
        self._news: list[str] = []

    def saw(self, message: Any) -> None:
        with self._lock:
            if message.run > self.run.number:
                self.run = RunKey.of(message)

    def note_losses(self, went_back: str) -> None:
        """Keeps the server's own account, which it gives when a stream opens."""
        with self._lock:
            self._reported = self.run
            self._news.append(went_back)

    def note_cut(self, run: RunKey, current: int) -> None:
        with self._lock:
            if run != self._reported:
                self._reported = run
                self._news.append(
                    f"The server's store has gone back, as after a restore: '{self._name}' was in run {run.number}, "
                    f"and is now in run {current}.")

    def warn(self, stacklevel: int = 3) -> None:
        """Tells the user of the losses since the last time."""
        if self._news:
            with self._lock:
                news, self._news = self._news, []
            for text in news:
                warnings.warn(text, StoreRestoredWarning, stacklevel=stacklevel)
