"""One source's ingest stream, which a background thread keeps open. See ingest.proto for the protocol."""

from __future__ import annotations

import threading
import time
import uuid
from typing import Any, Callable, Iterator

import grpc
from numpy.typing import NDArray

from . import _wire
from ._connection import Connection, Outage
from ._errors import DeliveryError, RequestError, SmeError, UnavailableError
from ._outbox import Outbox, Entry
from ._runs import KnownRun
from ._tally import Tally
from .v1 import ingest_pb2 as wire


class Source:
    """Delivers shots exactly once: it keeps each until it is acknowledged, and resends after a broken stream."""

    def __init__(
        self, connection: Connection, experiment: str, experiment_id: str, buffer_bytes: int,
        known: KnownRun, tally: Tally,
    ) -> None:
        # On a shared connection, a stream that is held back would use up the flow-control window of all calls.
        self._connection = connection.another()
        self.owner = connection.owner
        self._open = wire.Open(experiment=experiment, experiment_id=experiment_id, source=uuid.uuid4().hex)
        self._buffer_bytes = buffer_bytes
        self._known = known
        self._tally = tally
        self._outbox = Outbox()
        self._outage = Outage()
        self._lock = threading.Lock()
        self._work = threading.Condition(self._lock)  # wakes the writer
        self._progress = threading.Condition(self._lock)  # wakes callers
        self._stream = 0  # tells the writer of a broken stream to stop
        self._opened = False
        self._first_run = 0
        self._flush_wanted = False
        self._closing = threading.Event()
        self.failure: SmeError | None = None
        self._thread = threading.Thread(target=self._run, name=f"onlinesme {experiment}", daemon=True)
        self._thread.start()

    @property
    def pending(self) -> int:
        self.owner.check()
        with self._lock:
            return sum(entry.count for entry in self._outbox.kept.values())

    def await_first_stream(self) -> int:
        """Returns the run that was current when it opened."""
        if not self._open.store_id:
            with self._lock:
                self._wait(lambda: bool(self._open.store_id))
        return self._first_run

    def add_shots(self, block: NDArray[Any], description: bytes) -> None:
        with self._lock:
            self._wait(self._has_room)
            self._work.notify_all()
            self._outbox.add_shots(block, description)

    def begin_trajectory(self) -> Entry:
        with self._lock:
            return self._outbox.begin_trajectory()

    def add_fragment(self, entry: Entry, offset: int, block: NDArray[Any], description: bytes, last: bool) -> None:
        with self._lock:
            self._wait(self._has_room)
            if not entry.messages and self._outbox.unfinished_bytes > self._buffer_bytes:
                raise RequestError("Unfinished trajectories fill the buffer. Finish some, or enlarge it.", "limit")
            if not entry.settled:
                self._outbox.add_fragment(entry, offset, block, description, last)
                self._work.notify_all()

    def flush(self, timeout: float | None) -> None:
        """Waits for the whole shots queued so far; other threads may go on adding more."""
        with self._lock:
            waiting = [entry for entry in self._outbox.kept.values() if entry.whole]
            if waiting or isinstance(self.failure, DeliveryError):
                self._flush_wanted = True
                self._work.notify_all()
                self._wait(lambda: all(entry.settled for entry in reversed(waiting)), timeout)

    def close(self) -> None:
        """Retires if every whole shot is settled, and otherwise just hangs up."""
        with self._lock:
            self._closing.set()
            retiring = self._opened and self._outbox.whole_bytes == 0
            self._work.notify_all()
            self._progress.notify_all()
        if retiring:
            self._thread.join(5)
        self._connection.close()

    def _has_room(self) -> bool:
        return self._outbox.whole_bytes < self._buffer_bytes

    def _wait(self, done: Callable[[], bool], timeout: float | None = None) -> None:
        start = time.monotonic()
        while self.failure is None and not self._closing.is_set():
            if done():
                return
            waited = time.monotonic() - start
            patience = self._connection.patience if timeout is None else timeout
            away = self._outage.error is not None and self._outage.seconds >= patience
            if waited >= patience and (away or timeout is not None):
                count = sum(entry.count for entry in self._outbox.kept.values())
                raise UnavailableError(
                    f"After {waited:.3g} s, {count} shots are not acknowledged. "
                    f"{self._outage.error or 'The server is busy.'}", "timeout")
            self._progress.wait(0.05)
        raise self.failure or SmeError("The connection is closed.", "closed")

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                for response in self._connection.exchange("Ingest/Stream", self._requests(self._stream)):
                    self._receive(wire.IngestResponse.FromString(response))
                error: SmeError = UnavailableError("The server ended the stream.", "unavailable")
            except grpc.RpcError as failure:
                error = self._connection.translate(failure)
            except Exception as failure:  # callers would otherwise wait for ever
                error = SmeError(f"The stream failed: {failure!r}", "internal")

            with self._lock:
                self._stream += 1
                self._opened = False
                self._outage.note(error)
                # A server that is going down can break a TLS handshake too.
                if not isinstance(error, UnavailableError) and error.code != "tls":
                    self.failure = self._explain(error)
                self._work.notify_all()
                self._progress.notify_all()
            if self.failure is not None:
                self._connection.close()
                return
            self._closing.wait(self._outage.pause)

    def _explain(self, error: SmeError) -> SmeError:
        count = sum(entry.count for entry in self._outbox.kept.values())
        if count == 0:
            return error
        failure = DeliveryError(f"{error} {count} shots were not acknowledged, and will not be resent.", error.code)
        failure.unconfirmed = count
        return failure

    def _receive(self, response: wire.IngestResponse) -> None:
        with self._lock:
            news: Any = response.opened if response.HasField("opened") else response.acknowledgement
            if response.opened.went_back:
                self._known.note_losses(response.opened.went_back)
            self._known.saw(news)
            self._tally.add(response)
            self._open.receipt = news.receipt or self._open.receipt
            if response.HasField("opened"):
                self._first_run = self._first_run or response.opened.run
                self._open.store_id = response.opened.store_id
                self._opened = True
                self._outbox.rewind()
                self._work.notify_all()
            for settled in response.acknowledgement.settled:
                self._outbox.settle(settled.first, settled.count)

            # A server that takes the stream but cannot store shots is still away.
            cannot_store = self._outage.error is not None and self._outage.error.code == "store_failed"
            if response.acknowledgement.settled or not cannot_store:
                self._outage.end()
            self._progress.notify_all()

    def _requests(self, stream: int) -> Iterator[bytes]:
        """Runs on gRPC's thread, which asks for each message when the last has gone out."""
        with self._lock:
            self._open.known_run, self._open.known_run_id = self._known.run
            opening = wire.IngestRequest(open=self._open).SerializeToString()
        yield opening
        while True:
            with self._lock:
                while (message := self._next_message(stream)) is None:
                    if stream != self._stream:
                        return
                    self._work.wait()
            yield message
            if message is _wire.RETIRE:
                return

    def _next_message(self, stream: int) -> bytes | None:
        if stream != self._stream or not self._opened:
            return None
        if self._closing.is_set():
            return _wire.RETIRE if self._outbox.whole_bytes == 0 else None
        message = self._outbox.take()
        if message is None and self._flush_wanted:
            self._flush_wanted = False
            return _wire.FLUSH
        return message
