"""The gRPC channel: addresses, credentials, retries, and the translation of errors."""

from __future__ import annotations

import copy
import ipaddress
import os
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable, Iterator, TypeVar
from urllib.parse import urlsplit

import grpc
from google.protobuf.message import Message

from . import _fork
from ._channels import Channels, error_word
from ._errors import AccessError, ModelError, NotFoundError, NotPreciseError, RequestError, SmeError, UnavailableError

Response = TypeVar("Response", bound=Message)

_DEFAULT_PORT = 50051

_OPTIONS = [
    ("grpc.max_receive_message_length", 64 << 20),
    # gRPC would share a connection, and its wait between attempts, between channels.
    ("grpc.use_local_subchannel_pool", 1),
    # Despite its name, this is the time allowed for connecting.
    ("grpc.min_reconnect_backoff_ms", 5000),
    # We repeat calls ourselves. With gRPC's retries, a stream that starts while the server stops can hang for ever.
    ("grpc.enable_retries", 0),
    # Pings find a server that has vanished without closing the connection.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
]

_ERRORS: dict[str, type[SmeError]] = {
    "bad_request": RequestError,
    "estimator_off": RequestError,
    "bad_model": ModelError,
    "model_differs": ModelError,
    "no_experiment": NotFoundError,
    "no_run": NotFoundError,
    "not_precise": NotPreciseError,
    "busy": UnavailableError,
    "restoring": UnavailableError,
    "not_shared": RequestError,
    "cut_off": UnavailableError,
    "shutting_down": UnavailableError,
    "store_failed": UnavailableError,
}


class Outage:
    """Paces the attempts to reach a server, from the first failure on."""

    def __init__(self) -> None:
        self.error: SmeError | None = None
        self._since = 0.0

    def note(self, error: SmeError) -> None:
        if self.error is None:
            self._since = time.monotonic()
        self.error = error

    def end(self) -> None:
        self.error = None

    @property
    def seconds(self) -> float:
        return 0.0 if self.error is None else time.monotonic() - self._since

    @property
    def pause(self) -> float:
        return min(0.5, 0.02 + self.seconds / 4)


