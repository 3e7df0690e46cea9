"""Shots a second from Python: send.py client|bare ADDRESS SHOTS.npy SECONDS

`client` is the onlinesme package. `bare` is grpcio alone, which turns each slice of the array into a batch and
keeps nothing.
"""
import json
import sys
import time
from collections.abc import Iterator

import grpc
import numpy as np
import onlinesme
from onlinesme.v1 import ingest_pb2

from systems import Array

BATCH = 64


def with_client(address: str, shots: Array, seconds: float) -> float:
    with onlinesme.connect(address) as lab:
        experiment = lab.experiment("q0")
        began, sent = time.perf_counter(), 0
        while time.perf_counter() - began < seconds:
            experiment.send(shots)
            sent += len(shots)
        experiment.flush()
        return sent / (time.perf_counter() - began)


def bare(address: str, shots: Array, seconds: float) -> float:
    began, sent = time.perf_counter(), 0

    def requests() -> Iterator[bytes]:
        nonlocal sent
        while time.perf_counter() - began < seconds:
            data = shots[sent % len(shots):][:BATCH].tobytes()
            batch = ingest_pb2.Batch(first=sent, count=BATCH, data=data)
            yield ingest_pb2.IngestRequest(batch=batch).SerializeToString()
            sent += BATCH

    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        list(channel.stream_stream("/onlinesme.v1.Ingest/Stream")(requests()))
    return sent / (time.perf_counter() - began)


def main() -> None:
    how, address, path, seconds = sys.argv[1:]
    send, shots = with_client if how == "client" else bare, np.load(path)
    send(address, shots, 1.5)
    print(json.dumps({"rate": send(address, shots, float(seconds))}))


if __name__ == "__main__":
    main()
