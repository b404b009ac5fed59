"""The values of macro expressions: booleans, reals, strings, tuples and arrays."""

import itertools
import math
from collections.abc import Collection, Iterator, MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from econblocks.core.errors import nearest
from econblocks.dynare.syntax.arithmetic import OPERATORS, Unknown, calculate, call
from econblocks.dynare.syntax.grammar import MAX_NESTING, Node

MAX_STEPS = 2_000_000
MAX_DEPTH = 2 * MAX_NESTING
# Cheap work costs a fraction of a step: a character or a comparison, and an item of a new array.
_LOOKS_PER_STEP = 20
_ITEMS_PER_STEP = 4
# Rounding must not drop the last item of a range such as 0:0.1:0.3.
_RANGE_SLACK = 1e-10

Scope = MutableMapping[str, Any]
_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}


@dataclass(frozen=True)
class Function:
    """A function from ``@#define f(x) = ...``."""

    arguments: list[str]
    body: Node


def show(value: Any) -> str:
    """The text that stands in the file in place of a value."""
    if isinstance(value, list | tuple):
        inside = ", ".join(map(show, value))
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


class Evaluator:
    """Evaluates within a budget of steps, which also pays for each element of every value made.

    An operation on the wrong types raises TypeError, which `__call__` reports with its position. `used` collects the
    names that were read, and `doubts` what the file may not mean. The names in `passed` come from Python, where True
    equals one.
    """

    def __init__(self, passed: Collection[str] = ()) -> None:
        self._passed = passed
        self.doubts: list[str] = []
        self._steps = 0
        self._depth = 0
        self.used: set[str] = set()

    def spend(self, steps: float, position: int = 0) -> None:
        self._steps += int(min(steps, 2 * MAX_STEPS))
        if self._steps > MAX_STEPS:
            raise Unknown(f"The macros take more than the limit of {MAX_STEPS:,} steps", position)

    def __call__(self, node: Node, scope: Scope) -> Any:
        self.spend(1, node.position)
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise Unknown(f"Macro functions are nested more than {MAX_DEPTH} deep", node.position)
            value = self._evaluate(node, scope)
        except (TypeError, ValueError, OverflowError, ZeroDivisionError):
            raise Unknown("This macro operation does not apply to values of these types", node.position) from None
        finally:
            self._depth -= 1
        if node.kind != "name":
            self._measure(value, node.position, 0)
        return value

    def _measure(self, value: Any, position: int, depth: int) -> None:
        """Pay for the size of a new value, and refuse one that is nested too deep."""
        if depth > MAX_NESTING:
            raise Unknown(f"A macro value is nested more than {MAX_NESTING} deep", position)
        if isinstance(value, str):
            self.spend(len(value) / _LOOKS_PER_STEP, position)
        elif isinstance(value, list | tuple):
            self.spend(len(value) / _ITEMS_PER_STEP, position)
            for item in value:
                if not isinstance(item, float):
                    self.spend(1, position)
                    self._measure(item, position, depth + 1)

    def truth(self, node: Node, scope: Scope) -> bool:
        value = self(node, scope)
        if not isinstance(value, bool | float):
            raise Unknown("A macro condition must be a boolean or a number", node.position)
        return bool(value)

    def iterate(self, loop: Node, scope: Scope) -> Iterator[Any]:
        """Bind the loop's names in `scope` to each item that passes its condition."""
        pattern, over, *condition = loop.children
        names = pattern.children if pattern.kind == "tuple" else (pattern,)
        items = self(over, scope)
        if not isinstance(items, list) or any(name.kind != "name" for name in names):
            raise Unknown("A macro loop takes a name, or a tuple of names, in an array", loop.position)
        for item in items:
            self.spend(1, loop.position)
            parts = item if pattern.kind == "tuple" else (item,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise Unknown(f"The loop needs tuples of {len(names)}, not {show(item)[:40]}", loop.position)
            scope.update({name.value: part for name, part in zip(names, parts, strict=True)})
            if not condition or self.truth(condition[0], scope):
                yield item

    def _evaluate(self, node: Node, scope: Scope) -> Any:
        kind, children = node.kind, node.children
        if kind in ("number", "string"):
            return node.value
        if kind == "name":
            return self._lookup(node, scope)
        if kind == "chain":
            return self._chain(node, scope)
        if kind == "mapped":
            # As in Dynare, the loop's names keep their last values afterwards.
            return [self(children[0], scope) for _ in self.iterate(children[1], scope)]
        if kind == "filtered":
            membership, condition = children
            if membership.value != ("in",):
                raise Unknown("Write [x in array when condition]", node.position)
            loop = Node("loop", None, (*membership.children, condition), node.position)
            return list(self.iterate(loop, scope))
        if kind == "call" and node.value.lower() == "defined":
            self.used.add(children[0].value)
            return children[0].value in scope
        values = [self(child, scope) for child in children]
        if kind == "range":
            return self._range(values, node.position)
        if kind == "array":
            if len(children) == 1 and children[0].kind == "range":
                self.doubts.append("[a:b] is read as a:b, as Dynare 4 did; 5.3 makes it an array inside an array.")
                return values[0]
            return values
        if kind == "tuple":
            return tuple(values)
        if kind == "index":
            return _index(values[0], values[1:], node.position)
        if kind == "signed":
            return _prefix(node.value, values[0])
        return self._call(node, values, scope)

    def _lookup(self, node: Node, scope: Scope) -> Any:
        self.used.add(node.value)
        if node.value in scope and not isinstance(scope[node.value], Function):
            return scope[node.value]
        if node.value.lower() in ("true", "false"):
            return node.value.lower() == "true"
        if node.value.lower() in ("inf", "nan"):
            return float(node.value)
        hint = nearest(node.value, scope) or " Define it in the file, or pass it in defines."
        raise Unknown(f"The macro variable {node.value!r} is not defined.{hint}", node.position)

    def _range(self, values: list[Any], position: int) -> list[float]:
        """The items of ``first:last`` or ``first:step:last``."""
        first, last = values[0], values[-1]
        step = values[1] if len(values) == 3 else 1.0
        count = math.floor((last - first) / step + _RANGE_SLACK) + 1
        self.spend(max(count, 0), position)
        return [first + index * step for index in range(count)]

    def _chain(self, node: Node, scope: Scope) -> Any:
        if node.value[0] == "&&":
            return all(self.truth(child, scope) for child in node.children)
        if node.value[0] == "||":
            return any(self.truth(child, scope) for child in node.children)
        result = self(node.children[0], scope)
        for sign, child in zip(node.value, node.children[1:], strict=True):
            other = self(child, scope)
            if sign in ("==", "!=") and {type(result), type(other)} == {bool, float} and not self._reads_passed(node):
                self.doubts.append("As in Dynare, true and false are equal to no number, not even to 1 and 0.")
                result = sign == "!="
            else:
                result = self._binary(sign, result, other, node.position)
        return result

    def _reads_passed(self, node: Node) -> bool:
        return any(child.kind == "name" and child.value in self._passed for child in node.children)

    def _binary(self, sign: str, a: Any, b: Any, position: int) -> Any:
        sizes = [len(value) if isinstance(value, list | tuple | str) else 1 for value in (a, b)]
        looks = sum(sizes) if sign in ("+", "==", "!=") else math.prod(sizes)
        self.spend(looks / _LOOKS_PER_STEP, position)
        if sign == "in" and isinstance(b, list | tuple):
            return a in b
        if sign in ("==", "!="):
            return OPERATORS[sign](a, b)
        if isinstance(a, str) and isinstance(b, str) and sign in ("+", "<", ">", "<=", ">="):
            return OPERATORS[sign](a, b)
        if isinstance(a, float | bool) and isinstance(b, float | bool) and sign in OPERATORS:
            return calculate(OPERATORS[sign], a, b) if sign in "+-*/^" else OPERATORS[sign](a, b)
        if isinstance(a, list) and sign == "^":
            self.spend(b * len(a) ** b, position)
            if b <= 1:
                return a
            return [sum(map(_as_tuple, items), ()) for items in itertools.product(a, repeat=int(b))]
        if isinstance(a, list) and isinstance(b, list):
            return self._combine_arrays(sign, a, b, position)
        raise TypeError

    def _combine_arrays(self, sign: str, a: list[Any], b: list[Any], position: int) -> list[Any]:
        """Cartesian product, concatenation, union, intersection or difference."""
        if sign == "*":
            self.spend(len(a) * len(b), position)
            return [(*_as_tuple(x), *_as_tuple(y)) for x in a for y in b]
        if sign == "+":
            return a + b
        if sign == "|":
            self.spend(len(b) ** 2 / _LOOKS_PER_STEP, position)
            return a + [item for index, item in enumerate(b) if item not in a and b.index(item) == index]
        if sign == "&":
            return [item for item in b if item in a]
        if sign == "-":
            return [item for item in a if item not in b]
        raise TypeError

    def _call(self, node: Node, values: list[Any], scope: Scope) -> Any:
        """Apply a function that the file defines, or else a built-in one."""
        name = node.value.lower()
        function = scope.get(node.value)
        if isinstance(function, Function):
            arguments = dict(zip(function.arguments, values, strict=True))
            return self(function.body, {**scope, **arguments})
        if name in ("length", "isempty", "sum"):
            (value,) = values
            self.spend(len(value) / _LOOKS_PER_STEP, node.position)
            if name == "length":
                return float(len(value))
            if name == "isempty":
                return len(value) == 0
            return math.fsum(value)
        if name.startswith("is") and name[2:] in _TYPES:
            return isinstance(values[0], _TYPES[name[2:]])
        if not all(isinstance(value, float) for value in values):
            raise TypeError
        if name == "mod":  # Unlike MATLAB's, it has the sign of its first argument.
            dividend, divisor = values
            return calculate(np.fmod, dividend, divisor)
        return call(node, values)


def _as_tuple(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)


def _prefix(sign: str, value: Any) -> Any:
    """Apply a sign, a negation, or a cast such as ``(real)``."""
    if sign == "-":
        return -value
    if sign == "+":
        return +value
    if sign == "!":
        return not +value  # The plus refuses what is not a number or a boolean.
    return _cast(value, sign.strip("() \t"))


def _cast(value: Any, target: str) -> Any:
    if target == "string":
        return show(value)
    items = list(value) if isinstance(value, list | tuple) else [value]
    if target == "array":
        return items
    if target == "tuple":
        return tuple(items)
    (single,) = items
    number = float({"true": 1, "false": 0}.get(str(single).lower(), single))
    return number if target == "real" else bool(number)


def _index(value: Any, indices: list[Any], position: int) -> Any:
    """Items of a string, tuple or array, counted from one. An index may itself be an array."""
    wanted = []
    for group in indices:
        wanted += group if isinstance(group, list) else [group]
    for index in wanted:
        if index != int(index) or not 1 <= index <= len(value):
            raise Unknown(f"The index {show(index)} is outside 1 to {len(value)}", position)
    items = [value[int(index) - 1] for index in wanted]
    if isinstance(value, str):
        return "".join(items)
    return items[0] if len(items) == 1 else items
