"""The tests run against the real server, whose executable the environment variable SME names."""

import itertools
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import onlinesme

ROOT = Path(__file__).resolve().parent
CASES = ROOT / "tests" / "cases"

_names = itertools.count()


class Server:
    """`sme serve` on free loopback ports, which it keeps across restarts."""

    def __init__(self, executable, folder, *options, env=None):
        self.command = [executable, "serve", "--http-port", "0", "--log-level", "warning", *map(str, options)]
        self.folder, self.env, self.port = folder, {**os.environ, **(env or {})}, 0
        self.start()

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    def start(self):
        command = [*self.command, "--data", str(self.folder), "--grpc-port", str(self.port)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=sys.__stderr__, text=True, env=self.env)
        with ThreadPoolExecutor(1) as pool:
            try:
                line = pool.submit(self.process.stdout.readline).result(60)
                self.port = int(re.search(r"grpc=\S+:(\d+)", line).group(1))
                self.http_address = re.search(r"http=\w+://(\S+)", line).group(1)
            except BaseException:
                self.process.kill()
                raise

    def kill(self):
        self.process.kill()
        self._await_end()

    def stop(self):
        self.process.terminate()
        self._await_end()

    def _await_end(self):
        self.process.wait(60)
        self.process.stdout.close()


@pytest.fixture(scope="session", autouse=True)
def clean_environment():
    for name in ("SME_TOKEN", "SME_SERVER", "SME_READ_TOKEN", "SME_WRITE_TOKEN"):
        os.environ.pop(name, None)


@pytest.fixture(scope="session")
def sme():
    if not os.environ.get("SME"):
        pytest.skip("Set SME to the path of the sme executable.")
    return os.path.abspath(shutil.which(os.environ["SME"]) or os.environ["SME"])


@pytest.fixture(scope="session")
def server(sme, tmp_path_factory):
    """Shared by the tests that leave it running."""
    shared = Server(sme, tmp_path_factory.mktemp("store"))
    yield shared
    shared.kill()


@pytest.fixture
def own_server(sme, tmp_path):
    own = Server(sme, tmp_path / "store")
    yield own
    own.kill()


@pytest.fixture
def lab(server):
    with onlinesme.connect(server.address, reconnect_timeout=10) as connected:
        yield connected


@pytest.fixture
def create(lab):
    """Makes a fresh experiment from a reference case, with optional further lines."""
    return lambda case, extra="": lab.create(f"e{next(_names)}", model(case) + extra)


def fetch(server, path):
    """GETs a path from the server's HTTP port, and raises unless it is answered."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return direct.open(f"http://{server.http_address}{path}", timeout=60)


def model(case):
    return (CASES / case / "model.toml").read_text()


def records(case, name="shots.npy"):
    return np.load(CASES / case / name)


def mean_record(experiment):
    return np.array([trace.mean for trace in experiment.mean_trace()])
