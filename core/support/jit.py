"""Compiled kernels. They know no economy, are cached on disk, and their modules are imported only when needed."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
from numba.core import event

from econblocks.core.support.progress import status

# Sums may be reordered, for vector instructions; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


class _Announcer(event.Listener):
    def __init__(self, purpose: str) -> None:
        self._message = f"econblocks: compiling {purpose}, once for this installation"

    def on_start(self, _: Any) -> None:
        if self._message:
            logging.getLogger("econblocks").info(self._message)
            status(self._message)
        self._message = ""

    def on_end(self, _: Any) -> None:
        """Nothing is left to say."""


def kernel(purpose: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on first use, saying so. A read-only install caches in the user's folder, or else not at all."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:
            compiled = numba.njit(**_OPTIONS)(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            if compiled.overloads:
                return compiled(*arguments)
            with event.install_listener("numba:compile", _Announcer(purpose)):
                return compiled(*arguments)

        return call

    return decorate
