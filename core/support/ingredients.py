"""What goes into a user's own object or function, as a digest under each name by which a message can call it.

`settings` are the object's attributes, at any depth. `code` is its functions and methods, those that they call, and
the globals and enclosed variables that they read. No digest holds an address, a line number or the order of a set, so
each is the same in every process.

Installed packages are not entered. Their functions count by name, and their objects by class, unless they are plain
data such as arrays and tables.
"""

import argparse
import dataclasses
import datetime
import functools
import hashlib
import numbers
import re
import sys
from collections import deque
from collections.abc import Mapping, Set
from enum import Enum
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType, SimpleNamespace
from typing import Any

import numpy as np

from econblocks.core.support.checkpoint import digest, economy_identity
from econblocks.core.support.fingerprint import instructions

# Attributes of attributes are followed so far.
MAX_DEPTH = 30

_LIBRARIES = frozenset({"econblocks", "numpy", "pandas", "scipy", "sympy", "xarray", *sys.stdlib_module_names})
_PRINTED_IN_FULL = (NoneType, str, bytes, numbers.Number, np.generic, range, slice, Enum, PurePath, datetime.date)


class Ingredients:
    """The `settings` and the `code` of a value that goes by `name`: each maps names to digests."""

    def __init__(self, name: str, value: Any) -> None:
        self._own_package = _package(value if isinstance(value, FunctionType) else type(value))
        # The objects are kept, so that no other takes one's id.
        self._seen: dict[int, Any] = {}
        self._unread: deque[FunctionType | type] = deque()
        self._texts: dict[str, list[str]] = {}

        self._add(name, value)
        self.settings = self._take_digests()
        while self._unread:
            self._add_code(self._unread.popleft())
        self.code = self._take_digests()

    def _take_digests(self) -> dict[str, str]:
        digests = {name: digest(sorted(texts)) for name, texts in self._texts.items()}
        self._texts = {}
        return digests

    def _add(self, name: str, value: Any, depth: int = 0) -> None:
        text = self._text(name, value, depth)
        self._texts.setdefault(name, []).append(text)

    def _is_new(self, value: Any) -> bool:
        is_new = id(value) not in self._seen
        self._seen[id(value)] = value
        return is_new

    def _is_own(self, definition: Any) -> bool:
        """Whether a function, class or module is the user's."""
        package = _package(definition)
        if package in _LIBRARIES:
            return False
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        return package in (self._own_package, "__main__") or not re.search("(site|dist)-packages", file)

    def _text(self, name: str, value: Any, depth: int) -> str:
        """A value as text. The attributes of objects are added under names of their own, and code is left for later."""
        if isinstance(value, _PRINTED_IN_FULL):
            return repr(value)
        if depth > MAX_DEPTH:
            return ""
        if isinstance(value, FunctionType | type):
            if not self._is_own(value):
                return value.__qualname__
            if self._is_new(value):
                self._unread.append(value)
            return "own code"
        if self._is_own(type(value)) and self._is_new(type(value)):
            self._unread.append(type(value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        # Containers are copied, since another thread may be filling them.
        if isinstance(value, Set):
            return repr(sorted(self._text(f"{name}[]", item, depth + 1) for item in list(value)))
        if isinstance(value, tuple | list | deque):
            numbered = enumerate(list(value))
            return repr([self._text(f"{name}[{index}]", item, depth + 1) for index, item in numbered])
        if (contents := _contents(value)) is not None:
            return self._text(name, contents, depth + 1)
        if isinstance(value, Mapping):
            items = [(self._text(f"{name}[]", key, depth + 1), item) for key, item in list(value.items())]
            return repr(sorted((key, self._text(f"{name}[{key}]", item, depth + 1)) for key, item in items))
        return self._object_text(name, value, depth)

    def _object_text(self, name: str, value: Any, depth: int) -> str:
        kind = type(value)
        if self._is_own(kind):
            attributes = {**self._class_attributes(kind), **_state(value)}
        elif isinstance(value, SimpleNamespace | argparse.Namespace) or _package(kind) == "scipy":
            attributes = _state(value)
        elif _package(kind) == "econblocks" and dataclasses.is_dataclass(value):
            attributes = _given_fields(value)
        elif _package(kind) in ("econblocks", "sympy") or isinstance(value, np.ufunc):
            return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
        else:
            return kind.__qualname__
        if self._is_new(value):
            for attribute in sorted(attributes):
                self._add(f"{name}.{attribute}", attributes[attribute], depth + 1)
        return kind.__qualname__

    def _members(self, kind: type) -> list[tuple[str, Any]]:
        """What the user's own classes among a class and its bases define, bases first."""
        return [member for base in reversed(kind.__mro__) if self._is_own(base) for member in vars(base).items()]

    def _class_attributes(self, kind: type) -> dict[str, Any]:
        """The members that are data. Methods, properties and slots all have `__get__`."""
        members = self._members(kind)
        return {name: value for name, value in members if not name.startswith("__") and not hasattr(value, "__get__")}

    def _add_code(self, definition: FunctionType | type) -> None:
        title = definition.__qualname__.rpartition("<locals>.")[2]
        if isinstance(definition, type):
            for name, value in self._class_attributes(definition).items():
                self._add(f"{title}.{name}", value)
            for name, member in self._members(definition):
                if hasattr(member, "__get__"):
                    self._text(f"{title}.{name}", member, 0)
            return

        code = definition.__code__
        self._add(f"the code of {title}", (code, definition.__defaults__, definition.__kwdefaults__))
        steps = list(instructions(code))
        mentioned = sorted({step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")})
        for name, value in _variables(definition, {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}):
            self._add(f"{title}'s {name}", value)
            if isinstance(value, ModuleType) and self._is_own(value):
                for attribute in filter(vars(value).__contains__, mentioned):
                    self._add(f"{title}'s {name}.{attribute}", vars(value)[attribute])


def _package(definition: Any) -> str:
    module = definition.__name__ if isinstance(definition, ModuleType) else definition.__module__
    return (module or "").partition(".")[0]


def _variables(function: FunctionType, global_names: set[str]) -> list[tuple[str, Any]]:
    """The globals and the enclosed variables that a function reads, as far as they have values."""
    variables = [(name, function.__globals__[name]) for name in sorted(global_names) if name in function.__globals__]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            variables.append((name, cell.cell_contents))
        except ValueError:
            continue
    return variables


def _contents(value: Any) -> Any:
    """What a wrapper of code or a holder of data stands for; None for anything else."""
    package = _package(type(value))
    if isinstance(value, CodeType):
        return value.co_code, value.co_exceptiontable, value.co_names, value.co_consts
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if package in ("builtins", "functools", "numba") and callable(value):
        return [getattr(value, "__wrapped__", None) or getattr(value, "__qualname__", "")]
    if isinstance(value, np.ndarray):
        return [value.tolist()]
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if package == "xarray" and hasattr(value, "coords"):
        arrays = value.variables if hasattr(value, "data_vars") else {"": value, **value.coords}
        return {name: (array.dims, array.values) for name, array in arrays.items()}
    if package == "pandas" and hasattr(value, "to_numpy"):
        return value.to_numpy(), [axis.to_numpy() for axis in getattr(value, "axes", ())]
    if package == "econblocks" and hasattr(type(value), "with_parameters"):
        return [economy_identity(value)]
    if package == "econblocks" and hasattr(value, "economy") and hasattr(value, "solver"):
        return value.economy, value.solver
    return None


def _state(value: Any) -> dict[str, Any]:
    """An object's attributes and slots as they would be pickled, so that its own `__getstate__` can leave some out."""
    try:
        state = value.__getstate__()
    except Exception:  # A class may refuse to be pickled, in any way.
        state = getattr(value, "__dict__", None)
    parts = state if isinstance(state, tuple) else (state,)
    if all(isinstance(part, dict | None) for part in parts):
        return {str(name): item for part in parts for name, item in (part or {}).items()}
    return {"__getstate__()": state}


def _given_fields(value: Any) -> dict[str, Any]:
    """A dataclass's fields that are not at their defaults, so that a later release may add some."""
    given = {}
    for field in dataclasses.fields(value):
        item = getattr(value, field.name, None)
        is_default = isinstance(item, str | numbers.Number | None) and item == field.default
        if not is_default:
            given[field.name] = item
    return given
