"""The shots that the server has not yet acknowledged. The caller holds the lock."""

from __future__ import annotations

from collections import deque
from typing import Any

from numpy.typing import NDArray

from . import _wire

MESSAGE_BYTES = 512 << 10


class Parcel:
    """Shots that one acknowledgement settles: a batch, or the fragments of one trajectory."""

    __slots__ = ("first", "count", "size", "whole", "settled", "messages", "sent", "description", "pieces")

    def __init__(self, first: int, count: int, whole: bool, description: bytes = b"") -> None:
        self.first, self.count, self.whole, self.description = first, count, whole, description
        self.size = 0
        self.settled = False
        self.messages: list[bytes] = []
        self.sent = 0  # of the messages, on the current stream
        self.pieces: list[bytes] = []  # the samples of a batch that more shots may still join


class Outbox:
    def __init__(self) -> None:
        self.kept: dict[int, Parcel] = {}
        self.whole_bytes = 0
        self.unfinished_bytes = 0
        self._next_number = 0
        self._queue: deque[Parcel] = deque()

    def add_shots(self, block: NDArray[Any], description: bytes) -> None:
        """Copies shots in. They join the last batch only if it is still waiting, so joining never delays a shot."""
        count, size = len(block), block.nbytes
        last = self._queue[-1] if self._queue else None
        if 2 * size > MESSAGE_BYTES:
            parcel = Parcel(self._next_number, count, True)
            parcel.messages.append(_wire.batch(parcel.first, count, description, [block.data], size))
        elif (last is not None and last.pieces and last.description == description
              and last.first + last.count == self._next_number and last.size + size <= MESSAGE_BYTES):
            # Python raises KeyboardInterrupt at calls, so none may come between the changes from here on.
            last.pieces += [block.tobytes()]
            last.count += count
            parcel = last
        else:
            parcel = Parcel(self._next_number, count, True, description)
            parcel.pieces.append(block.tobytes())

        self._next_number += count
        parcel.size += size
        self.whole_bytes += size
        if parcel is not last:
            self.kept[parcel.first] = parcel
            self._queue.append(parcel)

    def begin_trajectory(self) -> Parcel:
        parcel = self.kept[self._next_number] = Parcel(self._next_number, 1, False)
        self._next_number += 1
        return parcel

    def add_fragment(self, parcel: Parcel, offset: int, block: NDArray[Any], description: bytes, last: bool) -> None:
        parcel.messages += [_wire.fragment(parcel.first, offset, description, [block.data], block.nbytes)]
        parcel.size += block.nbytes
        self.unfinished_bytes += block.nbytes
        if last:
            parcel.whole = True
            self.unfinished_bytes -= parcel.size
            self.whole_bytes += parcel.size
        self._queue.append(parcel)

    def take(self) -> bytes | None:
        """The next message for the current stream."""
        while self._queue:
            parcel = self._queue[0]
            if parcel.pieces:
                message = _wire.batch(parcel.first, parcel.count, parcel.description, parcel.pieces, parcel.size)
                parcel.messages, parcel.pieces = [message], []
            if parcel.sent < len(parcel.messages):
                parcel.sent += 1
                return parcel.messages[parcel.sent - 1]
            self._queue.popleft()
        return None

    def rewind(self) -> None:
        """Queues everything again, for a new stream."""
        self._queue = deque(self.kept.values())
        for parcel in self._queue:
            parcel.sent = 0

    def settle(self, first: int, count: int) -> None:
        number = first
        while number < first + count:
            parcel = self.kept.pop(number, None)
            number += parcel.count if parcel else 1
            if parcel:
                parcel.settled, parcel.messages = True, []
                if parcel.whole:
                    self.whole_bytes -= parcel.size
                else:
                    self.unfinished_bytes -= parcel.size
