"""Kills and stops a server under the Python and .NET clients, and then audits every shot. See docs/validation.md."""
from __future__ import annotations

import argparse
import json
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import onlinesme

import shots
from audit import Audit

EXPERIMENTS = 12
PATIENCE = 120  # seconds after which a stream counts as left behind
TARGET = 2  # seconds in which all should be back

pool = ThreadPoolExecutor(len(shots.CLIENTS))


class Child:
    def __init__(self, command: list[str], log: Path) -> None:
        with log.open("a") as errors:
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True, bufsize=1)

    def ask(self, line: str | None = None) -> tuple[str, float]:
        """Its next line of output, and when that came."""
        assert self.process.stdin and self.process.stdout
        if line is not None:
            self.process.stdin.write(line + "\n")
        answer = self.process.stdout.readline()
        if not answer:
            raise RuntimeError(f"{self.process.args!r} has ended.")
        return answer, time.monotonic()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Server:
    def __init__(self, sme: str, folder: Path) -> None:
        self.port = free_port()
        self.log = folder / "server.log"
        self._command = [
            sme, "serve", "--data", str(folder / "data"), "--grpc-port", str(self.port), "--http-port", "0",
            "--archive", "10GB", "--log-level", "warning"]
        self.launch()

    def launch(self) -> None:
        self._child = Child(self._command, self.log)

    def await_listening(self) -> float:
        return pool.submit(self._child.ask).result(PATIENCE)[1]

    def kill(self) -> None:
        self._child.kill()

    def stop(self) -> None:
        self._child.process.terminate()
        if (status := self._child.process.wait(PATIENCE)) != 0:
            raise RuntimeError(f"The server stopped with the status {status}.")


def free_port() -> int:
    """One below those that the system hands out, which another program could get while the server is away."""
    while True:
        with socket.socket() as probe:
            port = random.SystemRandom().randrange(20_000, 30_000)
            try:
                probe.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue


def ask_all(feeders: list[Child], line: str) -> list[tuple[str, float]]:
    return [answer.result(PATIENCE) for answer in [pool.submit(feeder.ask, line) for feeder in feeders]]


def inflict(server: Server, feeders: list[Child], faults: int, seed: int) -> tuple[Counter[str], list[list[float]]]:
    """Returns the counts of faults, and for each restart the seconds that each client took to be back."""
    chance = random.Random(seed)
    kinds: Counter[str] = Counter()
    returns: list[list[float]] = []
    start_up = 0.0
    while (done := sum(kinds.values())) < faults:
        time.sleep(0.3 * chance.random())
        kind = ("kills", "graceful stops")[len(returns) % 2]
        (server.kill if kind == "kills" else server.stop)()
        kinds[kind] += 1
        if len(returns) % 10 == 2 and done + 1 < faults:
            server.launch()
            time.sleep(start_up * chance.random())
            server.kill()
            kinds["kills while starting"] += 1

        launched = time.monotonic()
        server.launch()
        listening = server.await_listening()
        start_up = listening - launched
        returns.append([back - listening for _, back in ask_all(feeders, "check")])
        if len(returns) % 50 == 0:
            print(f"{sum(kinds.values())} faults; the slowest return took {np.max(returns):.2f} s", file=sys.stderr)
    return kinds, returns


def run(options: argparse.Namespace, folder: Path, cleanup: ExitStack) -> list[str]:
    """Prints the figures, and returns what is wrong."""
    server = Server(options.sme, folder)
    cleanup.callback(server.kill)
    server.await_listening()
    address = f"127.0.0.1:{server.port}"
    with onlinesme.connect(address, timeout=PATIENCE) as lab:
        names = [lab.create(f"q{index:02}", shots.CASE / "model.toml").name for index in range(EXPERIMENTS)]
    records = folder / "records.json"
    records.write_text(json.dumps(shots.RECORDS.tolist()))
    feeders = [
        Child([sys.executable, str(Path(__file__).with_name("feeder.py")), address], folder / "python.log"),
        Child([options.benchmarks, "feed", address, str(records)], folder / "dotnet.log")]
    for feeder in feeders:
        cleanup.callback(feeder.kill)
    ask_all(feeders, "check")

    kinds, returns = inflict(server, feeders, options.faults, options.seed)
    accounts = [{account["name"]: account for account in json.loads(line)} for line, _ in ask_all(feeders, "finish")]
    audit = Audit()
    with onlinesme.connect(address, timeout=PATIENCE) as lab:
        for name in names:
            audit.check(lab.experiment(name), [each[name] for each in accounts], folder / "data" / "archive")
    server.stop()

    for what, count in [*kinds.items(), *sorted(audit.totals.items())]:
        print(f"{what}: {count:,}")
    for client, seconds in zip(shots.CLIENTS, np.transpose(returns)):
        print(
            f"{client} back after: median {np.median(seconds):.2f} s, 99% {np.quantile(seconds, 0.99):.2f} s, "
            f"worst {seconds.max():.2f} s; {np.count_nonzero(seconds > TARGET)} of {len(seconds)} over {TARGET} s")
    slow = [f"A client took over {TARGET} s to be back."] if options.timed and np.max(returns) > TARGET else []
    errors = [line for line in server.log.read_text().splitlines() if " fail: " in line or " crit: " in line]
    return audit.faults + slow + errors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sme", help="the sme executable")
    parser.add_argument("benchmarks", help="the OnlineSme.Benchmarks executable")
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timed", action="store_true", help=f"fail if a return takes over {TARGET} s")
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="sme-faults-"))
    print(f"The store and the logs are in {folder}, and stay there if the run fails.", file=sys.stderr)
    with ExitStack() as cleanup:
        faults = run(options, folder, cleanup)
    print("\n".join(faults) or "Every shot is accounted for.")
    if not faults:
        shutil.rmtree(folder)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
