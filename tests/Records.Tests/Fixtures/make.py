"""Writes the fixtures with NumPy and h5py. Each readable array holds 3 shots of 2 columns of 5 samples: -7, -6, ..."""

import zlib
from pathlib import Path

import h5py
import numpy as np

HERE = Path(__file__).parent
SHOTS = np.arange(-7, 23).reshape(3, 2, 5)
IQ = SHOTS[:, 0] + 1j * SHOTS[:, 1]


def write_npz() -> None:
    arrays = {}
    for order, prefix in (("<", "little"), (">", "big")):
        for code in "i1 i2 i4 i8 f2 f4 f8 f16 c8 c16 c32".split():
            arrays[f"{prefix}-{code}"] = SHOTS.astype(order + code)
        for code in "c8 c16 c32".split():
            arrays[f"{prefix}-iq-{code}"] = np.asfortranarray(IQ.astype(order + code))
    np.savez_compressed(HERE / "types.npz", **arrays)


def write_hdf5(name: str, **options: object) -> None:
    with h5py.File(HERE / name, "w", **options) as file:
        file["contiguous"] = SHOTS.astype("<f4")
        file["group/big"] = SHOTS.astype(">f8")
        file["group/loop"] = file["group"]
        file["half"] = SHOTS.astype("f2")
        file["long"] = SHOTS.astype(np.longdouble)
        file["complex"] = IQ
        file.create_dataset("complex-big", data=IQ.astype(">c8"), chunks=(2, 2))
        file.create_dataset("gzip", data=SHOTS.astype(">i2"), chunks=(2, 1, 3), compression="gzip", shuffle=True)
        file.create_dataset("checked", data=SHOTS.astype("f8"), compression="gzip", fletcher32=True)
        file.create_dataset("lzf", data=SHOTS, compression="lzf", shuffle=True)
        file.create_dataset("shot-last", data=SHOTS.T, chunks=(2, 2, 2), maxshape=(5, 2, None))
        file.create_dataset("growing", data=SHOTS, chunks=(1, 2, 2), maxshape=(None, 2, None), fillvalue=9)
        file.create_dataset("roomy", data=SHOTS, chunks=(1, 1, 2), maxshape=(9, 4, 8), fletcher32=True)
        file.create_dataset("many", data=SHOTS.astype("i1"), chunks=(1, 1, 1), maxshape=(None, 20, 20))
        compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        compact.set_layout(h5py.h5d.COMPACT)
        file.create_dataset("compact", data=SHOTS, dcpl=compact)


def write_refused() -> None:
    with h5py.File(HERE / "refused.h5", "w") as file:
        file["text"] = "hello"
        file["flags"] = SHOTS > 0
        file["compound"] = np.zeros(3, dtype=[("t", "f8"), ("v", "f8")])
        file["dangling"] = h5py.SoftLink("/nowhere")
        file.create_dataset("scaled", data=SHOTS, scaleoffset=0)
        file.create_dataset("unwritten", shape=(3, 2, 5), dtype="f8")
        file.create_dataset("vast", shape=(10**12, 2, 5), dtype="f8", chunks=(1, 2, 5))
        file.create_dataset("external", shape=(3, 2, 5), dtype="f8", external="raw.bin")
        for code in ("i2", "f4"):
            file.create_dataset(f"stopped-{code}", shape=(3, 2, 5), dtype=code, chunks=(1, 2, 5))[:2] = SHOTS[:2]
        bomb = file.create_dataset("bomb", shape=(3, 2, 5), dtype="f8", chunks=(3, 2, 5), compression="gzip")
        bomb.id.write_direct_chunk((0, 0, 0), zlib.compress(bytes(1 << 20)))


if __name__ == "__main__":
    write_npz()
    write_hdf5("earliest.h5", libver="earliest", userblock_size=512)
    write_hdf5("latest.h5", libver="latest")
    write_refused()
