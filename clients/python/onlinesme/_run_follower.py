"""Carries an experiment's calls across a restore of the server's store."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import Callable, TypeVar

from ._connection import Connection
from ._errors import AccessError, SmeError
from ._runs import KnownRun, RunKey
from ._source import Source
from .v1.estimate_pb2 import Estimate
from .v1.experiments_pb2 import Experiment, GetExperimentRequest

Answer = TypeVar("Answer", Estimate, Experiment)


class RunFollower:
    def __init__(
        self, connection: Connection, experiment: Experiment, known: KnownRun, new_source: Callable[[], Source]
    ) -> None:
        self._connection = connection
        self._request = GetExperimentRequest(name=experiment.name, experiment_id=experiment.id)
        self._known = known
        self._new_source = new_source
        self.sends = False

    def get(self, patience: float | None = None) -> Experiment:
        return self._connection.call("Experiments/Get", self._request, Experiment, patience=patience)

    def refresh(self, before: RunKey, steering: bool = False) -> Experiment:
        """The experiment as it is now, checked against a run that was known earlier.

        A server that has lost that run unawares is told so by a stream, and then ends its restored run. A mere reader,
        which neither `sends` nor is `steering` by resets and waits, leaves it alone.
        """
        now = self.get()
        if before.was_cut(now):
            if now.run <= before.number and (steering or self.sends):
                with closing(self._new_source()) as source, suppress(AccessError):
                    source.await_first_stream()
                now = self.get()
            self._known.note_cut(before, now.run)
        self._known.saw(now)
        return now

    def is_outdated(self, estimate: Estimate, before: RunKey) -> bool:
        """Looks into a change of run, which may be a restore, and says whether the server has gone on since."""
        return RunKey.of(estimate) != before and self.refresh(before).run > estimate.run

    def in_current_run(self, call: Callable[[int], Answer]) -> Answer:
        """Makes a call that names the current run, and makes it again in the next if a restore cuts that one short."""
        now = self.refresh(self._known.run, steering=True)
        while True:
            run = RunKey.of(now)
            try:
                answer = call(run.number)
            except SmeError as error:
                if error.code != "run_changed" or not run.was_cut(now := self.refresh(run, steering=True)):
                    raise
                continue
            was_cut = run.was_cut(answer) if isinstance(answer, Experiment) else answer.run_id != run.id
            if not was_cut:
                self._known.saw(answer)
                return answer
            now = self.refresh(run, steering=True)
