"""An experiment on a server."""

from __future__ import annotations

import dataclasses
import math
import numbers
import threading
import time
from typing import Any, Iterable, Iterator, Literal, Mapping, Sequence

from numpy.typing import ArrayLike, NDArray

from . import _wire
from ._connection import Connection
from ._errors import DeliveryError, NotPreciseError, RequestError, SmeError
from ._estimate import Estimate, read_estimate
from ._layout import find_shots
from ._outbox import MESSAGE_BYTES
from ._results import Delivery, ExperimentInfo, Scores, Sweep, Trace, read_info, read_scores, read_sweep, read_trace
from ._run_follower import RunFollower
from ._runs import KnownRun, RunKey
from ._source import Source
from ._sweeps import Point, pack_rows
from ._tally import Tally
from ._trajectory import Trajectory
from .v1 import estimate_pb2, experiments_pb2, monitor_pb2

_MAX_AVERAGES = 10**12


class Experiment:
    """A named model and its shots. Get one from `Lab.create` or `Lab.experiment`. Threads may share it."""

    def __init__(self, connection: Connection, info: experiments_pb2.Experiment, buffer_bytes: int) -> None:
        self._connection = connection
        self._info = read_info(info)
        self._buffer_bytes = buffer_bytes
        self._source: Source | None = None
        self._source_lock = threading.Lock()
        self._known = KnownRun(self.name, RunKey.of(info))
        self._tally = Tally(self.name)
        self._runs = RunFollower(connection, info, self._known, self._new_source)
        self._resets = 0  # begun through this object

    def __repr__(self) -> str:
        return f"<Experiment {self.name!r} on {self._connection.address}, run {self._known.run.number}>"

    @property
    def name(self) -> str:
        return self._info.name

    @property
    def delivery(self) -> Delivery:
        """What has become of the rows sent through this object."""
        source = self._source
        return dataclasses.replace(self._tally.delivery, pending=source.pending if source else 0)

    def info(self) -> ExperimentInfo:
        """The model, its sizes, the runs and the counts, as the server has them now."""
        now = self._runs.refresh(self._known.run)
        self._known.warn()
        return read_info(now)

    def send(
        self, shots: ArrayLike, setting: str | None = None, averages: int | Literal["unknown"] = 1,
        axes: str | Sequence[str] | None = None, controls: Mapping[str, ArrayLike] | None = None,
    ) -> int:
        """Queues a copy of one or many shots, and returns their number. Blocks only while the buffer is full.

        Args:
            shots: Numbers of any type. Complex samples are I + iQ where the model has two columns for them.
            setting: Which of the model's settings they were measured in.
            averages: Each row is the mean of this many shots. With a readout it may be "unknown".
            axes: Such as "shot,column,time" or "shot,shot,time"; needed only where the model's sizes do not tell.
            controls: For a readout, each control's value: one for all rows, one a row, or one for each step along an
                axis, which `axes` may name after it. A point from `suggest` brings its setting too.
        """
        known = self._resets, self._known.run.number
        if self._info.readout:
            names = tuple(control.name for control in self._info.controls)
            rows = pack_rows(shots, {} if controls is None else controls, names, len(self._info.columns), axes)
            setting = controls.setting if isinstance(controls, Point) and not setting else setting
            labels = (self._labels(setting, 1)[0], 0) if averages == "unknown" else self._labels(setting, averages)
            source, run = self._source_and_run(*known)
            step = MESSAGE_BYTES // (rows.itemsize * rows.shape[1])
            blocks: Iterable[NDArray[Any]] = (rows[first:first + step] for first in range(0, len(rows), step))
            count, description = len(rows), _wire.describe_sweep(run, *labels, names)
        elif controls:
            raise RequestError(f"The model of '{self.name}' has no [controls].", "bad_controls")
        else:
            array, packing = find_shots(shots, self._info.columns, self._info.samples, self._info.dt, axes)
            labels = self._labels(setting, averages)
            source, run = self._source_and_run(*known)
            blocks, count = packing.blocks(array, max(1, MESSAGE_BYTES // packing.shot_bytes)), packing.layout.shots
            description = _wire.describe(run, *labels, packing.sample_type, packing.time_first)
        queued = 0
        try:
            for block in blocks:
                source.add_shots(block, description)
                queued += len(block)
        except SmeError as error:
            self._forget_if_failed(source)
            error.args = (f"{error} Of this call's {count} shots, the first {queued} were queued.",)
            raise
        self._warn()
        return queued

    def suggest(self, target: str | None = None, count: int = 1) -> list[Point]:
        """The points of a sweep to measure next, equally often, given every shot sent through this object.

        They shrink the error of `target`, or of all that is not a nuisance. It works before any shot.
        """
        if not (isinstance(count, numbers.Integral) and 1 <= count < 2**31):
            raise RequestError(f"count must be a whole number from 1 to 4,096, not {count!r}.", "bad_request")
        self._settle()
        request = monitor_pb2.SuggestRequest(
            experiment=self.name, experiment_id=self._info.id, target=target or "", count=count)
        response = self._connection.call("Monitor/Suggest", request, monitor_pb2.SuggestResponse)
        self._warn()
        return [Point({c.name: p.controls[c.name] for c in self._info.controls}, p.setting) for p in response.points]

    def trajectory(self, setting: str | None = None, averages: int = 1) -> Trajectory:
        """Begins a shot that is sent in fragments. Several may be under way at once."""
        if self._info.readout:
            raise RequestError("A [readout] gives one result a shot, which has no fragments. Use send.", "bad_request")
        labels = self._labels(setting, averages)
        source, run = self._source_and_run(self._resets, self._known.run.number)
        return Trajectory(source, self._info, run, *labels)

    def flush(self, timeout: float | None = None) -> Delivery:
        """Waits until every whole shot sent so far is stored or rejected. Rejections raise a RejectedShotsWarning."""
        self._settle(timeout)
        self._warn()
        return self.delivery

    def estimate(self, estimator: str = "contrast", *, run: int | None = None) -> Estimate:
        """The estimate, with every shot sent through this object; or the final one of an earlier run.

        `estimator` is "contrast", "window" or "likelihood".
        """
        self._settle()
        before = self._known.run
        message = self._get(estimator, run or 0)
        if not run and self._runs.is_outdated(message, before):
            message = self._get(estimator, 0)
        self._warn()
        return read_estimate(message)

    def watch(self, estimator: str = "contrast", *, min_interval: float = 0) -> Iterator[Estimate]:
        """The current estimate and then each new one, at least `min_interval` seconds apart.

        A slow reader skips to the latest. It goes on across resets and restarts of the server.
        """
        request = monitor_pb2.SubscribeRequest(
            experiment=self.name, experiment_id=self._info.id, estimator=estimator, min_interval_seconds=min_interval)
        last = self._known.run
        for index, message in self._connection.subscribe("Monitor/Subscribe", request, estimate_pb2.Estimate):
            # The store can go back only between two subscriptions.
            if index == 0 and self._runs.is_outdated(message, last):
                continue
            last = RunKey.of(message)
            self._known.saw(message)
            self._known.warn()
            yield read_estimate(message)

    def wait_until(
        self, half_width: Mapping[str, float], timeout: float | None = None, estimator: str = "contrast"
    ) -> Estimate:
        """The first usable estimate of this run whose anytime intervals are as narrow as asked.

        Raises:
            NotPreciseError: After `timeout` seconds. It names the warning that stood in the way, or the width reached.
        """
        if not isinstance(half_width, Mapping):
            raise RequestError('half_width must map names to widths, such as {"alpha": 0.01}.', "bad_request")
        if timeout is not None and not timeout >= 0:
            raise RequestError(f"timeout must be a number of seconds or None, not {timeout}.", "bad_request")
        end = None if timeout is None or math.isinf(timeout) else time.monotonic() + timeout

        def request(run: int) -> monitor_pb2.WaitRequest:
            return monitor_pb2.WaitRequest(
                experiment=self.name, experiment_id=self._info.id, estimator=estimator, run=run,
                half_width={name: float(width) for name, width in half_width.items()},
                timeout_seconds=0 if end is None else max(0.001, end - time.monotonic()))

        def wait(run: int) -> estimate_pb2.Estimate:
            try:
                # The call's own deadline comes later, so that the server's explanation arrives.
                return self._connection.call(
                    "Monitor/WaitUntilPrecise", lambda: request(run), estimate_pb2.Estimate,
                    deadline=None if end is None else max(0, end - time.monotonic()) + 30,
                    patience=min(self._connection.patience, math.inf if timeout is None else timeout),
                    probe=self._runs.get)
            except NotPreciseError as error:
                error.estimate = read_estimate(self._get(estimator, run))
                raise

        try:
            return read_estimate(self._runs.in_current_run(wait))
        finally:
            self._warn()

    def history(
        self, estimator: str = "contrast", *, run: int | None = None, all_runs: bool = False, max_points: int = 2000
    ) -> list[Estimate]:
        """Earlier estimates of the current run, of one run or of all: thinned, oldest first, without matrices."""
        request = monitor_pb2.HistoryRequest(
            experiment=self.name, experiment_id=self._info.id, estimator=estimator, run=run or 0, all_runs=all_runs,
            max_points=max_points)
        response = self._connection.call("Monitor/History", request, monitor_pb2.HistoryResponse)
        return [read_estimate(message) for message in response.estimates]

    def mean_trace(self, *, max_points: int | None = None) -> list[Trace]:
        """The mean record beside the fit, for each column of each setting that has shots."""
        return [read_trace(trace) for trace in self._means(max_points).traces]

    def sweep(self, *, max_points: int | None = None) -> list[Sweep]:
        """The same for a readout: the mean result beside the fit, at each point that has shots."""
        return [read_sweep(sweep) for sweep in self._means(max_points).sweeps]

    def recent_scores(self, count: int = 1024) -> Scores:
        """The per-trajectory scores of the latest rows, at the current estimate."""
        self._settle()
        request = monitor_pb2.RecentScoresRequest(experiment=self.name, experiment_id=self._info.id, count=count)
        return read_scores(self._connection.call("Monitor/RecentScores", request, monitor_pb2.RecentScoresResponse))

    def reset(self) -> int:
        """Ends the run, with the shots sent so far, and returns the number of the next. The old result is kept."""
        self._settle()

        def end(run: int) -> experiments_pb2.Experiment:
            with self._source_lock:
                self._resets += 1
            request = experiments_pb2.ResetRequest(name=self.name, experiment_id=self._info.id, run=run)
            return self._connection.call("Experiments/Reset", request, experiments_pb2.Experiment)

        following = self._runs.in_current_run(end)
        self._known.warn()
        return int(following.run)

    def _close(self, flush: bool) -> None:
        try:
            if flush:
                self._settle()
                self._warn()
        finally:
            with self._source_lock:
                source, self._source = self._source, None
            if source is not None:
                source.close()

    def _means(self, max_points: int | None) -> monitor_pb2.MeanTraceResponse:
        self._settle()
        request = monitor_pb2.MeanTraceRequest(
            experiment=self.name, experiment_id=self._info.id, max_points=max_points or 0)
        return self._connection.call("Monitor/MeanTrace", request, monitor_pb2.MeanTraceResponse)

    def _labels(self, setting: str | None, averages: int | str) -> tuple[str, int]:
        settings = self._info.settings
        if not setting and len(settings) == 1:
            setting = settings[0]
        if setting is None or setting not in settings:
            known = "The model has no settings" if settings == ("",) else f"Pass setting= as one of {list(settings)}"
            raise RequestError(f"{known}; found {setting!r}.", "unknown_setting")
        if not (isinstance(averages, (int, numbers.Real)) and 1 <= averages <= _MAX_AVERAGES and averages % 1 == 0):
            raise RequestError(f"averages must be a whole number from 1 to 10^12, not {averages!r}.", "bad_averages")
        return setting, int(averages)

    def _source_and_run(self, resets: int, run: int) -> tuple[Source, int]:
        """The source, and the run for shots that were handed over when `_resets` and the run had these values."""
        source = self._ready_source()
        # Without a stream we hear of no resets, so a new one corrects the run; unless we have reset since.
        opened_in = source.await_first_stream()
        return source, max(run, opened_in) if resets == self._resets else run

    def _ready_source(self) -> Source:
        self._connection.owner.check()

        # A source that was refused with nothing at stake, as after a long absence, is simply replaced.
        source = self._source
        if source is not None and source.failure is not None:
            self._forget_if_failed(source)
            if isinstance(source.failure, DeliveryError):
                raise source.failure
        with self._source_lock:
            if self._source is None:
                self._source = self._new_source()
                self._runs.sends = True
            return self._source

    def _settle(self, timeout: float | None = None) -> None:
        self._connection.owner.check()
        source = self._source
        if source is None:
            return
        try:
            source.flush(timeout)
        except SmeError:
            self._forget_if_failed(source)
            raise

    def _forget_if_failed(self, source: Source) -> None:
        with self._source_lock:
            if source.failure is not None and self._source is source:
                self._source = None

    def _saw(self, message: experiments_pb2.Experiment) -> None:
        if RunKey.of(message) != self._known.run:
            self._runs.refresh(self._known.run)

    def _new_source(self) -> Source:
        return Source(self._connection, self.name, self._info.id, self._buffer_bytes, self._known, self._tally)

    def _warn(self) -> None:
        self._known.warn(stacklevel=4)
        self._tally.warn(stacklevel=4)

    def _get(self, estimator: str, run: int) -> estimate_pb2.Estimate:
        request = monitor_pb2.GetEstimateRequest(
            experiment=self.name, experiment_id=self._info.id, estimator=estimator, run=run)
        return self._connection.call("Monitor/Get", request, estimate_pb2.Estimate)
