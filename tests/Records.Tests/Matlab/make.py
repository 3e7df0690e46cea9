"""Writes seeded MAT-files, and beside each an NPZ file of what SciPy reads from it, under our names.

    make.py                        the fixtures
    make.py FOLDER COUNT [MAT...]  so many files, and copies of others, for the tests to find in SME_MATLAB_FOLDER

In the NPZ file, an empty array of booleans stands for a member that holds no plain numbers.
"""

import shutil
import struct
import sys
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat
from scipy.sparse import csc_matrix

CLASSES = dict(zip("f8 f4 i1 u1 i2 u2 i4 u4 i8 u8".split(), range(6, 16)))
STORED = dict(zip("u1 i1 u2 i2 u4 i4 f4 f8 i8 u8".split(), (2, 1, 4, 3, 6, 5, 7, 9, 12, 13)))
CELL, STRUCT, LOGICAL, COMPLEX = 1, 2, 0x200, 0x800
INT8, INT32, UINT32, MATRIX, COMPRESSED = 1, 5, 6, 14, 15
UNSUPPORTED = np.zeros(0, bool)


def numbers(rng: np.random.Generator, code: str, shape: tuple[int, ...]) -> np.ndarray:
    if code[0] == "c":
        part = f"f{int(code[1:]) // 2}"
        return (numbers(rng, part, shape) + 1j * numbers(rng, part, shape)).astype(code)
    if code[0] == "f" and rng.random() < .5:
        return rng.normal(size=shape).astype(code)
    most = min(int(rng.choice([100, 30_000, 2**40])), np.iinfo(code).max if code[0] != "f" else 2**40)
    return rng.integers(0 if code[0] == "u" or rng.random() < .5 else -most, most, shape).astype(code)


def maker(rng: np.random.Generator, depth: int, scipy: bool) -> Any:
    """A function that makes values which are alike, so that a container of them can be stacked."""
    kind = rng.integers(8 if depth < 3 else 5)
    shape = tuple(rng.choice([0, 1, 2, 3, 5], rng.integers(2, 4), p=[.04, .3, .26, .25, .15]))
    if kind < 4:
        code = rng.choice([*CLASSES, "f8", "f8", "c8", "c16", "c16"])
        return lambda: numbers(rng, code, shape)
    if kind == 4:
        others = [np.ones(shape, bool)] + (["cooldown 12", csc_matrix(np.eye(3))] if scipy else [])
        other = others[rng.integers(len(others))]
        return lambda: other
    size = [(1, 1), (1, 1), (1, 3), (2, 1), (2, 2)][rng.integers(5)]
    fields = [""] if kind == 5 else ["I", "trace", "a_rather_long_name"][:rng.integers(1, 4)]
    makers = {field: maker(rng, depth + 1, scipy) if rng.random() < .8 else lambda: maker(rng, depth + 1, scipy)()
              for field in fields}

    def container() -> np.ndarray:
        value = np.empty(size, object if kind == 5 else [(field, object) for field in fields])
        for index in np.ndindex(size):
            for field in fields:
                (value[field] if field else value)[index] = makers[field]()
        return value

    return container


def tagged(order: str, kind: int, data: bytes) -> bytes:
    if 0 < len(data) <= 4:
        return struct.pack(order + "I", len(data) << 16 | kind) + data.ljust(4, b"\0")
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def narrowest(order: str, part: np.ndarray) -> bytes:
    fitting = (code for code in STORED if np.dtype(code).itemsize < part.itemsize and code[0] != "f"
               and np.array_equal(part.astype(code), part))
    code = next(fitting, part.dtype.str[1:])
    return tagged(order, STORED[code], part.astype(order + code).tobytes("F"))


