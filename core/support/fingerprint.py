"""A digest of all that goes into a compiled function.

numba freezes into a kernel's machine code every helper that it calls and every global that those read, whichever file
they come from. The digest follows the same trail. It holds no address and no order of a set, so it is the same in
every process.
"""

import dis
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# numba brings its own code for what these packages hold, so a name and a version say all.
_KNOWN_BY_NAME = frozenset({"builtins", "cmath", "math", "numba", "numpy", "operator", "scipy"})


def fingerprint(function: Any, options: Mapping[str, Any]) -> str:
    """Sixteen hexadecimal digits that change with the function, what it reads, the options or its package's version."""
    package = _package_version(function.__module__)
    text = _Description().of((function, options, package, function.__code__.co_firstlineno))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _Description:
    """Writes values as text. Each function is written out once, which also ends recursion."""

    def __init__(self) -> None:
        self._functions: list[FunctionType] = []
        self._open_modules: list[ModuleType] = []

    def of(self, value: Any, attributes: tuple[str, ...] = ()) -> str:
        """Describe a value. Of a module, only the `attributes` count: those that the code at hand mentions."""
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, type):
            return self._class(value)
        if hasattr(value, "py_func"):
            return "compiled " + self.of((value.py_func, value.targetoptions, value.locals))
        if isinstance(value, np.ndarray):
            return f"array {value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, Mapping):
            return self.of(set(map(self.of, value.items())))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self.of, value)))
        if isinstance(value, tuple | list):
            items = ", ".join(self.of(item, attributes) for item in value)
            return f"{self._class(type(value))}({items})"
        without_address = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
        return f"{self._class(type(value))} {without_address}"

    def _module(self, module: ModuleType, attributes: tuple[str, ...]) -> str:
        if _package(module.__name__) in _KNOWN_BY_NAME or module in self._open_modules:
            return f"{module.__name__} {_package_version(module.__name__)}"
        contents = vars(module)
        self._open_modules.append(module)
        read = self.of([(name, contents[name]) for name in attributes if name in contents], attributes)
        self._open_modules.pop()
        return f"{module.__name__} {read}"

    def _function(self, function: FunctionType) -> str:
        if _package(function.__module__) in _KNOWN_BY_NAME:
            return f"{function.__module__}.{function.__qualname__} {_package_version(function.__module__)}"
        if function in self._functions:
            return f"function {self._functions.index(function)}"
        self._functions.append(function)

        steps = list(instructions(function.__code__))
        global_names = sorted({each.argval for each in steps if each.opname == "LOAD_GLOBAL"})
        attributes = sorted({each.argval for each in steps if each.opname in ("LOAD_ATTR", "LOAD_METHOD")})
        globals_read = [(name, function.__globals__.get(name)) for name in global_names]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = (function.__code__, function.__defaults__, function.__kwdefaults__, globals_read, enclosed)
        return self.of(parts, tuple(attributes))

    def _code(self, code: CodeType) -> str:
        instructions = (code.co_code.hex(), code.co_exceptiontable.hex())
        return self.of((instructions, code.co_argcount, code.co_varnames, code.co_names, code.co_consts))

    def _class(self, kind: type) -> str:
        name = f"{kind.__module__}.{kind.__qualname__}"
        if issubclass(kind, Enum):
            return name + self.of([(label, member.value) for label, member in kind.__members__.items()])
        if hasattr(kind, "_fields"):
            # A named tuple's fields are compiled to their places; its signature has their order and defaults.
            fields = inspect.signature(kind).parameters.values()
            return name + self.of([(field.name, field.default) for field in fields])
        return name


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions of some code, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _package(module_name: str | None) -> str:
    return (module_name or "").partition(".")[0]


def _package_version(module_name: str | None) -> str:
    package = sys.modules.get(_package(module_name))
    return str(getattr(package, "__version__", ""))
