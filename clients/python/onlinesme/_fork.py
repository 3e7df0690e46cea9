"""Keeps a forked child away from gRPC.

A child shares its parent's sockets and polling set, and has none of gRPC's threads. Whatever it does with gRPC, even on
a new channel or after the parent has closed its own, can take the parent's events or crash it.
"""

from __future__ import annotations

import ctypes
import os
import weakref

from ._errors import SmeError

_grpc_objects: weakref.WeakSet[object] = weakref.WeakSet()
_uses_grpc = False
forked = False  # from a process that had connected


def check() -> None:
    """Call this before taking a lock: one that another thread held at the fork is never released."""
    if forked:
        raise SmeError(
            "This process was forked after its parent connected, and gRPC does not survive a fork. Start it with "
            'multiprocessing.get_context("spawn") and connect in the child, or fork before the first connect.',
            "forked")


def before_connecting() -> None:
    global _uses_grpc
    check()
    _uses_grpc = True


def protect(grpc_object: object) -> None:
    """Keeps a child from finalising a channel or a call, which would cancel the parent's."""
    _grpc_objects.add(grpc_object)


def _enter_child() -> None:
    global forked
    forked = _uses_grpc
    for grpc_object in list(_grpc_objects):
        # Python drops all ordinary references when it exits.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(grpc_object))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_enter_child)
