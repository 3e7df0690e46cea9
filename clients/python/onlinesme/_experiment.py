"""An experiment on a server."""

from __future__ import annotations

import dataclasses
import math
import numbers
import threading
import time
import warnings
from collections import Counter
from typing import Iterator, Mapping, Sequence

from numpy.typing import ArrayLike

from . import _fork, _wire
from ._connection import Connection
from ._errors import DeliveryError, NotPreciseError, RejectedShotsWarning, RequestError, SmeError
from ._estimate import Estimate, read_estimate
from ._layout import find_shots
from ._outbox import MESSAGE_BYTES
from ._results import Delivery, ExperimentInfo, Rejection, Scores, Trace, read_info, read_scores, read_trace
from ._source import Source
from ._trajectory import Trajectory
from .v1 import estimate_pb2, experiments_pb2, ingest_pb2, monitor_pb2

_MAX_AVERAGES = 10**12
_KEPT_REJECTIONS = 100


class Experiment:
    """A named model and its shots. Get one from `Lab.create` or `Lab.experiment`. Threads may share it."""

    def __init__(self, connection: Connection, info: ExperimentInfo, buffer_bytes: int) -> None:
        self._connection = connection
        self._info = info
        self._buffer_bytes = buffer_bytes
        self._source: Source | None = None
        self._source_lock = threading.Lock()
        self._lock = threading.Lock()  # for what follows, which the stream's thread writes
        self._run = info.run
        self._resets = 0  # begun through this object
        self._delivery = Delivery()
        self._unreported: Counter[str] = Counter()

    def __repr__(self) -> str:
        return f"<Experiment {self.name!r} on {self._connection.address}, run {self._run}>"

    @property
    def name(self) -> str:
        return self._info.name

    @property
    def delivery(self) -> Delivery:
        """What has become of the rows sent through this object."""
        source = self._source
        return dataclasses.replace(self._delivery, pending=source.pending if source else 0)

    def info(self) -> ExperimentInfo:
        """The model, its sizes, the runs and the counts, as the server has them now."""
        request = experiments_pb2.GetExperimentRequest(name=self.name, experiment_id=self._info.id)
        return self._saw(self._connection.call("Experiments/Get", request, experiments_pb2.Experiment))

    def send(
        self, shots: ArrayLike, setting: str | None = None, averages: int = 1, axes: str | Sequence[str] | None = None
    ) -> int:
        """Queues a copy of one or many shots, and returns their number. Blocks only while the buffer is full.

        Args:
            shots: Numbers of any type. Complex samples are I + iQ where the model has two columns for them.
            setting: Which of the model's settings they were measured in.
            averages: Each row is the mean of this many shots.
            axes: Such as "shot,column,time" or "shot,shot,time"; needed only where the model's sizes do not tell.
        """
        known = self._resets, self._run
        array, packing = find_shots(shots, self._info.columns, self._info.samples, self._info.dt, axes)
        labels = self._labels(setting, averages)
        source, run = self._source_and_run(*known)
        description = _wire.describe(run, *labels, packing.sample_type, packing.time_first)
        queued = 0
        try:
            for block in packing.blocks(array, max(1, MESSAGE_BYTES // packing.shot_bytes)):
                source.add_shots(block, description)
                queued += len(block)
        except SmeError as error:
            self._forget_if_failed(source)
            error.args = (f"{error} Of this call's {packing.layout.shots} shots, the first {queued} were queued.",)
            raise
        if self._unreported:
            self._report_rejections()
        return queued

    def trajectory(self, setting: str | None = None, averages: int = 1) -> Trajectory:
        """Begins a shot that is sent in fragments. Several may be under way at once."""
        labels = self._labels(setting, averages)
        source, run = self._source_and_run(self._resets, self._run)
        return Trajectory(source, self._info, run, *labels)

    def flush(self, timeout: float | None = None) -> Delivery:
        """Waits until every whole shot sent so far is stored or rejected. Rejections raise a RejectedShotsWarning."""
        self._settle(timeout)
        self._report_rejections()
        return self.delivery

    def estimate(self, estimator: str = "contrast", *, run: int | None = None) -> Estimate:
        """The estimate, with every shot sent through this object; or the final one of an earlier run.

        `estimator` is "contrast", "window" or "likelihood".
        """
        self._settle()
        self._report_rejections()
        return self._get(estimator, run or 0)

    def watch(self, estimator: str = "contrast", *, min_interval: float = 0) -> Iterator[Estimate]:
        """The current estimate and then each new one, at least `min_interval` seconds apart.

        A slow reader skips to the latest. It goes on across resets and restarts of the server.
        """
        request = monitor_pb2.SubscribeRequest(
            experiment=self.name, experiment_id=self._info.id, estimator=estimator, min_interval_seconds=min_interval)
        for message in self._connection.subscribe("Monitor/Subscribe", request, estimate_pb2.Estimate):
            yield self._read(message)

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
        run = self.info().run

        def request() -> monitor_pb2.WaitRequest:
            return monitor_pb2.WaitRequest(
                experiment=self.name, experiment_id=self._info.id, estimator=estimator, run=run,
                half_width={name: float(width) for name, width in half_width.items()},
                timeout_seconds=0 if end is None else max(0.001, end - time.monotonic()))

        try:
            # The call's own deadline comes later, so that the server's explanation arrives.
            return self._read(self._connection.call(
                "Monitor/WaitUntilPrecise", request, estimate_pb2.Estimate,
                deadline=None if end is None else end - time.monotonic() + 30,
                patience=min(self._connection.patience, math.inf if timeout is None else timeout)))
        except NotPreciseError as error:
            error.estimate = self._get(estimator, run)
            raise
        finally:
            self._report_rejections()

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
        self._settle()
        request = monitor_pb2.MeanTraceRequest(
            experiment=self.name, experiment_id=self._info.id, max_points=max_points or 0)
        response = self._connection.call("Monitor/MeanTrace", request, monitor_pb2.MeanTraceResponse)
        return [read_trace(trace) for trace in response.traces]

    def recent_scores(self, count: int = 1024) -> Scores:
        """The per-trajectory scores of the latest rows, at the current estimate."""
        self._settle()
        request = monitor_pb2.RecentScoresRequest(experiment=self.name, experiment_id=self._info.id, count=count)
        return read_scores(self._connection.call("Monitor/RecentScores", request, monitor_pb2.RecentScoresResponse))

    def reset(self) -> int:
        """Ends the run, with the shots sent so far, and returns the number of the next. The old result is kept."""
        self._settle()
        request = experiments_pb2.ResetRequest(name=self.name, experiment_id=self._info.id, run=self.info().run)
        with self._lock:
            self._resets += 1
        return self._saw(self._connection.call("Experiments/Reset", request, experiments_pb2.Experiment)).run

    def _close(self, flush: bool) -> None:
        try:
            if flush:
                self._settle()
                self._report_rejections()
        finally:
            with self._source_lock:
                source, self._source = self._source, None
            if source is not None:
                source.close()

    def _labels(self, setting: str | None, averages: int) -> tuple[str, int]:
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
        """The source, and the run for shots that were handed over when `_resets` and `_run` had these values."""
        source = self._ready_source()
        # Without a stream we hear of no resets, so a new one corrects the run; unless we have reset since.
        opened_in = source.await_first_stream()
        return source, max(run, opened_in) if resets == self._resets else run

    def _ready_source(self) -> Source:
        _fork.check()

        # A source that was refused with nothing at stake, as after a long absence, is simply replaced.
        source = self._source
        if source is not None and source.failure is not None:
            self._forget_if_failed(source)
            if isinstance(source.failure, DeliveryError):
                raise source.failure
        with self._source_lock:
            if self._source is None:
                self._source = Source(self._connection, self.name, self._info.id, self._buffer_bytes, self._on_response)
            return self._source

    def _settle(self, timeout: float | None = None) -> None:
        _fork.check()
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

    def _on_response(self, response: ingest_pb2.IngestResponse) -> None:
        news = response.acknowledgement
        with self._lock:
            self._run = max(self._run, response.opened.run, news.run)
            rejections = tuple(Rejection(r.first, r.count, r.code, r.reason) for r in news.rejections)
            self._delivery = Delivery(
                delivered=self._delivery.delivered + news.accepted + news.duplicates,
                rejected=self._delivery.rejected + news.rejected,
                rejections=(self._delivery.rejections + rejections)[-_KEPT_REJECTIONS:])
            for rejection in rejections:
                self._unreported[rejection.code] += rejection.count
            if unexplained := news.rejected - sum(rejection.count for rejection in rejections):
                self._unreported["more"] += unexplained

    def _report_rejections(self) -> None:
        with self._lock:
            counts, self._unreported = self._unreported, Counter()
            delivery = self._delivery
        if counts:
            reasons = {r.code: f"{r.code} (shot {r.first}: {r.reason})" for r in delivery.rejections}
            warnings.warn(
                f"{self.name}: the server rejected {sum(counts.values())} shot(s), {delivery.rejected} in all: "
                + "; ".join(f"{count} {reasons.get(code, code)}" for code, count in counts.items()),
                RejectedShotsWarning, stacklevel=3)

    def _get(self, estimator: str, run: int) -> Estimate:
        request = monitor_pb2.GetEstimateRequest(
            experiment=self.name, experiment_id=self._info.id, estimator=estimator, run=run)
        return self._read(self._connection.call("Monitor/Get", request, estimate_pb2.Estimate))

    def _read(self, message: estimate_pb2.Estimate) -> Estimate:
        self._note_run(message.run)
        return read_estimate(message)

    def _saw(self, message: experiments_pb2.Experiment) -> ExperimentInfo:
        self._note_run(message.run)
        return read_info(message)

    def _note_run(self, run: int) -> None:
        with self._lock:
            self._run = max(self._run, run)
