"""Shots that carry their own identity, so that the archive can be checked shot by shot.

The records are simulated ones, rounded to sixteenths. The last sample holds 2 x number + client in its 24 bits below
that. Every 499th shot holds a NaN there instead, and must be rejected.
"""
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CASE = Path(__file__).resolve().parents[2] / "tests" / "cases" / "coarse-bins"
CLIENTS = ("Python", ".NET")
RECORDS: NDArray[np.float64] = np.round(16 * np.load(CASE / "shots.npy")[:1000].astype(float)) / 16


def is_bad(numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.asarray(numbers % 499 == 498)


def make(client: int, numbers: NDArray[np.int64]) -> NDArray[np.float64]:
    shots: NDArray[np.float64] = RECORDS[numbers % len(RECORDS)]
    shots[:, -1] += np.where(is_bad(numbers), np.nan, (2 * numbers + client) / 2**28)
    return shots


def identify(shots: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The client and the number of each shot."""
    identity = (shots[:, -1] * 2**28).astype(np.int64) % 2**24
    return identity % 2, identity // 2
