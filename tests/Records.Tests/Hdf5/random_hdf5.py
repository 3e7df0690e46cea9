"""Writes a random HDF5 file with h5py, through the kind of history that a laboratory's files have."""

import ctypes
import itertools
import random
from pathlib import Path
from typing import Any

import h5py
import numpy as np

# For the settings that h5py does not offer.
LIBRARY = ctypes.CDLL(h5py.h5p.__file__)

NAMES = [
    "records", "t_µs", "Δ", "量子", "🙂", "a b", " lead", "trail ", "a\tb", "a\nb", "x[0]", "I,Q", "*", "..", "#refs#",
    "back\\slash", "é", "e\u0301", "A", "a", "n" * 300, "n" * 301, "0", "-1", "value",
]
NUMBERS = [order + code for order in "<>" for code in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split()] + ["g", "G"]
OTHERS = ["?", "S7", "V3", h5py.string_dtype(), h5py.vlen_dtype("f4"), h5py.enum_dtype({"g": 0, "e": 1}, "u1")]


def random_values(rng: random.Random, shape: tuple[int, ...], dtype: Any) -> Any:
    """No number is 0, so that a value that was never written can be told."""
    values = np.zeros(shape, dtype)
    numbers = np.random.default_rng(rng.getrandbits(32))
    kind = values.dtype.kind
    if values.dtype.names:
        for name in values.dtype.names:
            values[name] = random_values(rng, values.shape, values.dtype[name])
    elif kind in "iu" and not h5py.check_enum_dtype(values.dtype):
        top = rng.choice([3, np.iinfo(values.dtype).max // 2])
        signs = numbers.choice([-1, 1] if kind == "i" else [1], values.shape)
        values[...] = numbers.integers(1, top, values.shape) * signs
    elif kind == "O":
        values[...] = "remark"
    elif kind in "fc":
        parts = numbers.uniform(1, 99, (2, *values.shape)) * numbers.choice([-1, 1], (2, *values.shape))
        values[...] = np.round(parts[0] + 1j * parts[1] if kind == "c" else parts[0], rng.choice([0, 9]))
    return values


def random_compound(rng: random.Random, depth: int = 0) -> Any:
    names = rng.sample(["value", "timestamp", "µ", "eight ch", "x", "a longer name than most"], rng.randint(1, 4))
    fields = []
    for name in names:
        nested = depth < 2 and rng.random() < .2
        base = random_compound(rng, depth + 1) if nested else rng.choice(NUMBERS + OTHERS[:4])
        fields.append((name, base, rng.choice([(), (), (), (5,), (2, 3)])))
    return np.dtype(fields, align=rng.random() < .5)


def create_file(rng: random.Random, path: Path) -> Any:
    creation = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    handle = ctypes.c_int64(creation.id)
    creation.set_userblock(rng.choice([0, 0, 512, 1024, 8192]))
    creation.set_sizes(*rng.choice([(8, 8)] * 4 + [(4, 4), (4, 8)]))
    if rng.random() < .3:  # small nodes make deep trees
        LIBRARY.H5Pset_sym_k(handle, 2, 2)
        LIBRARY.H5Pset_istore_k(handle, 2)
    if rng.random() < .2:
        creation.set_link_creation_order(h5py.h5p.CRT_ORDER_TRACKED | h5py.h5p.CRT_ORDER_INDEXED)
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    oldest = rng.choice([h5py.h5f.LIBVER_EARLIEST] * 2 + [h5py.h5f.LIBVER_V18] + [h5py.h5f.LIBVER_LATEST] * 3)
    access.set_libver_bounds(oldest, h5py.h5f.LIBVER_LATEST)
    return h5py.File(h5py.h5f.create(bytes(path), h5py.h5f.ACC_TRUNC, fcpl=creation, fapl=access))


class History:
    """Random changes to an open file."""

    def __init__(self, rng: random.Random, file: Any) -> None:
        self.rng = rng
        self.file = file
        self.groups = [file]
        # The HDF5 library cannot read back its own unlimited axes where lengths have 4 bytes.
        self.no_limit = None if file.id.get_create_plist().get_sizes()[1] == 8 else 100

    def step(self) -> None:
        weights = {
            self.add_plain: 4, self.add_chunked: 8, self.add_unreadable: 1.5, self.add_group: 2, self.add_link: 3,
            self.rename: 2, self.delete: 1.5, self.crowd: .3, self.add_many_chunks: .3,
        }
        self.rng.choices(list(weights), list(weights.values()))[0](self.rng.choice(self.groups))

    def new_name(self, group: Any) -> str:
        name = self.rng.choice(NAMES)
        while group.id.links.exists(name.encode()):
            name += self.rng.choice("0aµ")
        return name

    def any_type(self) -> Any:
        roll = self.rng.random()
        dtype = random_compound(self.rng) if roll < .2 else np.dtype(self.rng.choice(NUMBERS))
        return np.dtype((dtype, (2, 3))) if roll > .96 else dtype

    def create(self, group: Any, shape: tuple[int, ...], dtype: Any, **options: Any) -> Any:
        if self.rng.random() < .1 and not dtype.shape:
            name = self.new_name(self.file)
            self.file[name] = dtype
            dtype = self.file[name]
        tracking = {"track_order": self.rng.random() < .2, "track_times": self.rng.random() < .5}
        dataset = group.create_dataset(self.new_name(group), shape, dtype, **tracking, **options)
        self.add_attributes(dataset)
        return dataset

    def write(self, dataset: Any, box: tuple[slice, ...] = ()) -> None:
        shape = np.broadcast_to(0, dataset.shape)[box].shape
        if 0 not in shape:
            dataset[box] = random_values(self.rng, shape, dataset.dtype)

    def add_attributes(self, item: Any) -> None:
        for k in range(self.rng.choice([0, 0, 0, 2, 12, 60])):
            item.attrs[f"setting µ{k}"] = self.rng.choice([1.5, "text", np.arange(k * 20), np.bytes_("fixed")])
        if self.rng.random() < .3:
            item.attrs["units"] = self.rng.choice(["µs", "V", np.bytes_("mV"), "long " * 999 + "unit", 3])

    def add_plain(self, group: Any) -> None:
        shape = tuple(self.rng.choice([0, 1, 2, 3, 4, 5, 7]) for _ in range(self.rng.randint(0, 3)))
        dtype = self.any_type()
        creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        if self.rng.random() < .3 and np.prod(shape) * dtype.itemsize < 30_000:
            creation.set_layout(h5py.h5d.COMPACT)
        dataset = self.create(group, shape, dtype, dcpl=creation)
        self.write(dataset)
        if shape and self.rng.random() < .3:
            self.describe_axis(group, dataset, self.rng.randrange(len(shape)))

    def describe_axis(self, group: Any, dataset: Any, axis: int) -> None:
        if self.rng.random() < .5:
            dataset.dims[axis].label = self.rng.choice(["time", "τ"])
        scale = group.create_dataset(self.new_name(group), data=np.arange(1., dataset.shape[axis] + 1))
        scale.make_scale()
        dataset.dims[axis].attach_scale(scale)

    def any_filters(self) -> dict[str, Any]:
        if self.rng.random() < .4:
            return {}
        compression = self.rng.choice([None, "gzip", "gzip", "lzf"])
        return {"compression": compression, "shuffle": self.rng.random() < .5, "fletcher32": self.rng.random() < .3}

    def add_chunked(self, group: Any) -> None:
        """The limits of the axes decide the index: none unlimited, one, or several."""
        rng = self.rng
        shape = tuple(rng.randint(1, 11) for _ in range(rng.choice([1, 2, 2, 3, 3])))
        chunks = shape if rng.random() < .15 else tuple(rng.randint(1, n) for n in shape)
        limits = shape if rng.random() < .3 else tuple(rng.choice([n, n + 9, 300, self.no_limit]) for n in shape)
        dtype = self.any_type()
        options = {"chunks": chunks, "maxshape": limits, **self.any_filters()}
        roll = rng.random()
        if roll < .15 and np.prod([n or 1 for n in limits]) * dtype.itemsize < 200_000:
            options["dcpl"] = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options["dcpl"].set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        elif roll > .85:
            return self.write_some_chunks(self.create(group, shape, dtype, **options))
        if dtype.kind in "iuf" and rng.random() < .3:
            options["fillvalue"] = rng.choice([1, 2, 77])
        dataset = self.create(group, shape, dtype, **options)
        self.write(dataset)
        if limits != shape and rng.random() < .4:
            dataset.resize([rng.randint(0, min(limit or 14, 14)) for limit in limits])
            self.write(dataset)

    def write_some_chunks(self, dataset: Any) -> None:
        dataset.attrs["has gaps"] = True
        corners = list(itertools.product(*(range(0, n, c) for n, c in zip(dataset.shape, dataset.chunks))))
        for corner in self.rng.sample(corners, self.rng.randint(0, min(len(corners), 40))):
            self.write(dataset, tuple(slice(i, i + c) for i, c in zip(corner, dataset.chunks)))

    def add_many_chunks(self, group: Any) -> None:
        """Enough for the pages of arrays and the inner nodes of trees."""
        limits = self.rng.choice([(90, 70), (self.no_limit, 70), (self.no_limit, self.no_limit), (4000, self.no_limit)])
        dataset = self.create(group, (90, 70), np.dtype("f4"), chunks=(1, 1), maxshape=limits, **self.any_filters())
        self.rng.choice([self.write, self.write_some_chunks])(dataset)

    def add_unreadable(self, group: Any) -> None:
        name = self.new_name(group)
        kind = self.rng.randrange(6)
        if kind == 0:
            group.create_dataset(name, data=np.arange(40), scaleoffset=0)
        elif kind == 1:
            group.create_dataset(name, (4, 3), "f4")
        elif kind == 2:
            group.create_dataset(name, (4, 3), "f4", external="raw.bin")
        elif kind == 3:
            layout = h5py.VirtualLayout((3,), "f8")
            layout[:] = h5py.VirtualSource("other.h5", "records", (3,))
            group.create_virtual_dataset(name, layout)
        elif kind == 4:
            group[name] = h5py.Empty("f4")
        else:
            group.create_dataset(name, (3,), self.rng.choice(OTHERS))

    def add_group(self, group: Any) -> None:
        self.groups.append(group.create_group(self.new_name(group), track_order=self.rng.random() < .3))
        self.add_attributes(self.groups[-1])

    def add_link(self, group: Any) -> None:
        home = self.rng.choice(self.groups)
        target = self.rng.choice(list(home) + ["."])
        name = self.new_name(group)
        kind = self.rng.randrange(5)
        if kind == 0 and (target == "." or isinstance(home.get(target, getlink=True), h5py.HardLink)):
            group[name] = home[target]
        elif kind == 1:
            group[name] = h5py.SoftLink(self.rng.choice(list(group) + [name, "nowhere"]))
        elif kind == 2:
            group[name] = h5py.ExternalLink("other.h5", "/records")
        else:
            group[name] = h5py.SoftLink(f"{home.name}/{self.rng.choice(['', './', '/'])}{target}")

    def deletable(self, group: Any) -> list[str]:
        """Deleting a scale would leave references to it dangling."""
        items = {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}
        return [name for name, item in items.items() if isinstance(item, h5py.Dataset) and "CLASS" not in item.attrs]

    def rename(self, group: Any) -> None:
        if len(group) and len(group) < 100:
            old = self.rng.choice(list(group))
            group.move(old, self.new_name(group))
            if self.rng.random() < .5:
                group[old] = random_values(self.rng, (3, 4), "f4")

    def delete(self, group: Any) -> None:
        if len(group) < 100 and (names := self.deletable(group)):
            del group[self.rng.choice(names)]

    def crowd(self, parent: Any) -> None:
        """A dense group. Long names fill the indirect blocks of its heap, and the longest are stored outside them."""
        group = parent.create_group(self.new_name(parent))
        count, padding = self.rng.choice([(9, 0), (40, 0), (200, 0), (1500, 0), (250, 3000), (20, 5000)])
        datasets = [group.create_dataset(f"first {k}", data=[k + 1.]) for k in range(7)]
        names = [f"{self.rng.choice(NAMES[:5])}{k}{'p' * padding}" for k in range(count)]
        for name in names:
            group[name] = self.rng.choice(datasets)
        for name in self.rng.sample(names, self.rng.choice([0, count // 3, count - 1])):
            del group[name]


def write(rng: random.Random, path: Path) -> None:
    with create_file(rng, path) as file:
        history = History(rng, file)
        for _ in range(rng.randint(1, 25)):
            history.step()
