"""Encodes messages around their samples. Going through protobuf would copy the samples three times rather than once."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Sequence

from .v1 import ingest_pb2 as wire

FLUSH: bytes = wire.IngestRequest(flush=wire.Flush()).SerializeToString()
RETIRE: bytes = wire.IngestRequest(retire=wire.Retire()).SerializeToString()

_BATCH, _FRAGMENT, _DATA = b"\x12", b"\x1a", b"\x42"


@lru_cache(maxsize=1024)
def describe(run: int, setting: str, averages: int, sample_type: Any, time_first: bool) -> bytes:
    """The fields that Batch and Fragment share, which have the same numbers in both."""
    axes = [wire.AXIS_SHOT, wire.AXIS_TIME, wire.AXIS_COLUMN] if time_first else []
    fields = wire.Batch(run=run, setting=setting, averages=averages, sample_type=sample_type, axes=axes)
    return bytes(fields.SerializeToString())


@lru_cache(maxsize=1024)
def describe_sweep(run: int, setting: str, averages: int, controls: tuple[str, ...]) -> bytes:
    """For rows that begin with their controls. Averages of 0 are unknown."""
    fields = wire.Batch(
        run=run, setting=setting, averages=averages, averages_unknown=averages == 0, controls=controls,
        sample_type=wire.SAMPLE_TYPE_FLOAT64)
    return bytes(fields.SerializeToString())


def batch(first: int, count: int, description: bytes, data: Sequence[Any], size: int) -> bytes:
    return _request(_BATCH, first, count, description, data, size)


def fragment(number: int, offset: int, description: bytes, data: Sequence[Any], size: int) -> bytes:
    return _request(_FRAGMENT, number, offset, description, data, size)


def _request(kind: bytes, field1: int, field2: int, description: bytes, data: Sequence[Any], size: int) -> bytes:
    head = b"".join((b"\x08", _varint(field1), b"\x10", _varint(field2), description, _DATA, _varint(size)))
    return b"".join((kind, _varint(len(head) + size), head, *data))


def _varint(value: int) -> bytearray:
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return encoded
