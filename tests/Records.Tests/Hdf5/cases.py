"""Writes a small file for each kind of fault into a folder. Every array that should be read holds SHOTS."""

import ctypes
import struct
import sys
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from random_hdf5 import LIBRARY

SHOTS = np.arange(-7., 23).reshape(3, 2, 5)
WRONG = SHOTS + 100
IQ = SHOTS[:, 0] + 1j * SHOTS[:, 1]
AXES = ("shot", "column", "time")


def patch(path: Path, old: bytes, new: bytes) -> None:
    """Files of the earliest format have no checksums."""
    content = path.read_bytes()
    assert content.count(old) == 1 and len(new) <= len(old)
    path.write_bytes(content.replace(old, new.ljust(len(old), b"\0")))


def names(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["run/records"] = WRONG
        file["run/t_µs"] = SHOTS  # converts the group, whose old table its parent goes on caching
        file.move("run/records", "run/discarded")
        file["run/records"] = SHOTS
        file["run/a b"], file["run/a\tb"] = WRONG, SHOTS
        file["run/" + "n" * 300], file["run/" + "n" * 301] = WRONG, SHOTS
        file.create_dataset("run/latin µ".encode("latin-1"), data=SHOTS)
        file["run/twin\n"], file["run/twin\\x0a"] = SHOTS, WRONG


def links(path: Path) -> None:
    with h5py.File(path, "w") as file, h5py.File(path.with_name("yesterday.h5"), "w") as other:
        file["today"], other["records"] = SHOTS, WRONG
        file["external"] = h5py.ExternalLink("yesterday.h5", "/records")
        file["external group"] = h5py.ExternalLink("yesterday.h5", "/")
        file["through"] = h5py.SoftLink("external group/records")
        file["loop"] = h5py.SoftLink("/loop")
        file["run/soft"] = h5py.SoftLink("/today")
        file["run/relative"] = h5py.SoftLink("./soft")


def neighbours(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["sound"] = SHOTS
        header = h5py.h5o.get_info(file.create_dataset("bad header", data=WRONG).id).addr
        file.create_group("bad group")["lost"] = WRONG
        file.create_dataset("future layout", data=WRONG.astype("i1"), chunks=(1, 2, 5))
        twelve_bits = h5py.h5t.STD_I16LE.copy()
        twelve_bits.set_precision(12)
        h5py.h5d.create(file.id, b"twelve bits", twelve_bits, h5py.h5s.create_simple((3,)))
        odd_bias = h5py.h5t.IEEE_F32LE.copy()
        odd_bias.set_ebias(100)
        h5py.h5d.create(file.id, b"odd bias", odd_bias, h5py.h5s.create_simple((3,)))
        file["cut"] = np.ones(1000)
    content = bytearray(path.read_bytes())
    content[header] = 9
    content[content.rindex(b"HEAP")] = 0
    content[content.index(struct.pack("<4I", 1, 2, 5, 1)) - 11] = 6
    path.write_bytes(content[:-8])


def edges(path: Path) -> None:
    with h5py.File(path, "w", libver="latest") as file:
        creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        creation.set_chunk((2, 2, 2))
        LIBRARY.H5Pset_chunk_opts(ctypes.c_int64(creation.id), 2)
        creation.set_shuffle()
        space = h5py.h5s.create_simple(SHOTS.shape)
        h5py.h5d.create(file.id, b"unfiltered edges", h5py.h5t.IEEE_F64LE, space, creation)
        file["unfiltered edges"][...] = SHOTS


def chunks(path: Path) -> None:
    """Each holds a wrong number, which only its checksum can show."""
    with h5py.File(path, "w") as file:
        for name, options, end in (
                ("gzip", {"compression": "gzip", "compression_opts": 0}, None),
                ("gzip without its sum", {"compression": "gzip", "compression_opts": 0}, -4),
                ("fletcher", {"fletcher32": True}, None)):
            dataset = file.create_dataset(name, data=SHOTS, chunks=SHOTS.shape, **options)
            stored = bytearray(dataset.id.read_direct_chunk((0, 0, 0))[1])
            stored[100] ^= 1
            file.create_dataset(f"bad {name}", SHOTS.shape, "f8", chunks=SHOTS.shape, **options)
            file[f"bad {name}"].id.write_direct_chunk((0, 0, 0), bytes(stored[:end]))


def compounds(path: Path) -> None:
    with h5py.File(path, "w") as file:
        stamped = np.zeros(SHOTS.shape, [("timestamp", "i8"), ("value", "f4"), ("note", "S3")])
        stamped["value"] = SHOTS
        file["run/I"] = stamped
        file["run/buffered"] = np.array([(shot,) for shot in SHOTS], [("value", ">i2", (2, 5))])
        wide = np.zeros(SHOTS.shape, [("padding", "V100000"), ("value", "f8")])
        wide["value"] = SHOTS
        file.create_dataset("run/wide", data=wide, chunks=(2, 2, 2))
        table = h5py.h5t.create(h5py.h5t.COMPOUND, 13)
        table.insert(b"flag", 0, h5py.h5t.STD_B8LE)
        table.insert(b"clock", 1, h5py.h5t.UNIX_D32LE)
        table.insert(b"value", 5, h5py.h5t.IEEE_F64LE)
        rows = np.zeros(SHOTS.shape, [("others", "V5"), ("value", "<f8")])
        rows["value"] = SHOTS
        made = h5py.h5d.create(file["run"].id, b"table", table, h5py.h5s.create_simple(SHOTS.shape))
        made.write(h5py.h5s.ALL, h5py.h5s.ALL, rows, table)


def native_complex(path: Path) -> None:
    """Debian's library is too old, so a compound's message is overwritten: class 11 of version 5, then the part."""
    with h5py.File(path, "w") as file:
        file["rectangular"], file["polar"] = IQ, IQ.astype("c8")
    for dtype, flags in (("c16", 0b001), ("c8", 0b011)):
        compound = h5py.h5t.py_create(np.dtype(dtype))
        message = struct.pack("<BB2xI", 0x5B, flags, compound.get_size()) + compound.get_member_type(0).encode()[2:]
        patch(path, compound.encode()[2:], message)


def matlab(path: Path) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file["traces"], file["note"], file["nothing"] = SHOTS, np.uint16([104, 105]), np.uint64([0, 0])
        for name, kind in (("traces", "double"), ("note", "char"), ("nothing", "double")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        file["nothing"].attrs["MATLAB_empty"] = np.uint8(1)
    with open(path, "r+b") as start:
        start.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def plain_scale(path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["counts"] = SHOTS.astype("i2")
        file["counts"].attrs["scale_factor"] = .5


def netcdf(path: Path) -> None:
    def variable(name: str, dtype: str, stored: Any, fill: Any = None, chunks: Any = None, **attributes: Any) -> None:
        made = file.createVariable(name, dtype, AXES, fill_value=fill, chunksizes=chunks)
        made.set_auto_maskandscale(False)
        made[:len(stored)] = stored
        made.setncatts(attributes)

    def cut_short(marker: float) -> Any:
        return np.concatenate([SHOTS[:2], np.full((1, 2, 5), marker)])

    with netCDF4.Dataset(path, "w") as file:
        for axis, length in zip(AXES, SHOTS.shape):
            file.createDimension(axis, length)
        file.createVariable("time", "f8", "time")[:] = np.arange(5) / 10
        file["time"].units = "µs"
        file.createVariable("wait", "f8", "shot")[:] = [1, 2, 4]
        variable("packed", "i2", (SHOTS - 10) * -4, scale_factor=-.25, add_offset=10., coordinates="wait", units="V")
        variable("unsigned", "i1", (SHOTS + 120).astype("u1").view("i1"), _Unsigned="true", add_offset=-120.)
        variable("signed", "u1", cut_short(-99).astype("i1").view("u1"), fill=256 - 99, _Unsigned="false")
        variable("counts", "i2", SHOTS, fill=-999)
        variable("filled", "i2", cut_short(-999), fill=-999)
        variable("missing", "f4", cut_short(1e20), missing_value=1e20)
        variable("default fill", "f4", SHOTS[:2])
        variable("default counts", "i2", SHOTS[:2])
        variable("no chunk", "i4", SHOTS[:2], fill=-999, chunks=(1, 2, 5))
        variable("worded scale", "i2", SHOTS, scale_factor="1 mV")


if __name__ == "__main__":
    for case in (names, links, neighbours, edges, chunks, compounds, native_complex, matlab, plain_scale, netcdf):
        case(Path(sys.argv[1]) / case.__name__)
