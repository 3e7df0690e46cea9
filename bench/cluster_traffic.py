"""Measures the broker's traffic and the nodes' costs against the shot rate, on loopback. Linux only.

Usage: python3 bench/cluster_traffic.py PATH_TO_SME [SHOTS_PER_SECOND_PER_NODE ...]

Two nodes take the paper's qubit at each rate, and a third only monitors. The broker itself counts the bytes.
"""
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

MODEL = str(Path(__file__).parent.parent / "tests/cases/paper-qubit/model.toml")
WARM_UP, SECONDS = 4, 10
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def start(stack: ExitStack, *command: str) -> "subprocess.Popen[str]":
    process = stack.enter_context(subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
    stack.callback(process.kill)
    return process


def read_until(process: "subprocess.Popen[str]", pattern: str) -> "re.Match[str]":
    for line in process.stdout or []:
        if found := re.search(pattern, line):
            return found
    raise SystemExit(f"{process.args!r} ended early.")


def fetch(url: str) -> str:
    with HTTP.open(url, timeout=30) as response:
        return str(response.read().decode())


def metric(text: str, name: str) -> float:
    return sum(float(value) for value in re.findall(rf"^{name}(?:{{.*}})? (\S+)", text, re.MULTILINE))


def cpu_seconds(process: "subprocess.Popen[str]") -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main(sme: str, rates: list[str]) -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        program = shutil.which("nats-server") or "/usr/sbin/nats-server"
        broker = start(stack, program, "-js", "-sd", folder, "-a", "127.0.0.1", "-p", "-1", "-m", "-1",
                       "--ports_file_dir", folder)
        read_until(broker, "Server is ready")
        while not (files := [file for file in Path(folder).glob("*.ports") if file.stat().st_size]):
            time.sleep(0.01)
        ports = json.loads(files[0].read_text())
        nodes = [
            start(stack, sme, "serve", f"q={MODEL}", "--data", f"{folder}/{name}", "--grpc-port", "0",
                  "--http-port", "0", "--nats", ports["nats"][0], "--node", name)
            for name in ("a", "b", "monitor")]
        addresses = [read_until(node, r"^listening grpc=(\S+) http=(\S+)") for node in nodes]

        def accepted(node: int) -> float:
            return metric(fetch(addresses[node][2] + "/metrics"), "sme_rows_accepted_total")

        def look() -> list[float]:
            counts = json.loads(fetch(ports["monitoring"][0] + "/varz"))
            metrics = fetch(addresses[2][2] + "/metrics")
            merges = [metric(metrics, f"sme_cluster_merge_duration_seconds_{part}") for part in ("count", "sum")]
            return [time.monotonic(), metric(metrics, "sme_run_shots"), counts["in_bytes"], counts["out_bytes"],
                    *merges, *map(cpu_seconds, (nodes[0], nodes[2], broker))]

        print("shots/s  kB/s in  kB/s out  merges/s  ms/merge  CPU: node  monitor  broker")
        for turn, rate in enumerate(rates):
            with ExitStack() as instruments:
                taken = {i: accepted(i) for i in range(2 if float(rate) > 0 else 0)}
                for i in taken:
                    start(instruments, sme, "simulate", MODEL, "--at", "alpha=1.2,beta=0.7", "--send", "q",
                          "--seed", str(2 * turn + i), "--server", addresses[i][1], "--rate", rate)
                deadline = time.monotonic() + 60
                while any(accepted(i) == rows for i, rows in taken.items()):
                    if time.monotonic() > deadline:
                        raise SystemExit("No shots arrive.")
                    time.sleep(0.5)
                time.sleep(WARM_UP)
                before = look()
                time.sleep(SECONDS)
                elapsed, *changes = (after - first for first, after in zip(before, look()))
            shots, into, out, merges, merging, node, monitor, server = (change / elapsed for change in changes)
            print(f"{shots:7.0f} {into / 1e3:8.1f} {out / 1e3:9.1f} {merges:9.1f} {1e3 * merging / (merges or 1):9.1f} "
                  f"{node:10.1%} {monitor:8.1%} {server:7.1%}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] or ["10000", "1000", "100", "10", "0"])
