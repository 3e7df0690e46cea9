"""Writes a random netCDF-4 file with the netCDF library, which is what xarray calls."""

import random
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np


def add_dimensions(rng: random.Random, group: Any) -> dict[str, int]:
    lengths = {}
    for name in rng.sample(["shot", "time", "τ", "quadrature", "wait"], rng.randint(1, 4)):
        name += "" if group.parent is None else "_inner"
        lengths[name] = rng.randint(1, 9)
        group.createDimension(name, rng.choice([lengths[name], lengths[name], None]))
        if rng.random() < .5:
            coordinate = group.createVariable(name, "f8", (name,))
            coordinate[:] = np.arange(lengths[name]) / 8
            coordinate.units = "µs"
    return lengths


def add_variable(rng: random.Random, group: Any, name: str, lengths: dict[str, int]) -> None:
    axes = rng.sample(list(lengths), rng.randint(0, min(3, len(lengths))))
    shape = [lengths[axis] for axis in axes]
    dtype = np.dtype(rng.choice("<>") + rng.choice("i1 u1 i2 u2 i4 i8 f4 f8".split()))
    fill = rng.choice([None, 7, np.nan if dtype.kind == "f" else np.iinfo(dtype).max])
    variable = group.createVariable(
        name, dtype, axes, fill_value=fill, zlib=rng.random() < .4, endian="big" if dtype.str[0] == ">" else "native",
        chunksizes=[rng.randint(1, n) for n in shape] if shape and rng.random() < .5 else None)
    variable.set_auto_maskandscale(False)
    stored = np.random.default_rng(rng.getrandbits(32)).integers(0 if dtype.kind == "u" else -9, 12, shape)
    box = tuple(slice(n) for n in shape)
    if shape and shape[0] > 2 and (fill is not None or dtype.kind != "u" and dtype.itemsize > 1) and rng.random() < .4:
        variable[(slice(1), *box[1:])] = stored[:1]  # the rows between are never written
        variable[(slice(shape[0] - 1, shape[0]), *box[1:])] = stored[-1:]
    else:
        variable[box or ...] = stored
    if rng.random() < .5:
        variable.scale_factor = rng.choice([.001, -2.5, np.float32(.25)])
    if rng.random() < .3:
        variable.add_offset = rng.choice([10., np.float32(-.5)])
    if rng.random() < .3:
        variable.missing_value = np.array(rng.choice([[3], [1, 2]]), dtype.newbyteorder("="))
    if dtype.str in ("|i1", "<i2") and fill == 7 and rng.random() < .5:
        variable._Unsigned = "true"
    if rng.random() < .5:
        rng.choice([variable.setncattr, variable.setncattr_string])("units", "V")
    for k in range(rng.choice([0, 0, 15])):
        variable.setncattr(f"setting{k}", k)


def write(rng: random.Random, path: Path) -> None:
    with netCDF4.Dataset(path, "w") as file:
        lengths = add_dimensions(rng, file)
        for k in range(rng.choice([1, 3, 12])):
            add_variable(rng, file, f"signal{k}", lengths)
        if rng.random() < .4:
            group = file.createGroup("run")
            add_variable(rng, group, "signal", lengths | add_dimensions(rng, group))
