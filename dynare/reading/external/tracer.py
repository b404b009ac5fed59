"""The MATLAB interpreter, extended to values that are formulas."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from econblocks.dynare.matlab import indexing, operators, tree
from econblocks.dynare.matlab.concatenation import concatenate
from econblocks.dynare.matlab.evaluator import DELETION
from econblocks.dynare.matlab.executor import Signal
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.library import BUILTINS, OURS_FIRST
from econblocks.dynare.matlab.runtime import Scope
from econblocks.dynare.matlab.values import (
    COLON,
    EMPTY,
    Handle,
    Struct,
    Unknown,
    Value,
    as_text,
    cell_of,
    flat,
    is_cell,
    is_true,
    known,
    to_value,
)
from econblocks.dynare.reading.external import arrays, library
from econblocks.dynare.reading.external.algebra import Term, are_numbers
from econblocks.dynare.reading.external.arrays import Formulas, any_formulas, holds_formulas, stand_in
from econblocks.dynare.reading.external.paths import Paths
from econblocks.dynare.reading.external.statistics import FORMULAS
from econblocks.dynare.syntax.arithmetic import OPERATORS

# Making a term takes about as long as this many of the interpreter's steps.
_STEPS_PER_TERM = 40
_RELATIONS = ("<", ">", "<=", ">=", "==", "~=")
# These only run other code, which may give formulas.
_RUNNERS = ("eval", "feval")
_OTHERS = ("get_param_by_name", "dot", "erf", "erfc")
# MATLAB code cannot spell this name.
_TEMPORARY = "the value"


class Tracer(Interpreter):
    """One run of a function. Whenever it compares formulas, `paths` says how the comparison comes out."""

    def __init__(self, folder: Folder, parameters: dict[str, Term], paths: Paths) -> None:
        super().__init__(folder)
        self._parameters = parameters
        self._paths = paths
        self._running: str | None = None  # The built-in function that is under way.
        values = np.array(list(parameters.values()), object).reshape(-1, 1)
        fields = {
            "params": arrays.from_terms(values),
            "param_names": cell_of(map(to_value, parameters), values.shape),
            "param_nbr": to_value(len(parameters)),
        }
        self.model = Struct(fields, partial=True)
        self.globals["M_"] = self.model

    def execute(self, body: tree.Body) -> Signal:
        for statement in body:
            self.place = statement.place
            signal = super().execute((self._prepared(statement),))
            if signal is not None:
                return signal
        return None

    def _prepared(self, statement: tree.Statement) -> tree.Statement:
        """The statement, or one that does the same and that the interpreter can carry out on formulas."""
        if isinstance(statement, tree.Declare):
            self._note_declaration(statement)
        if isinstance(statement, tree.Assign | tree.Bare) and statement.shown:
            return replace(statement, shown=False)
        if isinstance(statement, tree.For):
            return self._over_columns(statement, self._value_or_unknown(statement.values))
        if isinstance(statement, tree.Switch):
            return self._as_comparisons(statement, self._value_or_unknown(statement.subject))
        return statement

    def _value_or_unknown(self, node: tree.Node) -> Value:
        try:
            return self.value(node)
        except Unsupported as failure:
            self.abandon(node, self.unknown(failure))
            return self.unknown(failure)

    def _note_declaration(self, statement: tree.Declare) -> None:
        if statement.word == "persistent":
            raise statement.place.error("With a persistent variable, the function may depend on earlier calls.")
        for name in statement.names:
            reason = f"The global {name} is set outside the function. Pass what it holds as an argument or a parameter."
            self.globals.setdefault(name, Unknown(statement.place, reason))

    def _over_columns(self, loop: tree.For, values: Value) -> tree.For:
        if not isinstance(values, Formulas):
            return replace(loop, values=tree.Constant(values))
        count = values.terms.size // len(values.terms)
        columns = [self._selected(values, [COLON, to_value(number + 1)]) for number in range(count)]
        # Each column travels in a cell, from which the body first takes it.
        content = tree.Name(loop.variable, (tree.Step("{", (tree.Constant(to_value(1)),)),))
        unpack = tree.Assign(loop.place, (tree.Name(loop.variable),), content, shown=False)
        return replace(loop, values=tree.Constant(cell_of(columns, (1, count))), body=(unpack, *loop.body))

    def _as_comparisons(self, switch: tree.Switch, subject: Value) -> tree.Switch:
        """With formulas, each case becomes the truth of its being equal to the subject."""
        cases = [case if case is None else self._value_or_unknown(case) for _, case, _ in switch.branches]
        if holds_formulas([subject, *cases]):
            for number, case in enumerate(cases):
                if case is not None and type(case) is not Unknown and type(subject) is not Unknown:
                    options = flat(case) if is_cell(case) else [case]
                    cases[number] = to_value(any(is_true(self._binary("==", subject, each)) for each in options))
            subject = subject if type(subject) is Unknown else to_value(True)
        branches = [
            (place, case if case is None else tree.Constant(case), body)
            for (place, _, body), case in zip(switch.branches, cases, strict=True)
        ]
        return replace(switch, subject=tree.Constant(subject), branches=tuple(branches))

    def value(self, node: tree.Node) -> Value:
        self.budget.steps += 1
        if isinstance(node, tree.Chain):
            result = self.value(node.first)
            for operator, operand in node.rest:
                result = self._binary(operator, result, self.value(operand))
            return result
        if isinstance(node, tree.Unary):
            return self._signed(node.operator, self.value(node.operand))
        if isinstance(node, tree.ShortCircuit):
            for operand in node.operands:
                if is_true(self._truth(self.value(operand))) == node.is_or:
                    return to_value(node.is_or)
            return to_value(not node.is_or)
        if isinstance(node, tree.Range):
            parts = self._numbers([self.value(part) for part in node.parts], "A range")
            return super().value(tree.Range(tuple(map(tree.Constant, parts))))
        if isinstance(node, tree.Matrix) and not node.is_cell:
            return self._joined([self._joined(self.listed(row), 1) for row in node.rows], 0)
        return super().value(node)

    def values(self, node: tree.Node, nargout: int = 1) -> list[Value]:
        """Formulas have neither fields nor cells, so only the last step of a name can index them."""
        is_formula = isinstance(node, tree.Name) and isinstance(self.frame.get(node.name), Formulas)
        if isinstance(node, tree.Name) and is_formula and any(step.kind != "(" for step in node.steps):
            raise MatlabError(f"{node.name} is a number, which has neither fields nor cells.")
        if not (isinstance(node, tree.Name) and node.steps and node.steps[-1].kind == "("):
            return super().values(node, nargout)
        if len(node.steps) == 1 and self.frame.get(node.name) is None:
            return super().values(node, nargout)
        base = self.value(tree.Name(node.name, node.steps[:-1]))
        if isinstance(base, Formulas):
            return [self._selected(base, self.subscripts(base, node.steps[-1].arguments))]
        frame = self.frame
        frame.set(_TEMPORARY, base)
        try:
            return super().values(tree.Name(_TEMPORARY, node.steps[-1:]), nargout)
        finally:
            frame.clear(_TEMPORARY)

    def subscripts(self, base: Value, nodes: Sequence[tree.Node]) -> list[Value]:
        return self._numbers(super().subscripts(stand_in(base), nodes), "A subscript")

    def _numbers(self, values: list[Value], what: str) -> list[Value]:
        if any_formulas(values):
            raise Unsupported(f"{what} depends on the variables or parameters of the model.")
        return values

    def _selected(self, base: Formulas, subscripts: list[Value]) -> Value:
        return arrays.rearranged(lambda numbered: indexing.select(numbered, list(map(known, subscripts))), base)

    def _joined(self, items: list[Value], axis: int) -> Value:
        items = list(map(known, items))
        if any_formulas(items) and not any(map(is_cell, items)):
            return self._counted(arrays.rearranged(lambda *numbered: concatenate(numbered, axis), *items))
        result = concatenate(items, axis)
        self.budget.charge(result)
        return result

    def assigned(self, base: Value | None, steps: Sequence[tree.Step], value: Value) -> Value:
        base = EMPTY if base is None else base
        is_indexed = len(steps) == 1 and steps[0].kind == "("
        if not (is_indexed and any_formulas([base, value])) or type(base) is Unknown or is_cell(base):
            return super().assigned(base, steps, value)
        try:
            subscripts = list(map(known, self.subscripts(base, steps[0].arguments)))
            if value is DELETION:
                return arrays.rearranged(lambda old: indexing.delete(old, subscripts), base)
            return arrays.rearranged(lambda old, new: indexing.assign(old, subscripts, new), base, value)
        except Unsupported as failure:
            return self.unknown(failure)

    def condition(self, node: tree.Node) -> Value:
        if isinstance(node, tree.Chain) and node.rest[0][0] in ("|", "&"):
            result = self.condition(node.first)
            for operator, operand in node.rest:
                if known(result).size == 1 and is_true(result) == (operator == "|"):
                    break
                result = self._binary(operator, result, self.value(operand))
            return result
        return self._truth(self.value(node))

    def _truth(self, value: Value) -> Value:
        return self._binary("~=", value, to_value(0)) if isinstance(value, Formulas) else value

    def _signed(self, operator: str, value: Value) -> Value:
        if not isinstance(value, Formulas) or operator == "~":
            result = operators.unary(operator, self._truth(value))
            self.budget.charge(result)
            return result
        if operator in ("-", "+"):
            return self._binary("*", to_value(-1), value) if operator == "-" else value
        return arrays.rearranged(lambda numbered: operators.unary(operator, numbered), value)

    def _binary(self, operator: str, left: Value, right: Value) -> Value:
        if operator in ("&", "|"):
            left, right = self._truth(left), self._truth(right)
        if not any_formulas([left, right]) or Unknown in (type(left), type(right)):
            return operators.binary(operator, left, right, self.budget)
        if operator in _RELATIONS:
            return arrays.elementwise(lambda a, b: float(self._compared(operator, a, b)), left, right) != 0
        return self._counted(arrays.arithmetic(operator, left, right))

    def _compared(self, operator: str, left: Term, right: Term) -> bool:
        if are_numbers(left, right):
            return OPERATORS[operator](left, right)
        if operator in ("<", ">="):
            left, right = right, left
        relation = "==" if operator in ("==", "~=") else ">"
        return self._paths.holds((relation, left, right)) != (operator in ("<=", ">=", "~="))

    def _counted(self, value: Value) -> Value:
        if isinstance(value, Formulas):
            self.budget.spend(_STEPS_PER_TERM * value.terms.size)
            for term in value.terms.flat:
                self._paths.check_size(term)
        return value

    def call_named(self, name: str, arguments: Sequence[tree.Node], nargout: int) -> list[Value]:
        if not self._is_built_in(name, self.frame.scope):
            return super().call_named(name, arguments, nargout)
        return self._built_in(name, self.listed(arguments), nargout)

    def apply(self, function: Value, arguments: list[Value], nargout: int) -> list[Value]:
        if not isinstance(function, Handle):
            function = Handle(function if isinstance(function, str) else as_text(function), scope=self.frame.scope)
        if function.code is None and self._is_built_in(function.name, function.scope or Scope({})):
            outputs = self._built_in(function.name, arguments, nargout)
        else:
            outputs = self._within(None, lambda: Interpreter.apply(self, function, arguments, nargout))
        if self._running and holds_formulas(outputs):
            raise Unsupported(f"{self._running} has no formula for a function that depends on the model.")
        return outputs

    def _within(self, running: str | None, action: Callable[[], list[Value]]) -> list[Value]:
        outer = self._running
        self._running = running
        try:
            return action()
        finally:
            self._running = outer

    def knows(self, name: str) -> bool:
        return self._is_built_in(name, self.frame.scope) or super().knows(name)

    def _is_built_in(self, name: str, scope: Scope) -> bool:
        is_known = name in BUILTINS or name in FORMULAS or name in _OTHERS
        return is_known and name not in scope.functions and (name in OURS_FIRST or not self.folder.code_file(name))

    def _built_in(self, name: str, arguments: list[Value], nargout: int) -> list[Value]:
        def on_numbers(numbers: list[Value]) -> list[Value]:
            running = None if name in _RUNNERS else name
            return self._within(running, lambda: Interpreter.apply(self, Handle(name), numbers, nargout))

        if name == "get_param_by_name" and len(arguments) == 1:
            parameter = as_text(arguments[0])
            if parameter not in self._parameters:
                raise MatlabError(f"The model has no parameter {parameter!r}.")
            return [arrays.scalar(self._parameters[parameter])]
        if name == "feval" and arguments:
            return self.apply(arguments[0], arguments[1:], nargout)
        if name == "assert":
            arguments = [*map(self._truth, arguments[:1]), *map(stand_in, arguments[1:])]
        if name in BUILTINS and not holds_formulas(arguments):
            return on_numbers(arguments)
        if not arguments:
            raise MatlabError(f"{name} needs arguments.")
        outputs = library.call(name, list(map(known, arguments)), on_numbers)
        if name == "deal" and len(outputs) == 1:
            outputs *= max(nargout, 1)
        if len(outputs) < nargout:
            raise Unsupported(f"{name} has no formula for {nargout} outputs.")
        return list(map(self._counted, outputs))
