"""A connection to a server, and its experiments."""

from __future__ import annotations

import atexit
import builtins
import codecs
import os
import threading
import warnings
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType

from ._connection import Connection
from ._errors import ModelError, NotFoundError, SmeError
from ._experiment import Experiment
from ._results import ExperimentInfo, Preparation, read_info, read_time
from .v1 import experiments_pb2 as wire


def connect(
    address: str | None = None, *, token: str | None = None, ca: str | os.PathLike[str] | bytes | None = None,
    timeout: float = 5, reconnect_timeout: float = 60, buffer_bytes: int = 64 << 20,
) -> Lab:
    """Connects to a server, and checks that it answers.

    Args:
        address: "host:port", or "https://host:port" for TLS. Default: SME_SERVER, or "localhost:50051".
        token: The server's access token. Default: the environment variable SME_TOKEN.
        ca: A PEM certificate to trust in place of the public ones, as a path or bytes. It turns TLS on.
        timeout: Seconds to wait for the first answer.
        reconnect_timeout: Seconds for which later calls wait for a server that has gone away.
        buffer_bytes: Unacknowledged samples kept for each experiment; beyond this, `send` blocks.
    """
    address = address or os.environ.get("SME_SERVER") or "localhost:50051"
    connection = Connection(address, token, ca, reconnect_timeout)
    try:
        connection.call("Experiments/List", wire.ListRequest(), wire.ListResponse, max(timeout, 1), patience=timeout)
    except BaseException:
        connection.close()
        raise
    return Lab(connection, max(1, buffer_bytes))


class Lab:
    """A server's experiments. Get one from `connect`; closing it, or leaving Python, first delivers all shots."""

    def __init__(self, connection: Connection, buffer_bytes: int) -> None:
        self._connection = connection
        self._buffer_bytes = buffer_bytes
        self._experiments: dict[str, Experiment] = {}
        self._lock = threading.Lock()
        atexit.register(self.close)

    def __repr__(self) -> str:
        return f"<Lab {self._connection.address}>"

    def __enter__(self) -> Lab:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is None or self._connection.owner.is_ancestor:
            self.close()
            return

        # Shots measured before a fault are still good, but neither a long wait nor a second error may hide the fault.
        for experiment in self._experiments.values():
            try:
                experiment.flush(timeout=5)
            except SmeError as failure:
                warnings.warn(f"{experiment.name}: closed with shots undelivered. {failure}", stacklevel=2)
        self._close(flush=False)

    def create(self, name: str, model_text: str | os.PathLike[str]) -> Experiment:
        """Makes an experiment from a model's text, or from a `pathlib.Path`. Repeating it is harmless."""
        if isinstance(model_text, str):
            if model_text.endswith(".toml") and "\n" not in model_text:
                raise ModelError(f"Expected the text of a model. For a file, pass Path({model_text!r}).", "bad_model")
            request = wire.CreateRequest(name=name, model_text=model_text.lstrip("\ufeff"))
        else:
            path = Path(model_text)
            request = wire.CreateRequest(name=name, model_text=_read_text(path), file_name=path.name)
        return self._adopt(self._connection.call("Experiments/Create", request, wire.Experiment))

    def experiment(self, name: str) -> Experiment:
        """An experiment that exists."""
        request = wire.GetExperimentRequest(name=name)
        return self._adopt(self._connection.call("Experiments/Get", request, wire.Experiment))

    def list(self) -> builtins.list[ExperimentInfo]:
        """All experiments by name, without their model text and runs."""
        response = self._connection.call("Experiments/List", wire.ListRequest(), wire.ListResponse)
        return [read_info(message) for message in response.experiments]

    def preparing(self) -> builtins.list[Preparation]:
        """The experiments that have been asked for and are not ready yet, by name."""
        response = self._connection.call("Experiments/List", wire.ListRequest(), wire.ListResponse)
        return [Preparation(entry.name, read_time(entry, "started"), entry.obstacle) for entry in response.preparing]

    def delete(self, name: str) -> None:
        """Removes an experiment with all its runs, or cancels its preparation."""
        attempts = 0

        def request() -> wire.DeleteRequest:
            nonlocal attempts
            attempts += 1
            return wire.DeleteRequest(name=name)

        try:
            self._connection.call("Experiments/Delete", request, wire.DeleteResponse)
        except NotFoundError:
            if attempts == 1:  # otherwise only the answer to an earlier attempt was lost
                raise
        with self._lock:
            deleted = [experiment for experiment in self._experiments.values() if experiment.name == name]
        for experiment in deleted:
            experiment._close(flush=False)

    def close(self) -> None:
        """Delivers every whole shot, or raises why not, and disconnects."""
        self._close(flush=True)

    def _close(self, flush: bool) -> None:
        atexit.unregister(self.close)
        if self._connection.owner.is_ancestor:
            return  # the shots and the connection are the parent's
        with ExitStack() as stack:
            stack.callback(self._connection.close)
            for experiment in self._experiments.values():
                stack.callback(experiment._close, flush)

    def _adopt(self, message: wire.Experiment) -> Experiment:
        # One object for each experiment, so that a reset is known at once to everything that sends to it.
        with self._lock:
            if message.id not in self._experiments:
                self._experiments[message.id] = Experiment(self._connection, message, self._buffer_bytes)
            experiment = self._experiments[message.id]
        experiment._saw(message)
        return experiment


def _read_text(path: Path) -> str:
    data = path.read_bytes()
    encoding = (
        "utf-32" if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE))
        else "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        else "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
