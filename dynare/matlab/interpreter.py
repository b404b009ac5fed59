"""The interpreter: calls of functions, and the way in for the program that hosts it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.effects import Effects
from econblocks.dynare.matlab.executor import Executor, Signal
from econblocks.dynare.matlab.failures import Failure, MatlabError, OverLimit, Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.library import BUILTINS, OURS_FIRST, PASSED_OVER, REFUSED
from econblocks.dynare.matlab.limits import MAX_CALL_DEPTH
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.matlab.runtime import Frame, Scope
from econblocks.dynare.matlab.values import (
    Handle,
    Unknown,
    UnknownUse,
    Value,
    as_text,
    cell_of,
    flat,
    is_cell,
    known,
)
from econblocks.dynare.syntax.source import Place

Builtin = Callable[["Interpreter", list[Value], int], list[Value]]

_LONGEST_CACHED_TEXT = 2000
_STEPS_PER_CHARACTER_PARSED = 5


def _parse_text(text: str, place: Place) -> tree.Program:
    return parse(text, lambda _: place)


_parse_short_text = lru_cache(maxsize=4096)(_parse_text)


class Interpreter(Executor):
    """Runs MATLAB code on NumPy values, within a folder and with the host's `functions` besides the library."""

    def __init__(self, folder: Folder, functions: Mapping[str, Builtin] = MappingProxyType({})) -> None:
        super().__init__(folder)
        self.functions = functions
        self._effects = Effects(functions, self._find_code, self.budget)
        self._depth = 0
        self._texts_seen: set[int] = set()

    def declare_global(self, name: str) -> None:
        """Make a name of the base workspace global. It keeps its value."""
        if name in self.variables:
            self.globals[name] = self.variables[name]
        self.base.link(name, self.globals)

    def get(self, name: str) -> Value | None:
        """A variable of the base workspace, or None."""
        return self.base.get(name)

    def set(self, name: str, value: Value) -> None:
        self.base.set(name, value)

    def run(self, program: tree.Program) -> bool:
        """Run a script in the base workspace. False if it ended by ``return``."""
        with self._entered(self.place):
            if program.functions:
                self.frame.scope = Scope({**self.frame.scope.functions, **program.functions})
            return self._run_statements(program.body) != "return"

    def evaluate(self, text: str, place: Place) -> Value:
        """The value of an expression in the base workspace, which is Unknown if it cannot be computed."""
        with self._entered(place):
            try:
                return self.run_text(text, 1, self.frame)[0]
            except Unsupported as failure:
                return self.unknown(failure)

    def call(self, function: str | Value, arguments: Sequence[Value], nargout: int, place: Place) -> list[Value]:
        """The outputs of a function, which are Unknown if they cannot be computed."""
        with self._entered(place):
            try:
                return self.apply(function, list(arguments), nargout)
            except Unsupported as failure:
                cause = self.unknown(failure)
                if nargout == 0:
                    self.doubt(cause)
                return [cause] * nargout

    def knows(self, name: str) -> bool:
        return name in self.functions or name in BUILTINS or self._find_code(name, self.frame.scope) is not None

    def signature(self, name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names of the inputs and outputs of a function file. A script has none."""
        with self._entered(self.place):
            path = self.folder.code_file(name)
            if path is None:
                raise Unsupported(f"There is no file {name}.m.")
            main = self.folder.program(path).main
            return (main.inputs, main.outputs) if main else ((), ())

    @contextmanager
    def _entered(self, place: Place) -> Iterator[None]:
        """The host's way in, which is always through the base workspace."""
        outer = (self.frame, self.callers, self.place)
        is_outermost = self._depth == 0
        self.frame, self.callers, self.place = self.base, [], place
        try:
            with np.errstate(all="ignore"), self._deeper(self.frame):
                yield
        except Failure as failure:
            failure.locate(self.place)
            if isinstance(failure, OverLimit):
                raise failure.place.error(failure.reason) from None
            raise
        except RecursionError as error:
            if error is self.host_error:
                raise
            raise self.place.error("Calls, blocks and brackets together are nested beyond the limit.") from None
        finally:
            self.frame, self.callers = outer[:2]
            if not is_outermost:
                self.place = outer[2]

    @contextmanager
    def _deeper(self, frame: Frame) -> Iterator[None]:
        """A call or an eval, in a workspace that is new or is one of the callers'."""
        if self._depth >= MAX_CALL_DEPTH:
            raise OverLimit(f"Calls are nested beyond the limit of {MAX_CALL_DEPTH} levels.")
        self.budget.spend(8)
        outer = (self.frame, self.callers, self.place)
        if frame in self.callers:
            self.callers = self.callers[: self.callers.index(frame)]
        elif frame is not self.frame:
            self.callers = [*self.callers, self.frame]
        self.frame = frame
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            self.frame, self.callers, self.place = outer

    def acts(self, code: Any) -> bool:
        return self._effects.of_statements(code, self.frame)

    def abandon(self, code: Any, cause: Unknown) -> None:
        if self._effects.of_expressions(code, self.frame):
            self.doubt(cause)

    def _run_statements(self, body: tree.Body) -> Signal:
        """Run a script or a text. If the host lets a doubtful jump pass, the statements after it run."""
        for statement in body:
            signal = self.execute((statement,))
            if signal in ("break", "continue"):
                self.doubt(Unknown(self.place, f"This {signal} is not in a loop of the same text."))
            elif signal == "return" or (signal and self.frame.function):
                return signal
        return None

    def run_script(self, program: tree.Program) -> None:
        frame, scope = self.frame, self.frame.scope
        frame.scope = Scope({**scope.functions, **program.functions}, scope.owner)
        try:
            with self._deeper(frame):
                signal = self._run_statements(program.body)
        finally:
            frame.scope = scope
        known(signal)

    def run_text(self, text: str, nargout: int, frame: Frame) -> list[Value]:
        if nargout:
            text = f"value = {text}"
        is_short = len(text) <= _LONGEST_CACHED_TEXT
        # Charged once a run, whatever the cache holds, so that a limit does not depend on earlier runs.
        if not is_short or hash(text) not in self._texts_seen:
            self.budget.spend(40 + _STEPS_PER_CHARACTER_PARSED * len(text))
            self._texts_seen.add(hash(text))
        body = (_parse_short_text if is_short else _parse_text)(text, self.place).body
        with self._deeper(frame):
            if not nargout:
                signal = known(self._run_statements(body))
                if signal == "return":
                    raise Unsupported("A return within eval is not supported.")
                return []
            if len(body) != 1 or not isinstance(body[0], tree.Assign):
                raise Unsupported("This text is not one expression.")
            node = body[0].value
            return [self.value(node)] if nargout == 1 else self.values(node, nargout)

    def _find_code(self, name: str, scope: Scope) -> tuple[tree.Function | tree.Program, Scope] | None:
        """The package's function or script of this name, and the functions that it sees."""
        if name in scope.functions:
            return scope.functions[name], scope
        if name in self.functions or name in OURS_FIRST:
            return None
        path = self.folder.code_file(name)
        if path is None:
            return None
        program = self.folder.program(path)
        return program.main or program, Scope(program.functions)

    def call_named(self, name: str, arguments: Sequence[tree.Node], nargout: int) -> list[Value]:
        if name in self.functions or name in BUILTINS or self._find_code(name, self.frame.scope):
            return self._call(name, self.frame.scope, self.listed(arguments), nargout)
        if name in PASSED_OVER:
            self._evaluate_for_effect(arguments)
            return self._call(name, self.frame.scope, [], nargout)
        outputs = self._call(name, self.frame.scope, [], nargout)
        self.abandon(tuple(arguments), outputs[0])
        return outputs

    def _evaluate_for_effect(self, arguments: Sequence[tree.Node]) -> None:
        for argument in arguments:
            if self._effects.of_expressions(argument, self.frame):
                try:
                    self.values(argument)
                except Unsupported as failure:
                    self.doubt(self.unknown(failure))

    def apply(self, function: Value, arguments: list[Value], nargout: int) -> list[Value]:
        if not isinstance(function, Handle):
            name = function if isinstance(function, str) else as_text(function)
            return self._call(name, self.frame.scope, arguments, nargout)
        scope = function.scope or Scope({})
        if function.code is None:
            return self._call(function.name, scope, arguments, nargout)
        frame = Frame(scope, dict(function.captured), nargin=len(arguments), nargout=nargout)
        self._bind(frame, function.code.inputs, arguments)
        with self._deeper(frame):
            return self.values(function.code.body, nargout)

    def _call(self, name: str, scope: Scope, arguments: list[Value], nargout: int) -> list[Value]:
        """Call by name. A failure gives Unknown outputs, or is raised if the call is a statement."""
        try:
            if found := self._find_code(name, scope):
                return self._call_code(*found, arguments, nargout)
            if name in self.functions:
                return self._call_host(self.functions[name], arguments, nargout)
            if name in BUILTINS:
                return self._call_builtin(name, arguments, nargout)
            if name in PASSED_OVER:
                self.skip()
                return [Unknown(self.place, f"{name} is passed over, and so gives no value.")] * nargout
            if name in REFUSED:
                raise Unsupported(f"{name} is refused: MATLAB code here reaches neither a shell nor the network.")
            raise Unsupported(f"{name} is not a variable, a file of the package, or a function that is supported.")
        except Unsupported as failure:
            if nargout == 0:
                raise
            cause = self.unknown(failure)
            if name in REFUSED:
                self.doubt(cause)
            return [cause] * nargout

    def _call_host(self, function: Builtin, arguments: list[Value], nargout: int) -> list[Value]:
        self.budget.spend(10)
        try:
            return function(self, arguments, nargout)
        except Exception as error:
            self.host_error = error
            raise

    def _call_builtin(self, name: str, arguments: list[Value], nargout: int) -> list[Value]:
        try:
            return BUILTINS[name].call(self, arguments, nargout)
        except Unsupported as failure:
            if nargout == 0 and BUILTINS[name].acts:
                raise
            cause = self.unknown(failure)
            # A solver that gave up has not made the calls that would have set globals.
            if arguments and self._effects.of_callback(arguments[0], self.frame):
                self.doubt(cause)
            elif nargout == 0:
                self.fail(cause)
            return [cause] * max(nargout, 1)

    def _bind(self, frame: Frame, inputs: tuple[str, ...], arguments: list[Value]) -> None:
        if inputs[-1:] == ("varargin",):
            inputs = inputs[:-1]
            rest = arguments[len(inputs) :]
            frame.variables["varargin"] = cell_of(rest, (1, len(rest)) if rest else (0, 0))
            self.budget.check_cells(frame.variables["varargin"])
        elif len(arguments) > len(inputs):
            raise MatlabError(f"The function takes {len(inputs)} arguments, and is given {len(arguments)}.")
        frame.variables.update(zip(inputs, arguments, strict=False))

    def _call_code(
        self, code: tree.Function | tree.Program, scope: Scope, arguments: list[Value], nargout: int
    ) -> list[Value]:
        if isinstance(code, tree.Program):
            if arguments or nargout:
                raise MatlabError("A script takes no arguments and gives no outputs.")
            self.run_script(code)
            return []
        if nargout > len(code.outputs) and code.outputs[-1:] != ("varargout",):
            raise MatlabError(f"{code.name} gives {len(code.outputs)} outputs, and is asked for {nargout}.")
        frame = _frame_of(code, scope)
        frame.nargin, frame.nargout = len(arguments), nargout
        self._bind(frame, code.inputs, arguments)
        gaps = self.gaps
        with self._deeper(frame):
            signal = self.execute(code.body)
        if isinstance(signal, Unknown):
            if self._effects.of_function(code, scope, set()):
                self.doubt(signal)
            return [signal] * nargout
        return self._outputs_of(frame, code, self.last_gap if self.gaps != gaps else None)

    def _outputs_of(self, frame: Frame, function: tree.Function, gap: Unknown | None) -> list[Value]:
        outputs = []
        for name in function.outputs[: max(frame.nargout, 1)]:
            value = frame.get(name)
            if value is None:
                break
            if name != "varargout":
                outputs.append(value)
            elif isinstance(value, Unknown):
                outputs += [value] * frame.nargout
            elif is_cell(value):
                outputs += list(flat(value))
        if len(outputs) < frame.nargout:
            if gap:
                raise UnknownUse(gap)
            missing = function.outputs[min(len(outputs), len(function.outputs) - 1)]
            raise MatlabError(f"{function.name} does not assign its output {missing}.")
        return outputs[: max(frame.nargout, 1)]


def _frame_of(function: tree.Function, scope: Scope) -> Frame:
    """A new workspace. A nested function shares the variables that its parent names too."""
    frame = Frame(scope, function=function)
    owner = scope.owner
    if owner and owner.function and function in owner.function.nested:
        for name in _shared_names(owner.function) - {*function.inputs, *function.outputs}:
            frame.links[name] = owner.links.get(name, owner.variables)
    elif function.nested:
        frame.scope = Scope({**scope.functions, **{inner.name: inner for inner in function.nested}}, frame)
    return frame


@lru_cache(maxsize=64)
def _shared_names(parent: tree.Function) -> frozenset[str]:
    declared = [name for node in tree.walk(parent.body) if isinstance(node, tree.Declare) for name in node.names]
    assigned = [target.name for target in tree.targets_in(parent.body)]
    return frozenset({*parent.inputs, *parent.outputs, *tree.names_in(parent.body), *declared, *assigned})
