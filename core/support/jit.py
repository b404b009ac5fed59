"""Compiled kernels. They know no economy, are cached on disk, and their modules are imported only when needed.

numba trusts its cache for as long as the file that defines a kernel is unchanged, although helpers and constants from
other files are compiled in. It names the cache's files after the function, so each kernel is compiled under a name
that ends in its `fingerprint`: after any change that reaches the kernel, the old files are no longer found.
"""

import logging
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

from econblocks.core.support.fingerprint import fingerprint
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
    """Says once, when numba starts to compile, why the call takes long."""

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
        # Not before the first call, since the kernel may read names that its module defines after it.
        @cache
        def dispatcher() -> Any:
            return _cached_dispatcher(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            compiled = dispatcher()
            if compiled.overloads:
                return compiled(*arguments)
            with event.install_listener("numba:compile", _Announcer(purpose)):
                return compiled(*arguments)

        return call

    return decorate


def _cached_dispatcher(function: Any) -> Any:
    """numba's dispatcher for a function, with a cache that is known by all that goes into the machine code."""
    digest = fingerprint(function, _OPTIONS)
    code = function.__code__
    renamed = FunctionType(code, function.__globals__, function.__name__, function.__defaults__, function.__closure__)
    renamed.__qualname__ = f"{function.__name__}__{digest}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(renamed)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(**_OPTIONS)(function)
    _remove_stale_files(Path(compiled.stats.cache_path), function, digest)
    return compiled


def _remove_stale_files(folder: Path, function: Any, digest: str) -> None:
    """Delete the other versions of a kernel. Those of other Pythons stay, since these may share the folder."""
    module = Path(function.__code__.co_filename).stem
    name = re.escape(f"{module}.{function.__name__}")
    python = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"
    any_version = re.compile(rf"{name}(__[0-9a-f]{{16}})?-\d+\.{python}\.(nbi|\d+\.nbc)")
    with suppress(OSError):
        for file in folder.iterdir():
            if any_version.fullmatch(file.name) and digest not in file.name:
                file.unlink(missing_ok=True)