def matrix(order: str, value: np.ndarray, name: str = "") -> bytes:
    """As MATLAB writes and SciPy does not: in either byte order, and with whole numbers in a narrower type."""
    if fields := value.dtype.names:
        flags = STRUCT
        body = tagged(order, INT32, struct.pack(order + "i", 32))
        body += tagged(order, INT8, b"".join(field.encode().ljust(32, b"\0") for field in fields))
        body += b"".join(matrix(order, element[field]) for element in value.ravel("F") for field in fields)
    elif value.dtype == object:
        flags, body = CELL, b"".join(matrix(order, element) for element in value.ravel("F"))
    elif value.dtype == bool:
        flags, body = CLASSES["u1"] | LOGICAL, narrowest(order, value.astype("u1"))
    else:
        parts = [value.real, value.imag] if np.iscomplexobj(value) else [value]
        flags = CLASSES[value.real.dtype.str[1:]] | COMPLEX * np.iscomplexobj(value)
        body = b"".join(narrowest(order, part) for part in parts)
    head = tagged(order, UINT32, struct.pack(order + "II", flags, 0))
    head += tagged(order, INT32, np.array(value.shape, order + "i4").tobytes()) + tagged(order, INT8, name.encode())
    return tagged(order, MATRIX, head + body)


def write(path: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    compress, order = seed % 2 == 1, [None, "<", ">"][seed // 2 % 3]
    variables = {f"{rng.choice(['v', 'variable_'])}{k}": maker(rng, 1, order is None)() for k in range(24)}
    variables["shots"] = np.arange(-7., 23).reshape(3, 2, 5)
    if order is None:
        savemat(path, variables, do_compression=compress)
        body = path.read_bytes()[116:]
    else:
        body = bytes(8) + struct.pack(order + "HH", 0x0100, 0x4D49)
        for name, value in variables.items():
            data = matrix(order, value, name)
            packed = zlib.compress(data)
            body += struct.pack(order + "II", COMPRESSED, len(packed)) + packed if compress else data
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(116) + body)  # without the date, so that the files repeat


def members(value: Any, typed: Any) -> Iterator[tuple[str, np.ndarray, Any]]:
    """Path, numbers and a mark of likeness. SciPy gives either the class (typed) or the imaginary part (value)."""
    if typed is None:
        return
    if type(typed) is not np.ndarray or typed.dtype.kind in "bSU":
        shape = typed.shape[:-1] if typed.dtype.kind in "SU" else typed.shape
        yield "", UNSUPPORTED, (type(typed), typed.dtype.kind, shape)
    elif typed.dtype.names or typed.dtype == object:
        yield from stacked(value, typed)
    else:
        yield "", value.astype("c16" if np.iscomplexobj(value) else "f8"), (
            typed.real.dtype.str[1:], np.iscomplexobj(value), value.shape)


def stacked(value: np.ndarray, typed: np.ndarray) -> Iterator[tuple[str, np.ndarray, Any]]:
    piles: dict[str, dict[int, tuple[np.ndarray, Any]]] = {}
    for k, (one, other) in enumerate(zip(value.ravel("F"), typed.ravel("F"))):
        for field in typed.dtype.names or [""]:
            for path, array, mark in members(one[field], other[field]) if field else members(one, other):
                piles.setdefault(f"/{field}{path}" if field else path, {})[k] = array, mark
    for path, pile in piles.items():
        arrays, marks = zip(*pile.values())
        if value.size == 1:
            yield path, arrays[0], marks[0]
        elif len(pile) == value.size and len(set(marks)) == 1:
            shape = tuple(length for length in marks[0][-1] + value.shape if length != 1)
            whole = UNSUPPORTED if arrays[0] is UNSUPPORTED else np.stack(arrays, -1).reshape(shape, order="F")
            yield path, whole, (*marks[0][:-1], shape)
        else:
            yield from ((f"/{k + 1}{path}", array, mark) for k, (array, mark) in pile.items())


def expect(path: Path) -> None:
    values, typed = (loadmat(path, mat_dtype=flag, chars_as_strings=False) for flag in (False, True))
    names = [name for name in values if not name.startswith("__")]
    arrays = {name + inner: array for name in names for inner, array, _ in members(values[name], typed[name])}
    np.savez_compressed(path.with_suffix(".npz"), **{name: array.copy("F") for name, array in arrays.items()})


def main(folder: Path = Path(__file__).with_name("Fixtures"), count: str = "6", *others: str) -> None:
    warnings.simplefilter("ignore")  # of the casts that are meant to lose something
    for seed in range(int(count)):
        write(Path(folder, f"{seed}.mat"), seed)
    for other in others:
        shutil.copy(other, folder)
    for path in Path(folder).glob("*.mat"):
        expect(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
