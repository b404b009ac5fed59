"""Statements and control flow, and going on past what cannot be done."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from econblocks.dynare.matlab import indexing, tree
from econblocks.dynare.matlab.display import displayed
from econblocks.dynare.matlab.evaluator import DELETION, Evaluator
from econblocks.dynare.matlab.failures import Failure, MatlabError, Unsupported
from econblocks.dynare.matlab.limits import MAX_PRINTED, Loop
from econblocks.dynare.matlab.values import (
    COLON,
    Struct,
    Unknown,
    Value,
    as_numbers,
    as_text,
    flat,
    is_cell,
    is_text,
    is_true,
    shape_of,
    to_value,
)

# How a statement ends: None, "break", "continue", "return", or an Unknown if it is not known which of these.
Signal = str | Unknown | None


class Executor(Evaluator):
    @abstractmethod
    def acts(self, code: Any) -> bool:
        """Whether statements may do more than assign their visible targets and jump."""

    def execute(self, body: tree.Body) -> Signal:
        for statement in body:
            self.place = statement.place
            try:
                self.budget.spend(1)
                signal = _EXECUTORS[type(statement)](self, statement)
            except Failure as failure:
                failure.locate(self.place)
                raise
            except RecursionError as error:
                if error is self.host_error:
                    raise
                raise statement.place.error(
                    "Calls, blocks and brackets together are nested beyond the limit."
                ) from None
            if signal is not None:
                return signal
        return None

    def _assign(self, statement: tree.Assign) -> Signal:
        targets = statement.targets
        first = targets[0]
        try:
            if statement.is_list and first and first.steps and first.steps[-1].kind == "{":
                targets = self._spread(first) + targets[1:]
            values = self._outputs(statement, len(targets))
        except Unsupported as failure:
            values = [self.unknown(failure)] * len(targets)
            self.abandon(statement.value, values[0])
        for target, value in zip(targets, values, strict=False):
            if target is None:
                continue
            if type(value) is Unknown:
                self.gaps += 1
                self.last_gap = value
            if target.steps:
                value = self.assigned(self.frame.get(target.name), target.steps, value)
            self.frame.set(target.name, value)
            if statement.shown:
                self._display(target.name, value)
        return None

    def _outputs(self, statement: tree.Assign, count: int) -> list[Value]:
        node = statement.value
        target = statement.targets[0]
        is_empty_literal = type(node) is tree.Matrix and not node.rows and not node.is_cell
        is_empty_text = type(node) is tree.Constant and node.value.size == 0
        if (is_empty_literal or is_empty_text) and target and target.steps and target.steps[-1].kind == "(":
            return [DELETION]
        values = self.values(node, count)
        if len(values) < count and values and type(values[0]) is Unknown:
            return values[:1] * count
        if len(values) < count:
            raise MatlabError(f"The right side gives {len(values)} values for {count} targets.")
        return values

    def _spread(self, target: tree.Name) -> tuple[tree.Name | None, ...]:
        """``[c{1:n}] = ...`` has n targets."""
        if len(target.steps) > 1 or len(target.steps[0].arguments) != 1:
            return (target,)
        base = self.frame.get(target.name)
        base = DELETION if base is None else base
        subscript = self.subscripts(base, target.steps[0].arguments)[0]
        selected = indexing.positions(subscript, math.prod(shape_of(base)))
        self.budget.spend(5 * len(selected))
        steps = [tree.Step("{", (tree.Constant(to_value(position + 1)),)) for position in selected]
        return tuple(tree.Name(target.name, (step,)) for step in steps) or (target,)

    def _display(self, name: str, value: Value) -> None:
        if len(self.printed) < MAX_PRINTED:
            self.show(f"{name} = {displayed(value)}")

    def _bare(self, statement: tree.Bare) -> Signal:
        node = statement.value
        name = "ans"
        if isinstance(node, tree.Name) and (statement.is_command or not node.steps):
            name = "ans" if self.frame.get(node.name) is None else node.name
        if statement.is_command and name != "ans":
            self.doubt(Unknown(self.place, f"{name} is a variable, and is used here as a command."))
            return None
        try:
            values = self.values(node, 0)
        except Unsupported as failure:
            cause = self.unknown(failure)
            values = [cause]
            if self.acts(statement):
                self.doubt(cause)
            else:
                self.fail(cause)
        if values and name == "ans":
            self.frame.set("ans", values[-1])
        if values and statement.shown:
            self._display(name, values[0])
        return None

    def _undecided(self, code: Any, cause: Unknown, is_loop: bool = False) -> Signal:
        """Pass over code of which it is not known whether it runs, or how often."""
        nodes = tree.walk(code)
        self.budget.spend(2 * len(nodes))
        acts = self.acts(code)
        self._forget(tree.targets_in(code), cause)
        if acts:
            self.doubt(cause)
        loops = [node for node in nodes if isinstance(node, tree.For | tree.While)]
        in_loops = set(tree.walk(tuple(loops)))
        jumps = [node for node in nodes if isinstance(node, tree.Jump)]
        if not any(jump.word == "return" or not (is_loop or jump in in_loops) for jump in jumps):
            return None
        # Within a function this only makes the outputs Unknown.
        if self.frame.function is None and not acts:
            self.doubt(cause)
        return cause

    def _forget(self, targets: list[tree.Name], cause: Unknown) -> None:
        for target in targets:
            self.frame.set(target.name, _without(self.frame.get(target.name), target.steps, cause))

    def _if(self, statement: tree.If) -> Signal:
        for number, (place, condition, body) in enumerate(statement.branches):
            self.place = place
            try:
                is_taken = condition is None or is_true(self.condition(condition))
            except Unsupported as failure:
                return self._undecided(statement.branches[number:], self.unknown(failure))
            if is_taken:
                return self.execute(body)
        return None

    def _switch(self, statement: tree.Switch) -> Signal:
        chosen: tree.Body = ()
        try:
            subject = self.value(statement.subject)
            for _, case, body in statement.branches:
                if case is None or _matches(subject, self.value(case)):
                    chosen = body
                    break
        except Unsupported as failure:
            return self._undecided(statement, self.unknown(failure))
        return self.execute(chosen)

    def _loop(self, statement: tree.For | tree.While, turns: Iterator[None]) -> Signal:
        self.budget.loops.append(Loop(self.budget.steps))
        try:
            return self._take_turns(statement, turns)
        finally:
            self.budget.loops.pop()

    def _take_turns(self, statement: tree.For | tree.While, turns: Iterator[None]) -> Signal:
        while True:
            self.place = statement.place
            self.budget.spend(4)
            try:
                next(turns)
            except StopIteration:
                return None
            except Unsupported as failure:
                return self._undecided(statement, self.unknown(failure), is_loop=True)
            signal = self.execute(statement.body)
            if isinstance(signal, Unknown):
                self._forget(tree.targets_in(statement), signal)
                returns = any(isinstance(node, tree.Jump) and node.word == "return" for node in tree.walk(statement))
                if self.frame.function is not None and self.acts(statement):
                    return signal
                return signal if returns else None
            if signal in ("break", "return"):
                return None if signal == "break" else signal

    def _while(self, statement: tree.While) -> Signal:
        def turns() -> Iterator[None]:
            while is_true(self.condition(statement.condition)):
                yield

        return self._loop(statement, turns())

    def _for(self, statement: tree.For) -> Signal:
        def turns() -> Iterator[None]:
            values = self.value(statement.values)
            rows, columns = indexing.folded(shape_of(values), 2)
            is_row = type(values) is np.ndarray and values.shape == (1, columns) and values.dtype.kind == "f"
            if rows * columns == 0:
                self.frame.set(statement.variable, np.zeros((0, 0)))
                return
            loop = self.budget.loops[-1]
            loop.turns = columns
            for column in range(columns):
                loop.turn += 1
                if is_row:
                    item = values[:, column : column + 1].copy()
                else:
                    item = values if columns == 1 else indexing.select(values, [COLON, to_value(column + 1)])
                    self.budget.spend(10 + rows / 50)
                self.frame.set(statement.variable, item)
                yield

        return self._loop(statement, turns())

    def _try(self, statement: tree.Try) -> Signal:
        gaps = self.gaps
        caught = None
        signal = None
        try:
            signal = self.execute(statement.body)
        except MatlabError as error:
            caught = error
        if self.gaps != gaps and self.last_gap:
            # MATLAB may have left the body at the thing that we could not do.
            cause = self.last_gap
            self.place = statement.place
            self._forget(tree.targets_in(statement), cause)
            return self._undecided(statement.handler, cause) or (cause if signal else None)
        if caught is None:
            return signal
        if statement.variable:
            details = {"message": to_value(caught.reason), "identifier": to_value(caught.identifier)}
            self.frame.set(statement.variable, Struct(details, partial=True))
        return self.execute(statement.handler)

    def _jump(self, statement: tree.Jump) -> Signal:
        return statement.word

    def _declare(self, statement: tree.Declare) -> Signal:
        home = self.globals if statement.word == "global" else self.persistent.setdefault(self.frame.function, {})
        for name in statement.names:
            self.frame.link(name, home)
        return None

    def _broken(self, statement: tree.Broken) -> Signal:
        cause = Unknown(statement.place, statement.reason)
        self._forget(list(statement.targets), cause)
        self.doubt(cause)
        return cause if self.frame.function else None


def _without(base: Value | None, steps: tuple[tree.Step, ...], cause: Unknown) -> Value:
    """A variable with the field that a target names made Unknown, or else Unknown as a whole."""
    if not (isinstance(base, Struct) and steps and steps[0].field):
        return base if isinstance(base, Unknown) and steps else cause
    name = steps[0].field
    return Struct({**base.fields, name: _without(base.fields.get(name), steps[1:], cause)}, base.partial)


def _matches(subject: Value, case: Value) -> bool:
    if is_cell(case):
        return any(_matches(subject, item) for item in flat(case))
    if is_text(subject) or is_text(case):
        return is_text(subject) and is_text(case) and as_text(subject) == as_text(case)
    return np.array_equal(as_numbers(subject), as_numbers(case))


_EXECUTORS: dict[type, Callable[[Any, Any], Signal]] = {
    tree.Assign: Executor._assign,
    tree.Bare: Executor._bare,
    tree.If: Executor._if,
    tree.Switch: Executor._switch,
    tree.While: Executor._while,
    tree.For: Executor._for,
    tree.Try: Executor._try,
    tree.Jump: Executor._jump,
    tree.Declare: Executor._declare,
    tree.Broken: Executor._broken,
}
