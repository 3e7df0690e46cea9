"""Writes NumPy's own answers for indices, and structured arrays whose samples are those of make.py."""

import json
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SHOTS = np.arange(-7, 23).reshape(3, 2, 5)
INDICES = """[0] [-1] [:2,1] [:,:,4] [...,0] [1,...,2] [1,...,2,3] [::2] [::-1,::-2] [3:0:-1,-3:] [-99:99,1:None,::7]
[:,[3,0,1]] [[0,0,2],1] [:,1,[4,-1,0]] [0][:,[1,3]] [::-1][1:3][...,::2] [None,1] [:,None,2,] [1,2,3] [99::-3,4:-9:-1]
[[2,0,3]][[2,0]] [...]"""


def write_indices() -> None:
    array = np.arange(4 * 5 * 6).reshape(4, 5, 6)
    parts = {index: eval("array" + index, {"array": array}) for index in INDICES.split()}
    lines = [json.dumps({"index": i, "shape": x.shape, "values": x.ravel().tolist()}) for i, x in parts.items()]
    (HERE / "indices.jsonl").write_text("\n".join(lines) + "\n")


def structured(shape: tuple[int, ...], dtype: object, **fields: object) -> np.ndarray:
    array = np.zeros(shape, dtype)
    for name, values in fields.items():
        array[name] = values
    return array


def write_structured() -> None:
    i, q, times = SHOTS[:, 0], SHOTS[:, 1], np.arange(5) / 10
    padded = np.dtype([("flag", "?"), ("Q", ">f8"), ("note", "U3"), ("I", "i2"), ("when", "M8[s]")], align=True)
    nested = structured((3, 5), [("gain", "f2", (2,)), ("adc", [("real", "f4"), ("imag", "i1")])])
    nested["adc"]["real"], nested["adc"]["imag"] = i, q
    np.savez_compressed(
        HERE / "structured.npz",
        single=structured((3, 2, 5), [("value", "f4")], value=SHOTS),
        padded=structured((3, 5), padded, I=i, Q=q),
        fortran=np.asfortranarray(structured((3, 5), [("I", "f4"), ("Q", "f4")], I=i, Q=q)),
        traces=structured((3,), [("shot", "i4"), (("title", "it's_µV"), "f4", (2, 5))], **{"it's_µV": SHOTS}),
        timed=structured((3, 5), [("t", "f8"), ("z", "c8")], t=times, z=i + 1j * q),
        slow=structured((3, 5), [("t", "f8"), ("z", "c8")], t=2 * times, z=i + 1j * q),
        nested=nested,
        pickled=structured((3, 2, 5), [("value", "f4"), ("extra", "O")], value=SHOTS))
    np.save(HERE / "structured.npy", structured((3, 5), [("σ_I", "f4"), ("σ_Q", "f4")], σ_I=i, σ_Q=q))


if __name__ == "__main__":
    write_indices()
    write_structured()
