"""Keeps a forked child away from its parent's gRPC.

gRPC gives a child a polling set and threads of its own, but only if it is running and has no call under way at the
fork. Otherwise whatever the child does with it, even on a new channel, can take the parent's events or crash it.
"""

from __future__ import annotations

import ctypes
import os
import weakref
from typing import Protocol

import grpc

from ._errors import SmeError

_SPAWN = 'Start the child with multiprocessing.get_context("spawn"), and connect in it.'


class Caller(Protocol):
    @property
    def is_calling(self) -> bool: ...

    def hang_up_if_idle(self) -> None: ...


_callers: weakref.WeakSet[Caller] = weakref.WeakSet()
_grpc_objects: weakref.WeakSet[object] = weakref.WeakSet()
_anchor: object = None
_forks = 0
_forked_in_a_call = False


class Owner:
    """The process that has made a connection."""

    def __init__(self) -> None:
        if _forked_in_a_call:
            raise SmeError(
                "This process was forked while its parent had a stream or a call open, which gRPC does not survive. "
                f"{_SPAWN} Or fork before the parent sends or watches, or after it has closed its Lab.", "forked")
        self._forks = _forks

    @property
    def is_ancestor(self) -> bool:
        return self._forks != _forks

    def check(self) -> None:
        """Call this before taking a lock: one that another thread held at the fork is never released."""
        if self.is_ancestor:
            raise SmeError(f"This connection was inherited through a fork, and is the parent's. {_SPAWN}", "forked")


def track(caller: Caller) -> None:
    global _anchor
    _callers.add(caller)
    if _anchor is None and hasattr(os, "fork"):
        # gRPC stops with its last channel, but keeps its polling set. This channel is never used, so never connects.
        _anchor = grpc.insecure_channel("localhost")
        protect(_anchor)


def protect(grpc_object: object) -> None:
    """Keeps a child from finalising a channel or a call, which would cancel the parent's."""
    _grpc_objects.add(grpc_object)


def _before_fork() -> None:
    for caller in list(_callers):
        caller.hang_up_if_idle()


def _enter_child() -> None:
    global _forks, _forked_in_a_call
    _forks += 1
    _forked_in_a_call = _forked_in_a_call or any(caller.is_calling for caller in _callers)
    for grpc_object in list(_grpc_objects):
        # Python drops all ordinary references when it exits.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(grpc_object))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_enter_child)
