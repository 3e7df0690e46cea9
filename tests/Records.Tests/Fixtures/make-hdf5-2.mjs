// Writes hdf5-2.h5 with HDF5 2.0, which `npm install --no-save h5wasm@0.10.3` brings. The arrays are those of make.py.
import h5wasm from 'h5wasm/node';

await h5wasm.ready;
const file = new h5wasm.File('hdf5-2.h5', 'w', { libver: 'v200' });
const shots = { data: Float64Array.from({ length: 30 }, (_, i) => i - 7), shape: [3, 2, 5] };
const compressed = { ...shots, chunks: [2, 1, 3], compression: 'gzip' };
file.create_dataset({ name: 'contiguous', ...shots });
file.create_dataset({ name: 'unfiltered', ...shots, chunks: [2, 1, 3] });
file.create_dataset({ name: 'single', ...compressed, chunks: shots.shape });
file.create_dataset({ name: 'fixed', ...compressed });
file.create_dataset({ name: 'extensible', ...compressed, maxshape: [3, null, 5] });
file.create_dataset({ name: 'tree', ...compressed, maxshape: [null, null, 5] });
file.create_dataset({ name: 'compound', ...compressed, data: new Map([['value', shots.data]]) });
file.close();
