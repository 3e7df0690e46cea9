"""What can go wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._estimate import Estimate


class SmeError(Exception):
    """Any failure of a call. `code` is one word for the cause, such as "run_changed"."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class RequestError(SmeError, ValueError):
    """An argument is wrong, such as an array that does not fit the model."""


class ModelError(RequestError):
    """The model is wrong, or differs from that of the experiment with this name."""


class NotFoundError(SmeError, LookupError):
    """There is no such experiment or run."""


class AccessError(SmeError):
    """The token is missing, wrong or too weak, or the server's certificate is not trusted."""


class UnavailableError(SmeError, ConnectionError):
    """The server did not answer in time. Shots that were queued are kept, and go out when it is back."""


class DeliveryError(SmeError):
    """The server refused the stream for good. `unconfirmed` shots may or may not have been counted."""

    unconfirmed = 0


class NotPreciseError(SmeError, TimeoutError):
    """`wait_until` ran out of time. `estimate` is the latest one, if the server gave it."""

    estimate: Estimate | None = None


class RejectedShotsWarning(UserWarning):
    """The server rejected some shots, and counted the others."""


class StoreRestoredWarning(UserWarning):
    """The server's store was put back from a backup, and has lost runs or shots that this client knew of."""