class Connection:
    def __init__(
        self, address: str, token: str | None, ca: str | os.PathLike[str] | bytes | None, patience: float
    ) -> None:
        self.owner = _fork.Owner()
        scheme, host, port = _split(address)
        self.address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self.patience = patience
        self.closed = threading.Event()
        self._secure = scheme == "https" or (not scheme and ca is not None)
        if ca is not None and not self._secure:
            raise RequestError(f"ca is for TLS, but {address} asks for none. Use https://.", "bad_request")

        token = (os.environ.get("SME_TOKEN", "") if token is None else token).strip()
        if not (token.isascii() and token.isprintable()):
            raise RequestError("The token must be one line of ASCII characters.", "bad_request")
        if token and not (self._secure or scheme == "http" or _is_loopback(host)):
            raise AccessError(
                f"The token would travel to {host} unencrypted. Use https://{self.address}, or http:// to allow that.",
                "insecure")
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

        self._options = _OPTIONS + [("grpc.enable_http_proxy", 0)] * _is_loopback(host)
        self._credentials = grpc.ssl_channel_credentials(_certificates(ca)) if self._secure else None
        self._channels = Channels(self._dial, self.owner)

    def another(self) -> Connection:
        """A connection of its own for a stream, which must be closed separately."""
        self.check_open()
        other = copy.copy(self)
        other.closed = threading.Event()
        other._channels = Channels(self._dial, self.owner, streams=True)
        return other

    def call(
        self, method: str, request: Message | Callable[[], Message], kind: type[Response],
        deadline: float | None = 300, patience: float | None = None, probe: Callable[[float], object] | None = None,
    ) -> Response:
        """Makes a call that is harmless to repeat, and repeats it while the server is away.

        A call that may last through several outages needs a `probe`: a quick call, with the patience that it is given,
        whose answer shows that one outage is over.
        """
        patience = self.patience if patience is None else patience
        outage = Outage()
        while True:
            message = request if isinstance(request, Message) else request()
            try:
                with self._channels.use() as channel:
                    call = channel.unary_unary(f"/onlinesme.v1.{method}")
                    answer = call(message.SerializeToString(), timeout=deadline, metadata=self._metadata)
                response: Response = kind.FromString(answer)
                return response
            except grpc.RpcError as failure:
                cause = self._await_retry(outage, failure, patience)
                if probe is not None and cause in ("unavailable", "shutting_down", "restoring"):
                    probe(patience - outage.seconds)
                    outage.end()

    def subscribe(self, method: str, request: Message, kind: type[Response]) -> Iterator[tuple[int, Response]]:
        """Follows a stream across restarts, until the connection is closed. Each new stream counts from 0 again."""
        outage = Outage()
        while True:
            try:
                with self._stream("unary_stream", method, request.SerializeToString()) as call:
                    for index, response in enumerate(call):
                        outage.end()
                        yield index, kind.FromString(response)
                        self.owner.check()
                return
            except grpc.RpcError as failure:
                if self.closed.is_set():
                    return
                self._await_retry(outage, failure, self.patience)

    def exchange(self, method: str, requests: Iterator[bytes]) -> Iterator[bytes]:
        """One two-way stream of encoded messages."""
        with self._stream("stream_stream", method, requests) as call:
            yield from call

    def translate(self, failure: Any) -> SmeError:
        status, details = failure.code().name, failure.details() or ""
        word = error_word(failure)
        if status in ("UNAUTHENTICATED", "PERMISSION_DENIED"):
            hint = "" if self._metadata else " Pass token= to connect, or set SME_TOKEN."
            return AccessError(f"{self.address} refused access: {details}{hint}", word or status.lower())
        if word:
            return _ERRORS.get(word, SmeError)(details, word)
        if any(sign in details.lower() for sign in ("ssl", "tls", "peer name", "hostname verif")):
            return AccessError(
                f"TLS with {self.address} failed. Check that the server uses TLS, that its certificate names this "
                f"host, and that ca= gives the certificate if it is self-signed. ({details})", "tls")
        if status in ("UNAVAILABLE", "INTERNAL", "UNKNOWN", "CANCELLED", "DEADLINE_EXCEEDED"):
            hint = "" if self._secure else " If it uses TLS, begin the address with https://."
            return UnavailableError(
                f"No answer from {self.address}. Is `sme serve` running, with this as its gRPC port?{hint} ({details})",
                status.lower())
        return SmeError(f"{self.address} answered {status}: {details}", status.lower())

    def close(self) -> None:
        self.closed.set()
        self._channels.close()

    def check_open(self) -> None:
        if self.closed.is_set():
            raise SmeError("The connection is closed.", "closed")

    def _dial(self) -> Any:
        if self._credentials is None:
            return grpc.insecure_channel(self.address, self._options)
        return grpc.secure_channel(self.address, self._credentials, self._options)

    @contextmanager
    def _stream(self, shape: str, method: str, requests: bytes | Iterator[bytes]) -> Iterator[Any]:
        with self._channels.use() as channel:
            call = getattr(channel, shape)(f"/onlinesme.v1.{method}")(requests, metadata=self._metadata)
            _fork.protect(call)
            try:
                yield call
            finally:
                if not self.owner.is_ancestor:
                    call.cancel()

    def _await_retry(self, outage: Outage, failure: Any, patience: float) -> str:
        """Returns the failure's code, or raises it if it is final."""
        error = self.translate(failure)
        outage.note(error)
        if not isinstance(error, UnavailableError) or error.code == "deadline_exceeded" or outage.seconds >= patience:
            raise error from None
        self.closed.wait(outage.pause)
        return error.code


def _split(address: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(address if "://" in address else "//" + address)
        if parts.scheme in ("", "http", "https") and parts.hostname and parts.path in ("", "/"):
            return parts.scheme, parts.hostname, parts.port or _DEFAULT_PORT
    except ValueError:
        pass
    raise RequestError(f"Expected an address like localhost:50051 or https://host:50051: {address!r}.", "bad_request")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _certificates(ca: str | os.PathLike[str] | bytes | None) -> bytes | None:
    if ca is None:
        return None
    pem = ca if isinstance(ca, bytes) else Path(ca).read_bytes()
    if b"BEGIN CERTIFICATE" not in pem:
        raise RequestError("ca must be a certificate in PEM form, or the path of one.", "bad_request")
    return pem
