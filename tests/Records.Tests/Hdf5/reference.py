"""What h5py and the netCDF library find in a file, and so what our reader must find.

reference.py generate FOLDER COUNT     writes FOLDER/SEED.h5 for COUNT seeds, and prints each seed when it is described
reference.py describe FOLDER FILE...   describes files that exist

In FOLDER, SEED.json or FILE.json lists the arrays. A .bin beside it has their values, one after another, as float64.
"""

import json
import random
import sys
import unicodedata
from pathlib import Path
from typing import Any, Iterator

import h5py
import netCDF4
import numpy as np

import random_hdf5
import random_netcdf

Entry = dict[str, Any]
READABLE_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FILTER_LZF}


def printable(name: str) -> str:
    return "".join(f"\\x{ord(c):02x}" if unicodedata.category(c) == "Cc" else c for c in name)


def text(value: Any) -> str | None:
    return value.decode() if isinstance(value, bytes) else value if isinstance(value, str) else None


def address(item: Any) -> int:
    return h5py.h5o.get_info(item.id).addr


def storage_refusal(dataset: Any) -> str | None:
    creation = dataset.id.get_create_plist()
    if dataset.is_virtual or dataset.external:
        return "virtual or external"
    if any(creation.get_filter(k)[0] not in READABLE_FILTERS for k in range(creation.get_nfilters())):
        return "filter"
    if dataset.shape is None:
        return "no values"
    unwritten = dataset.chunks is None and dataset.size and not dataset.id.get_storage_size()
    return "never written" if unwritten else None


def fields(name: str, dtype: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any, tuple[str, ...]]]:
    while dtype.shape:
        dtype = dtype.base
    if dtype.names:
        for field in dtype.names:
            yield from fields(f"{name}/{field}", dtype[field], (*path, field))
    else:
        yield name, dtype, path


def has_no_values(dataset: Any) -> bool:
    return (text(dataset.attrs.get("NAME")) or "").startswith("This is a netCDF dimension but not")


def axes(dataset: Any) -> Entry:
    """Scales are given by address, since an array may have several names."""
    scales = [axis[0] if len(axis) else None for axis in dataset.dims]
    if dataset.ndim == 1 and "coordinates" in dataset.attrs and has_no_values(scales[0]):
        scales = [dataset.parent[dataset.attrs["coordinates"]]]
    labels = [axis.label or None for axis in dataset.dims]
    return {"address": address(dataset), "labels": labels, "scales": [s and address(s) for s in scales]}


def dataset_entries(name: str, dataset: Any) -> Iterator[Entry]:
    leaves = list(fields(name, dataset.dtype))
    for name, dtype, path in leaves:
        is_number = dtype.kind in "iufc" and not h5py.check_enum_dtype(dtype)
        if refusal := storage_refusal(dataset) if is_number else "it holds":
            yield {"name": name, "refusal": refusal}
            continue
        values = np.asarray(dataset[()])
        for field in path:
            values = values[field]
        if "has gaps" in dataset.attrs and (values == 0).any():
            if dtype.kind in "iu":
                yield {"name": name, "refusal": "never written"}
                continue
            values = np.where(values == 0, np.nan + 1j * np.nan if dtype.kind == "c" else np.nan, values)
        unit = text(dataset.attrs.get("units")) if len(leaves) == 1 else None
        yield {"name": name, "type": dtype.str, "unit": unit, "values": values, **axes(dataset)}


def group_entries(group: Any, prefix: str, ancestors: list[int]) -> Iterator[Entry]:
    for key in group:
        name = prefix + printable(key)
        try:
            item = group[key]
        except (KeyError, RuntimeError):
            assert not isinstance(group.get(key, getlink=True), h5py.HardLink), f"h5py cannot open {name}"
            item = None
        if item is None or item.id.fileno != group.id.fileno:
            is_external = item is not None or isinstance(group.get(key, getlink=True), h5py.ExternalLink)
            yield {"name": name, "refusal": "link to another file" if is_external else "link"}
        elif isinstance(item, h5py.Dataset):
            if not has_no_values(item):
                yield from dataset_entries(name, item)
        elif isinstance(item, h5py.Group) and address(item) not in ancestors:
            yield from group_entries(item, name + "/", [*ancestors, address(item)])


def hdf5_entries(path: Path) -> list[Entry]:
    with h5py.File(path) as file:
        return list(group_entries(file, "", [address(file)]))


def netcdf_entries(group: Any) -> Iterator[Entry]:
    for key, variable in group.variables.items():
        coordinates = [
            f"{axis.group().path}/{axis.name}".lstrip("/") if axis.name in axis.group().variables else None
            for axis in variable.get_dims()]
        yield {
            "name": f"{group.path}/{key}".lstrip("/"), "unit": getattr(variable, "units", None), "tolerance": 1e-6,
            "values": np.ma.filled(np.ma.asarray(variable[...], float), np.nan),
            "labels": variable.dimensions, "coordinates": [None] if key in group.dimensions else coordinates,
        }
    for inner in group.groups.values():
        yield from netcdf_entries(inner)


def save(entries: list[Entry], stem: Path) -> None:
    with open(f"{stem}.bin", "wb") as numbers:
        for entry in entries:
            if (values := entry.pop("values", None)) is not None:
                entry["shape"] = values.shape
                numbers.write(values.astype("<c16" if values.dtype.kind == "c" else "<f8").tobytes())
                entry["count"] = values.size * (2 if values.dtype.kind == "c" else 1)
    Path(f"{stem}.json").write_text(json.dumps(entries))


def generate(folder: Path, seed: int) -> None:
    path = folder / f"{seed}.h5"
    if seed % 5 == 4:
        random_netcdf.write(random.Random(seed), path)
        with netCDF4.Dataset(path) as file:
            save(list(netcdf_entries(file)), folder / str(seed))
    else:
        random_hdf5.write(random.Random(seed), path)
        save(hdf5_entries(path), folder / str(seed))


def main(command: str, folder: Path, arguments: list[str]) -> None:
    if command == "describe":
        for path in map(Path, arguments):
            save(hdf5_entries(path), folder / path.name)
        return
    with h5py.File(folder / "other.h5", "w") as other:
        other["records"] = np.ones(3)
    for seed in range(int(arguments[0])):
        generate(folder, seed)
        print(seed, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
