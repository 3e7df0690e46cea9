"""The shots that the server has not yet acknowledged. The caller holds the lock."""

from __future__ import annotations

from collections import deque
from typing import Any

from numpy.typing import NDArray

from . import _wire

MESSAGE_BYTES = 512 << 10


class Entry:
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
        self.kept: dict[int, Entry] = {}
        self.whole_bytes = 0
        self.unfinished_bytes = 0
        self._next_number = 0
        self._queue: deque[Entry] = deque()

    def add_shots(self, block: NDArray[Any], description: bytes) -> None:
        """Copies shots in. They join the last batch only if it is still waiting, so joining never delays a shot."""
        count, size = len(block), block.nbytes
        last = self._queue[-1] if self._queue else None
        if 2 * size > MESSAGE_BYTES:
            entry = Entry(self._next_number, count, True)
            entry.messages.append(_wire.batch(entry.first, count, description, [block.data], size))
        elif (last is not None and last.pieces and last.description == description
              and last.first + last.count == self._next_number and last.size + size <= MESSAGE_BYTES):
            # Python raises KeyboardInterrupt at calls, so none may come between the changes from here on.
            last.pieces += [block.tobytes()]
            last.count += count
            entry = last
        else:
            entry = Entry(self._next_number, count, True, description)
            entry.pieces.append(block.tobytes())

        self._next_number += count
        entry.size += size
        self.whole_bytes += size
        if entry is not last:
            self.kept[entry.first] = entry
            self._queue.append(entry)

    def begin_trajectory(self) -> Entry:
        entry = self.kept[self._next_number] = Entry(self._next_number, 1, False)
        self._next_number += 1
        return entry

    def add_fragment(self, entry: Entry, offset: int, block: NDArray[Any], description: bytes, last: bool) -> None:
        entry.messages += [_wire.fragment(entry.first, offset, description, [block.data], block.nbytes)]
        entry.size += block.nbytes
        self.unfinished_bytes += block.nbytes
        if last:
            entry.whole = True
            self.unfinished_bytes -= entry.size
            self.whole_bytes += entry.size
        self._queue.append(entry)

    def take(self) -> bytes | None:
        """The next message for the current stream."""
        while self._queue:
            entry = self._queue[0]
            if entry.pieces:
                message = _wire.batch(entry.first, entry.count, entry.description, entry.pieces, entry.size)
                entry.messages, entry.pieces = [message], []
            if entry.sent < len(entry.messages):
                entry.sent += 1
                return entry.messages[entry.sent - 1]
            self._queue.popleft()
        return None

    def rewind(self) -> None:
        """Queues everything again, for a new stream."""
        self._queue = deque(self.kept.values())
        for entry in self._queue:
            entry.sent = 0

    def settle(self, first: int, count: int) -> None:
        number = first
        while number < first + count:
            entry = self.kept.pop(number, None)
            number += entry.count if entry else 1
            if entry:
                entry.settled, entry.messages = True, []
                if entry.whole:
                    self.whole_bytes -= entry.size
                else:
                    self.unfinished_bytes -= entry.size
