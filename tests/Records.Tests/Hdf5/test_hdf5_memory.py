"""`sme fit` reads HDF5 and netCDF files in pieces, so a file ten times as large takes no more memory."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable

import h5py
import netCDF4
import numpy as np
import pytest

SAMPLES = 100
SHOTS = 50_000
MODEL = f"""[parameters]
omega = {{ min = 1, max = 8 }}

[system]
hamiltonian = "omega / 2 * sigmax()"
initial_state = "basis(2, 0)"

[[channels]]
operator = "0.5 * sigmaz()"

[record]
dt = 0.05
samples = {SAMPLES}
values = "current"
"""

# A process inherits the peak of the one that starts it, so a small one must do that.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

# The same shots again and again, as only the memory is of interest.
BLOCK = np.round(np.cos(4 * .05 * np.arange(SAMPLES)) + np.random.default_rng(1).normal(0, 4.5, (SHOTS, SAMPLES)), 1)


def fill(array: Any, repeats: int, block: Any = BLOCK) -> None:
    for k in range(repeats):
        array[k * SHOTS:(k + 1) * SHOTS] = block


def compressed(path: Path, repeats: int) -> None:
    with h5py.File(path, "w") as file:
        fill(file.create_dataset("x", (repeats * SHOTS, SAMPLES), "f4", chunks=(1000, 25), compression="lzf"), repeats)


def chunk_for_each_shot(path: Path, repeats: int) -> None:
    with h5py.File(path, "w", libver="latest") as file:
        x = file.create_dataset("x", (repeats * SHOTS, SAMPLES), "f4", chunks=(1, SAMPLES), maxshape=(None, SAMPLES))
        fill(x, repeats)


def compound(path: Path, repeats: int) -> None:
    block = np.zeros(SHOTS, [("label", "S8"), ("value", "f4", (SAMPLES,))])
    block["value"] = BLOCK
    with h5py.File(path, "w") as file:
        fill(file.create_dataset("x", (repeats * SHOTS,), block.dtype), repeats, block)


def packed_netcdf(path: Path, repeats: int) -> None:
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("shot", repeats * SHOTS)
        file.createDimension("time", SAMPLES)
        variable = file.createVariable("x", "i2", ("shot", "time"), fill_value=-32767)
        variable.scale_factor = .1
        fill(variable, repeats)


def peak_megabytes(sme: str, model: Path, path: Path, shots: int) -> float:
    command = [sys.executable, "-c", MEASURE, sme, "fit", model, path, "--json"]
    estimate, kilobytes = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=500).stdout.splitlines()
    assert json.loads(estimate)["shots"] == shots
    return int(kilobytes) / 1024


@pytest.mark.parametrize("write", [compressed, chunk_for_each_shot, compound, packed_netcdf])
def test_memory_is_flat(sme: str, tmp_path: Path, write: Callable[[Path, int], None]) -> None:
    model, path = tmp_path / "model.toml", tmp_path / "shots.h5"
    model.write_text(MODEL)
    peaks = []
    for repeats in (1, 10):
        write(path, repeats)
        peaks.append(peak_megabytes(sme, model, path, repeats * SHOTS))
        path.unlink()
    print(f"{write.__name__}: {peaks[0]:.0f} MB, then {peaks[1]:.0f} MB")
    assert peaks[1] < peaks[0] + 40
