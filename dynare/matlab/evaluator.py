"""The values of expressions, and what an assignment makes of a variable."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from econblocks.dynare.matlab import indexing, operators, tree
from econblocks.dynare.matlab.concatenation import concatenate
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Handle,
    Struct,
    StructArray,
    Unknown,
    Value,
    cell_of,
    class_of,
    flat,
    is_true,
    kind_of,
    known,
    shape_of,
    to_value,
)

# As the value of an assignment, the literal [] deletes.
DELETION = np.zeros((0, 0))
# Copying is much quicker than arithmetic.
_COPIES_PER_STEP = 4000
_CELL_COPIES_PER_STEP = 200


class Evaluator(Runtime):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder)
        # What `end` refers to: the value that is being indexed, which subscript, and of how many.
        self._indexed: tuple[Value, int, int] | None = None

    @abstractmethod
    def call_named(self, name: str, arguments: Sequence[tree.Node], nargout: int) -> list[Value]:
        """Call a function with arguments that are yet to be evaluated."""

    @abstractmethod
    def abandon(self, code: Any, cause: Unknown) -> None:
        """Note that expressions were not evaluated, which matters if they could have changed anything."""

    def value(self, node: tree.Node) -> Value:
        self.budget.steps += 1
        return _EVALUATORS[type(node)](self, node)

    def values(self, node: tree.Node, nargout: int = 1) -> list[Value]:
        """All that an expression gives: the outputs of a function, or a comma-separated list."""
        if type(node) is not tree.Name:
            return [self.value(node)]
        self.budget.steps += 1
        steps = node.steps
        variable = self.frame.get(node.name)
        if variable is not None:
            items = [variable]
        else:
            has_arguments = bool(steps) and steps[0].kind == "("
            arguments = steps[0].arguments if has_arguments else ()
            steps = steps[has_arguments:]
            items = self.call_named(node.name, arguments, 1 if steps else nargout)
        for step in steps:
            if len(items) != 1:
                raise MatlabError(f"{node.name} gives {len(items)} values where one is needed to index.")
            items = self._step(items[0], step, nargout if step is steps[-1] else 1)
        return items

    def listed(self, nodes: Sequence[tree.Node]) -> list[Value]:
        """The values of arguments, with comma-separated lists spread out."""
        items = []
        for node in nodes:
            items += self.values(node)
        return items

    def _step(self, base: Value, step: tree.Step, nargout: int) -> list[Value]:
        if step.kind == ".":
            return self._field(base, step.field or self.value(step.arguments[0]))
        if type(base) is Handle and step.kind == "(":
            return self.apply(base, self.listed(step.arguments), nargout)
        if type(base) is Unknown and step.kind == "(":
            self.abandon(step, base)
            return [base] * max(nargout, 1)
        # Braces on an Unknown fail the whole statement, since not even the number of values is known.
        subscripts = self.subscripts(known(base), step.arguments)
        if step.kind == "(":
            for subscript in subscripts:
                if type(subscript) is Unknown:
                    return [subscript]
            selected = indexing.select(base, subscripts)
            self.budget.charge(selected)
            return [selected]
        if kind_of(base) != "O":
            raise MatlabError(f"Braces need a cell, not a {class_of(base)}.")
        if element := indexing.single_element(base, subscripts):
            return [base[element]]
        items = list(flat(indexing.select(base, subscripts)))
        self.budget.spend(len(items))
        return items

    def _field(self, base: Value, field: str | Value) -> list[Value]:
        name = field if type(field) is str else self.text(field)
        if type(base) is Struct and name in base.fields:
            return [base.fields[name]]
        if type(base) is Unknown:
            return [base]
        if type(base) is StructArray and name in base.names:
            self.budget.spend(base.elements.size)
            return [element.fields[name] for element in flat(base.elements)]
        if type(base) is Struct and base.partial:
            return [self._absent(name)]
        raise MatlabError(f"This {class_of(base)} has no field {name}.")

    def _absent(self, name: str) -> Unknown:
        return self.unknown(Unsupported(f"The field {name} is not available here."))

    def subscripts(self, base: Value, nodes: Sequence[tree.Node]) -> list[Value]:
        outer = self._indexed
        items: list[Value] = []
        try:
            for number, node in enumerate(nodes):
                self._indexed = (base, len(items), len(items) + len(nodes) - number)
                items += self.values(node)
        finally:
            self._indexed = outer
        self.budget.spend(2 * len(items))
        for item in items:
            self.budget.charge(item)
        return items

    def _constant(self, node: tree.Constant) -> Value:
        return node.value

    def _name(self, node: tree.Name) -> Value:
        if not node.steps and (variable := self.frame.get(node.name)) is not None:
            return variable
        items = self.values(node)
        if not items:
            raise MatlabError(f"{node.name} gives no value where one is needed.")
        if len(items) > 1:
            raise Unsupported(f"{node.name} gives {len(items)} values where one is needed.")
        return items[0]

    def _end(self, node: tree.End) -> Value:
        if self._indexed is None:
            raise Unsupported("There is no array here that end could refer to.")
        base, position, count = self._indexed
        return to_value(indexing.folded(shape_of(base), count)[position])

    def _unary(self, node: tree.Unary) -> Value:
        result = operators.unary(node.operator, self.value(node.operand))
        self.budget.charge(result)
        return result

    def _chain(self, node: tree.Chain) -> Value:
        result = self.value(node.first)
        for operator, operand in node.rest:
            result = operators.binary(operator, result, self.value(operand), self.budget)
        return result

    def _short_circuit(self, node: tree.ShortCircuit) -> Value:
        for number, operand in enumerate(node.operands):
            value = self.value(operand)
            if type(value) is Unknown:
                self.abandon(node.operands[number + 1 :], value)
                return value
            if is_true(value) == node.is_or:
                return np.array([[node.is_or]])
        return np.array([[not node.is_or]])

    def condition(self, node: tree.Node) -> Value:
        """The value of the condition of an if or a while, where | and & also stop early after a scalar."""
        if type(node) is not tree.Chain or node.rest[0][0] not in ("|", "&"):
            return self.value(node)
        result = self.condition(node.first)
        for operator, operand in node.rest:
            if shape_of(result) == (1, 1) and is_true(result) == (operator == "|"):
                break
            result = operators.binary(operator, result, self.value(operand), self.budget)
        return result

    def _range(self, node: tree.Range) -> Value:
        parts = [self.value(part) for part in node.parts]
        for part in parts:
            if type(part) is Unknown:
                return part
        result = operators.colon(*parts)
        self.budget.spend(8)
        self.budget.charge(result)
        return result

    def _matrix(self, node: tree.Matrix) -> Value:
        if node.is_cell:
            rows = [self._cell_row(row) for row in node.rows]
            result = concatenate(rows, 0) if rows else cell_of([], (0, 0))
        else:
            listed = [self.listed(row) for row in node.rows]
            for item in (item for row in listed for item in row):
                if type(item) is Unknown:
                    return item
            rows = []
            for row in listed:
                rows.append(concatenate(row, 1))
                self.budget.charge(rows[-1])
            result = rows[0] if len(rows) == 1 else concatenate(rows, 0)
        self.budget.spend(5 + 5 * len(node.rows))
        self.budget.charge(result)
        return result

    def _cell_row(self, nodes: Sequence[tree.Node]) -> np.ndarray:
        items = []
        for node in nodes:
            values = self.values(node)
            if isinstance(node, tree.Name) and node.steps and node.steps[-1].kind == ".":
                # The field of an Unknown may be a list of any length.
                owner = self.frame.get(node.name)
                known(values[0] if values and (owner is None or type(owner) is Unknown) else EMPTY)
            items += values
        for item in items:
            self.budget.check_cells(item)
        return cell_of(items, (1, len(items)))

    def _lambda(self, node: tree.Lambda) -> Value:
        captured = {name: value for name in node.free_names if (value := self.frame.get(name)) is not None}
        self.budget.spend(len(node.free_names))
        return Handle("", node, captured, self.frame.scope)

    def _reference(self, node: tree.Reference) -> Value:
        return Handle(node.name, scope=self.frame.scope)

    def _unparsed(self, node: tree.Unparsed) -> Value:
        raise Unsupported(node.reason)

    def assigned(self, base: Value | None, steps: Sequence[tree.Step], value: Value) -> Value:
        """What a variable, or None if there is none yet, becomes when a part of it is given a value."""
        if not steps:
            return value
        if type(base) is Unknown:
            self.abandon(tuple(steps), base)
            return base
        if base is None:
            base = EMPTY
        try:
            if steps[0].kind == ".":
                return self._with_field(base, steps, value)
            subscripts = self.subscripts(base, steps[0].arguments)
            change = self._with_elements if steps[0].kind == "(" else self._with_content
            result = change(base, subscripts, steps[1:], value)
        except Unsupported as failure:
            return value if type(value) is Unknown else self.unknown(failure)
        self.budget.spend(3)
        array = result.elements if type(result) is StructArray else result
        self.budget.charge(array, _COPIES_PER_STEP if kind_of(result) in "fcbU" else _CELL_COPIES_PER_STEP)
        return result

    def _with_field(self, base: Value, steps: Sequence[tree.Step], value: Value) -> Value:
        name = steps[0].field or self.text(self.value(steps[0].arguments[0]))
        if type(base) is np.ndarray and base.size == 0:
            base = Struct({})
        if type(base) is not Struct:
            raise MatlabError(f"The field {name} cannot be set in a {class_of(base)} array.")
        old = base.fields.get(name)
        if old is None and base.partial and len(steps) > 1:
            old = Struct({}, partial=True) if steps[1].kind == "." else self._absent(name)
        self.budget.spend(1 + len(base.fields) / 20)
        return Struct({**base.fields, name: self.assigned(old, steps[1:], value)}, base.partial)

    def _with_elements(self, base: Value, subscripts: list[Value], rest: Sequence[tree.Step], value: Value) -> Value:
        if not rest:
            if value is DELETION:
                return indexing.delete(base, subscripts)
            if kind_of(base) == "O" and kind_of(value) != "O":
                self.budget.check_cells(value)
            return indexing.assign(base, subscripts, value)
        if rest[0].kind != ".":
            raise Unsupported("Parentheses in the target of an assignment can only be followed by a field.")
        element = self.assigned(self._existing(base, subscripts), rest, value)
        if type(base) is StructArray and set(known(element).fields) - set(base.names):
            self.budget.spend(base.elements.size)
        return indexing.assign(base, subscripts, element, adds_fields=True)

    def _with_content(self, base: Value, subscripts: list[Value], rest: Sequence[tree.Step], value: Value) -> Value:
        if kind_of(base) != "O":
            if 0 not in shape_of(base):
                raise MatlabError(f"Braces need a cell, not a {class_of(base)}.")
            base = cell_of([], (0, 0))
        old = self._existing(base, subscripts)
        content = self.assigned(None if old is None else old[0, 0], rest, value)
        self.budget.check_cells(content)
        return indexing.assign(base, subscripts, cell_of([content]))

    def _existing(self, base: Value, subscripts: list[Value]) -> Value | None:
        """The one element that is about to change, or None if the array must grow to have it."""
        shape = indexing.folded(shape_of(base), max(len(subscripts), 1))
        selected = [indexing.positions(each, max(length, 1)) for each, length in zip(subscripts, shape, strict=False)]
        if any(len(each) != 1 for each in selected):
            raise Unsupported("Only one element at a time can be changed in this way.")
        if any(each[0] >= length for each, length in zip(selected, shape, strict=False)):
            return None
        return indexing.select(base, subscripts)


_EVALUATORS: dict[type, Callable[[Any, Any], Value]] = {
    tree.Constant: Evaluator._constant,
    tree.Name: Evaluator._name,
    tree.End: Evaluator._end,
    tree.Unary: Evaluator._unary,
    tree.Chain: Evaluator._chain,
    tree.ShortCircuit: Evaluator._short_circuit,
    tree.Range: Evaluator._range,
    tree.Matrix: Evaluator._matrix,
    tree.Lambda: Evaluator._lambda,
    tree.Reference: Evaluator._reference,
    tree.Unparsed: Evaluator._unparsed,
}
