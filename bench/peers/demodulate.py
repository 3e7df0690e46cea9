"""The seconds a shot that NumPy takes to demodulate and decimate: demodulate.py COUNTS OUR_RESULT CARRIER DT WIDTH

The matrices are built here, for a record of whole blocks that starts at t = 0 and has a fitted offset.
"""
import json
import sys
import time
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
BATCHES = (4, 16, 64, 256, 1024)


def block_waves(carrier: float, dt: float, width: int) -> Array:
    """[sample, 2]: the carrier's cosine and sine about a block's middle, each of unit length."""
    angle = 2 * np.pi * carrier * dt * (np.arange(width) - (width - 1) / 2)
    waves = np.stack([np.cos(angle), -np.sin(angle)], axis=1)
    unit: Array = waves / np.linalg.norm(waves, axis=0)
    return unit


def to_envelope(sums: Array, carrier: float, dt: float, width: int) -> Array:
    """From the sums [row, block, 2] to I and then Q of each block, in units of the noise."""
    middles = (np.arange(sums.shape[1]) + 0.5) * width * dt
    envelope = (sums[..., 0] + 1j * sums[..., 1]) * np.exp(-2j * np.pi * carrier * middles) * np.sqrt(dt)
    return np.hstack([envelope.real, envelope.imag])


def whole_map(samples: int, carrier: float, dt: float, width: int) -> Array:
    """[sample, result]. The last result is along the part of a constant that the blocks miss."""
    sums = np.eye(samples).reshape(samples, -1, width) @ block_waves(carrier, dt, width)
    blocks = to_envelope(sums, carrier, dt, width)
    missed = 1 - blocks @ blocks.sum(axis=0) / dt
    return np.column_stack([blocks, missed / np.linalg.norm(missed) * np.sqrt(dt)])


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(15):
        began = time.perf_counter()
        for _ in range(repeats):
            work()
        times.append((time.perf_counter() - began) / repeats)
    return float(np.median(times))


def fastest(counts: Array, matrix: Array) -> dict[str, float]:
    """The best over batch sizes, the matrix's order in memory and the product's, with the conversion and without."""
    best = {"float32": np.inf, "int16": np.inf}
    for batch in BATCHES:
        integers = np.resize(counts, (batch, counts.shape[1])).reshape(-1, len(matrix))
        floats = integers.astype(np.float32)
        for ordered in np.ascontiguousarray(matrix), np.asfortranarray(matrix):
            for left, right in (floats, ordered), (ordered.T, floats.T):
                out = left @ right

                def product() -> None:
                    np.dot(left, right, out=out)

                def converted() -> None:
                    np.copyto(floats, integers)
                    np.dot(left, right, out=out)

                for key, work in ("float32", product), ("int16", converted):
                    best[key] = min(best[key], median_seconds(work, max(1, 512 // batch)) / batch)
    return best


def main() -> None:
    counts, ours = np.load(sys.argv[1]).astype(np.int16), np.load(sys.argv[2])
    carrier, dt, width = float(sys.argv[3]), float(sys.argv[4]), int(sys.argv[5])
    floats = counts.astype(np.float32)
    whole = whole_map(counts.shape[1], carrier, dt, width).astype(np.float32)

    # Far less work, but only part of the job: the turn by each block's phase and the offset's direction are not timed.
    waves = block_waves(carrier, dt, width).astype(np.float32)
    blocks = to_envelope((floats.reshape(-1, width) @ waves).reshape(len(counts), -1, 2), carrier, dt, width)
    print(json.dumps({
        "One product": {**fastest(counts, whole), "difference": np.abs(floats @ whole - ours).max()},
        "The blocks' sums alone": {**fastest(counts, waves), "difference": np.abs(blocks - ours[:, :-1]).max()},
    }))


if __name__ == "__main__":
    main()
