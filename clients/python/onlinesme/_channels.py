"""The gRPC channel of a connection, which is replaced whenever it has lost the server.

gRPC's own reconnection will not do. It makes progress only while a call waits on the channel, or else at a poll every
5 s, and a call that is told to wait no longer says why the server cannot be reached. A new channel connects at once, or
fails with the cause.
"""

from __future__ import annotations

import threading
from collections import Counter
from contextlib import contextmanager
from typing import Any, Callable, Iterator

import grpc

from . import _fork
from ._errors import SmeError


class Channels:
    def __init__(self, dial: Callable[[], Any], owner: _fork.Owner, streams: bool = False) -> None:
        """With `streams`, a thread makes one call after another until this is closed."""
        self._dial = dial
        self._owner = owner
        self._streams = streams
        self._lock = threading.RLock()  # the garbage collector can end an abandoned watch while this is held
        self._current: Any = None
        self._calls: Counter[Any] = Counter()  # under way, on each channel that is open
        self._closed = False
        _fork.track(self)

    @property
    def is_calling(self) -> bool:
        return any(self._calls.values()) or (self._streams and not self._closed)

    @contextmanager
    def use(self) -> Iterator[Any]:
        """A channel for one call. One that was replaced is closed after its last call, so that none is cancelled."""
        self._owner.check()
        with self._lock:
            if self._closed:
                raise SmeError("The connection is closed.", "closed")
            if self._current is None:
                self._current = self._dial()
                _fork.protect(self._current)
            channel = self._current
            self._calls[channel] += 1
        lost = False
        try:
            yield channel
        except grpc.RpcError as failure:
            lost = error_word(failure) in ("", "shutting_down")
            raise
        finally:
            if not self._owner.is_ancestor:
                self._release(channel, lost)

    def hang_up_if_idle(self) -> None:
        """gRPC ends a cancelled call in the background, and only closing its channel waits for that."""
        if self._owner.is_ancestor:
            return
        with self._lock:
            if self._closed or self._current is None or self.is_calling:
                return
            channel, self._current = self._current, None
            del self._calls[channel]
        channel.close()

    def close(self) -> None:
        """Cancels all calls."""
        with self._lock:
            self._closed = True
            channels = list(self._calls)
        for channel in channels:
            channel.close()
        with self._lock:
            self._calls.clear()

    def _release(self, channel: Any, lost: bool) -> None:
        with self._lock:
            if self._closed:
                return
            if lost and channel is self._current:
                self._current = None
            self._calls[channel] -= 1
            if channel is self._current or self._calls[channel] > 0:
                return
            del self._calls[channel]
        channel.close()


def error_word(failure: Any) -> str:
    """The server's word for the cause of a failed call; empty if the failure is not the server's answer."""
    return str(dict(failure.trailing_metadata() or ()).get("onlinesme-error", ""))
