"""Keeping what is derived from an economy's structure, for use at other parameter values."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Built = TypeVar("Built")


class KeepsDerived:
    """A structure that keeps what solvers build from it, for as long as it lives itself."""

    def __init__(self) -> None:
        self._derived: dict[tuple[Hashable, ...], Any] = {}

    def derived(self, build: Callable[..., Built], *arguments: Hashable) -> Built:
        """``build(self, *arguments)``, made once. `build` is a class or a module's function: it is the key."""
        key = (build, *arguments)
        if key not in self._derived:
            self._derived[key] = build(self, *arguments)
        return self._derived[key]
