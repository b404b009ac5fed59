"""What code that is not run might have changed, besides the variables that it visibly assigns."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.library import BUILTINS, PASSED_OVER, REFUSED
from econblocks.dynare.matlab.limits import Budget
from econblocks.dynare.matlab.runtime import Frame, Scope
from econblocks.dynare.matlab.values import Handle, Value

# Within a function, these change only its own workspace.
_LOCAL = frozenset({"eval", "load", "clear", "clearvars", "feval", "cellfun", "arrayfun"})
# These change nothing if their result is assigned.
_HARMLESS_AS_VALUES = _LOCAL - {"clear", "clearvars"}

FindCode = Callable[[str, Scope], tuple[tree.Function | tree.Program, Scope] | None]


class Effects:
    def __init__(self, host_names: Collection[str], find_code: FindCode, budget: Budget) -> None:
        self._budget = budget
        self._host_names = host_names
        self._find_code = find_code

    def of_statements(self, code: Any, frame: Frame) -> bool:
        """Whether statements call the host, a file of the package, an unknown command, or the likes of eval."""
        self._budget.spend(10 + len(frame.variables) / 5)
        variables = {*frame.names(), *(target.name for target in tree.targets_in(code))}
        for node in tree.walk(code):
            if isinstance(node, tree.Broken | tree.Declare):
                return True
            name = _command(node)
            if name and name not in variables and not self._is_harmless(name):
                return True
        calls = tree.names_in(code) - variables
        return any(self._find_code(name, frame.scope) for name in calls) or self.of_expressions(code, frame)

    def of_expressions(self, code: Any, frame: Frame) -> bool:
        """Whether expressions call the host, or a function that reaches outside its workspace."""
        self._budget.spend(5 + len(tree.walk(code)))
        seen: set[object] = set()
        for name in tree.names_in(code):
            variable = frame.get(name)
            if self._of_name(name, frame.scope, seen) if variable is None else self.of_handle(variable, seen):
                return True
        # A solver may be given a function by its name.
        return any(self._of_code(name, frame.scope, seen) for name in _quoted_names(code))

    def of_callback(self, value: Value, frame: Frame) -> bool:
        """Whether a handle, or the function that a text names, reaches outside its workspace."""
        names = _quoted_names(tree.Constant(value)) if isinstance(value, np.ndarray) else ()
        return self.of_handle(value, set()) or any(self._of_code(name, frame.scope, set()) for name in names)

    def of_handle(self, value: object, seen: set[object]) -> bool:
        if not isinstance(value, Handle) or value in seen:
            return False
        seen.add(value)
        self._budget.spend(5)
        names = value.code.free_names - set(value.captured) if value.code else {value.name}
        if any(self._of_name(name, value.scope or Scope({}), seen) for name in names):
            return True
        return any(self.of_handle(inner, seen) for inner in value.captured.values())

    def of_function(self, function: tree.Function, scope: Scope, seen: set[object]) -> bool:
        """Whether a function may set a global, or anything else outside its own workspace."""
        nodes = tree.walk(function)
        self._budget.spend(len(nodes))
        declarations = [node for node in nodes if isinstance(node, tree.Declare)]
        shared = {name for declaration in declarations for name in declaration.names}
        assigned = {target.name for target in tree.targets_in(function)}
        variables = {*function.inputs, *assigned, *shared}
        commands = {_command(node) for node in nodes} - variables - {""}
        is_nested = scope.owner is not None and scope.owner.function and function in scope.owner.function.nested
        if is_nested or shared & assigned or (shared and commands & _LOCAL):
            return True
        for name in commands - _LOCAL:
            if not self._is_harmless(name) and not self._find_code(name, scope):
                return True
        names = tree.names_in(function) - variables
        return any(self._of_name(name, scope, seen) for name in names - _LOCAL) or any(
            self._of_code(name, scope, seen) for name in _quoted_names(function)
        )

    def _is_harmless(self, name: str) -> bool:
        if name in BUILTINS:
            return not BUILTINS[name].acts and name not in self._host_names
        return name in PASSED_OVER and name not in self._host_names

    def _of_name(self, name: str, scope: Scope, seen: set[object]) -> bool:
        if name in self._host_names or name in REFUSED:
            return True
        if name in BUILTINS and BUILTINS[name].acts and name not in _HARMLESS_AS_VALUES:
            return True
        return self._of_code(name, scope, seen)

    def _of_code(self, name: str, scope: Scope, seen: set[object]) -> bool:
        found = self._find_code(name, scope)
        if found is None or found[0] in seen:
            return False
        code, home = found
        seen.add(code)
        return isinstance(code, tree.Program) or self.of_function(code, home, seen)


def _command(node: tree.Node) -> str:
    """The name that a statement calls for its effect, if it does."""
    return node.value.name if isinstance(node, tree.Bare) and isinstance(node.value, tree.Name) else ""


def _quoted_names(code: Any) -> set[str]:
    constants = (node.value for node in tree.walk(code) if isinstance(node, tree.Constant))
    texts = {"".join(value.flat) for value in constants if value.dtype.kind == "U" and value.size < 64}
    return {text for text in texts if text.isidentifier()}
