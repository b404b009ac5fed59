"""An economy's occasionally binding constraints, however they were declared.

There are four kinds:

- A *kink* is a ``max(a, b)`` or ``min(a, b)`` that variables move. It takes one argument while slack and the other
  while it binds. Its *gap* is their difference, signed to be positive when it binds.
- A *step* is a comparison that variables move, as in ``Piecewise`` or ``sign``. It is a kink between zero and one.
- A *bound* is an mcp tag. It becomes the kink ``min(sign * (left - right), sign * (variable - limit)) = 0``.
- A *switch* is one of OccBin's constraints: tagged versions of equations, with conditions to bind and to relax.

A *regime* is a mask of the constraints that bind, over the switches and then the kinks.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Symbol, minimum, symbols_in
from econblocks.core.numeric.dynamic_form import COMPARISONS, DynamicForm, kinked_nodes
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import NONE, Tape


def bounded_equations(model: Model) -> list[Equation]:
    """The dynamic equations, with each mcp tag written as a complementarity."""
    return [_with_bound(equation) for equation in model.dynamic_equations]


def _with_bound(equation: Equation) -> Equation:
    if not equation.bound:
        return equation
    variable, sign, limit = equation.bound
    residual = sign * (equation.left - equation.right)
    distance = sign * (Symbol(variable) - limit)
    return replace(equation, left=minimum(residual, distance), right=sympy.S.Zero)


def bounded_form(model: Model) -> DynamicForm:
    """The numeric form of :func:`bounded_equations`. Without mcp tags, it is the model's own."""
    if not any(equation.bound for equation in model.dynamic_equations):
        return model.dynamic
    return model.derived(_form_with_bounds)


def _form_with_bounds(model: Model) -> DynamicForm:
    return DynamicForm(model, equations=bounded_equations(model))


def refuse_switches(model: Model, solver: str) -> None:
    """For a solver that cannot read switches, so that it does not drop them."""
    if model.switches:
        raise AssemblyError(
            f"The constraint {model.switches[0].name!r} is written with OccBin's tags, which only "
            f"PiecewiseLinear reads. For {solver}, write it with max, min or an mcp tag."
        )


class Kink(NamedTuple):
    """Nodes of a tape: the argument taken when `slack`, that taken when `binding`, and the `gap`."""

    slack: int
    binding: int
    gap: int


class Kinks:
    """Each max, min and comparison that variables move.

    A max or min *binds* when it takes its constant argument, or else its second. A comparison binds when it takes
    variables out of its equation, as a floor does, or else when it is true.

    `residuals` are the nodes of the `equations`. The tape's inputs below slot `moving_below` are those that move.

    Attributes
    ----------
    nodes
        The kinks, by the node of their max, min or comparison. A comparison's two values are the tape's zero and one.
    rows, is_step
        For each, the first equation that holds it, and whether it is a comparison.
    names, gaps
        A distinct name for each, after that equation, and a program for their gaps.
    """

    def __init__(self, tape: Tape, residuals: list[int], equations: list[Equation], moving_below: int) -> None:
        self.nodes: dict[int, Kink] = {}
        self.rows: list[int] = []
        for row, residual in enumerate(residuals):
            for node in kinked_nodes(tape, residual, moving_below):
                if node in self.nodes:
                    continue
                if tape.nodes[node][0] in COMPARISONS:
                    self.nodes[node] = _step_at(tape, node, residual, moving_below)
                else:
                    self.nodes[node] = _kink_at(tape, node, moving_below)
                self.rows.append(row)
        self.is_step = np.array([tape.nodes[node][0] in COMPARISONS for node in self.nodes], dtype=bool)
        self.names = _distinct_names([equations[row] for row in self.rows])
        self.gaps = Program(tape, [kink.gap for kink in self.nodes.values()])


def substituted(tape: Tape, output: int, replacements: Mapping[int, int]) -> int:
    """The node of `output` with some nodes replaced by others."""
    copies = {NONE: NONE, **replacements}
    for node in tape.needed_by([output], replacements):
        op, first, second = tape.nodes[node]
        copies[node] = node if op in (Op.CONSTANT, Op.INPUT) else tape.apply(op, copies[first], copies[second])
    return copies[output]


def _moves(tape: Tape, node: int, moving_below: int) -> bool:
    return any(slot < moving_below for slot in Program(tape, [node]).slots)


def _step_at(tape: Tape, node: int, residual: int, moving_below: int) -> Kink:
    op, first, second = tape.nodes[node]
    # An equality has no side on which it holds, so its gap is only a sign.
    above, below = (first, second) if op == Op.GREATER else (node, tape.constant(0.5))
    if _binds_at_one(tape, node, residual, moving_below):
        return Kink(tape.zero, tape.one, gap=tape.apply(Op.SUBTRACT, above, below))
    return Kink(tape.one, tape.zero, gap=tape.apply(Op.SUBTRACT, below, above))


def _binds_at_one(tape: Tape, comparison: int, residual: int, moving_below: int) -> bool:
    def moving_inputs(truth: int) -> set[int]:
        branch = substituted(tape, residual, {comparison: truth})
        return set(tape.gradient(branch, range(moving_below)))

    at_one = moving_inputs(tape.one)
    at_zero = moving_inputs(tape.zero)
    if at_one < at_zero or at_zero < at_one:
        return at_one < at_zero
    # The tape holds `a <= b` as the opposite of `a > b`, which then has no other use.
    operations = [node for node in tape.needed_by([residual]) if tape.nodes[node][0] > Op.INPUT]
    uses = [node for node in operations if comparison in tape.nodes[node][1:]]
    return uses != [tape.opposite(comparison)]


def _kink_at(tape: Tape, node: int, moving_below: int) -> Kink:
    # The tape holds the arguments of a max or min in reverse.
    op, second, first = tape.nodes[node]
    slack, binding = (first, second) if _moves(tape, first, moving_below) else (second, first)
    if op == Op.MAX:
        return Kink(slack, binding, gap=tape.apply(Op.SUBTRACT, binding, slack))
    return Kink(slack, binding, gap=tape.apply(Op.SUBTRACT, slack, binding))


def _distinct_names(equations: list[Equation]) -> list[str]:
    """Each equation's name; with its role if the name repeats, and with a number if that repeats too."""
    repeats = Counter(equation.name for equation in equations)
    seen = Counter[str]()
    names = []
    for equation in equations:
        name = equation.name
        if repeats[name] > 1:
            name = f"{equation.role}: {name}"
        seen[name] += 1
        if seen[name] > 1:
            name = f"{name} ({seen[name]})"
        names.append(name)
    return names


def kinks_of(form: DynamicForm) -> Kinks:
    """A form's kinks, which are found once."""
    return form.derived(_find_kinks)


def _find_kinks(form: DynamicForm) -> Kinks:
    return Kinks(form.tape, form.residual_nodes, form.equations, form.width)


class LinearTerms(NamedTuple):
    """``lag @ y(-1) + current @ y + lead @ y(+1) + shock @ e + constant``, in deviations from the steady state."""

    lag: np.ndarray
    current: np.ndarray
    lead: np.ndarray
    shock: np.ndarray
    constant: np.ndarray


class LinearRegime(NamedTuple):
    """The residuals of the `equations` and the `gaps` of the kinks, to first order in one regime."""

    equations: LinearTerms
    gaps: LinearTerms


class Regimes:
    """The equations with one more input for each constraint: a *flag* that says whether it binds.

    Attributes
    ----------
    form
        The equations with the switches' flags as their last inputs. Its kinks are still a max or a min.
    names, switch_count
        The names of the constraints, and how many of them, from the first, are switches.
    conditions
        A program with two outputs for each switch: whether it starts to bind, and whether it relaxes.
    """

    def __init__(self, model: Model) -> None:
        self.form = _form_with_switches(model)
        self._kinks = kinks_of(self.form)
        self.switch_count = len(model.switches)
        self.names = [*(switch.name for switch in model.switches), *self._kinks.names]
        first_kink_flag = self.form.width + self.form.size + len(model.parameters) + self.switch_count
        outputs = _with_flags_for_kinks(self.form, self._kinks, first_kink_flag)
        self._rows, self._columns, self._coefficients = _linear_coefficients(self.form, outputs)
        self.conditions = _switch_conditions(model, self.form)

    def steady_inputs(self, point: list[float]) -> list[float]:
        """The inputs of `form` at the steady state, where no switch binds."""
        return self.form.steady_inputs(point) + [0.0] * self.switch_count

    def steady_regime(self, point: list[float]) -> np.ndarray:
        """The regime of the steady state, where a kink may bind."""
        kinks_bind = [gap > 0 for gap in self._kinks.gaps(self.steady_inputs(point))]
        return np.array([False] * self.switch_count + kinks_bind, dtype=bool)

    def linearised(self, inputs: list[float], regime: np.ndarray) -> LinearRegime:
        """Linearise in a regime, at the form's `inputs` without any flag."""
        n = self.form.size
        flags = regime.astype(float).tolist()
        table = np.zeros((n + len(self._kinks.names), self.form.width + 1))
        table[self._rows, self._columns] = self._coefficients(inputs + flags)
        return LinearRegime(_linear_terms(table[:n], n), _linear_terms(table[n:], n))


def _linear_terms(table: np.ndarray, n: int) -> LinearTerms:
    return LinearTerms(
        lag=table[:, :n],
        current=table[:, n : 2 * n],
        lead=table[:, 2 * n : 3 * n],
        shock=table[:, 3 * n : -1],
        constant=table[:, -1],
    )


def _form_with_switches(model: Model) -> DynamicForm:
    if not model.switches:
        return bounded_form(model)
    labels = {switch.name: f"[{switch.name} binds]" for switch in model.switches}
    flags = {name: Symbol(label) for name, label in labels.items()}
    equations = [_in_every_regime(equation, model, flags) for equation in bounded_equations(model)]
    return DynamicForm(model, equations=equations, flags=list(labels.values()))


def _in_every_regime(equation: Equation, model: Model, flags: dict[str, Symbol]) -> Equation:
    """One equation in which the switches' flags choose among the tagged versions of this one."""
    cases = []
    for version in model.binding_equations:
        if version.role == equation.role and version.name == equation.name:
            conditions = [sympy.Eq(flags[name], int(binds)) for name, binds in version.regime]
            cases.append((version.left - version.right, sympy.And(*conditions)))
    if not cases:
        return equation
    otherwise = (equation.left - equation.right, True)
    return replace(equation, left=sympy.Piecewise(*cases, otherwise, evaluate=False), right=sympy.S.Zero)


def _with_flags_for_kinks(form: DynamicForm, kinks: Kinks, first_flag: int) -> list[int]:
    """The nodes of the residuals and then the gaps, copied so that a flag chooses the argument of each kink."""
    tape = form.tape
    outputs = [*form.residual_nodes, *(kink.gap for kink in kinks.nodes.values())]
    flag_slots = {node: first_flag + index for index, node in enumerate(kinks.nodes)}
    copies = {NONE: NONE, tape.zero: tape.zero, tape.one: tape.one}
    for node in tape.needed_by(outputs):
        op, first, second = tape.nodes[node]
        if node in kinks.nodes:
            kink = kinks.nodes[node]
            flag = tape.input(flag_slots[node])
            copies[node] = tape.select(flag, copies[kink.binding], copies[kink.slack])
        elif op in (Op.CONSTANT, Op.INPUT):
            copies[node] = node
        else:
            copies[node] = tape.apply(op, copies[first], copies[second])
    return [copies[node] for node in outputs]


def _linear_coefficients(form: DynamicForm, outputs: list[int]) -> tuple[np.ndarray, np.ndarray, Program]:
    """Rows, columns and a program for the slopes of `outputs` by the dated inputs; their values are a last column."""
    entries = []
    for row, output in enumerate(outputs):
        for slot, slope in form.tape.gradient(output, range(form.width)).items():
            entries.append((row, slot, slope))
    for row, output in enumerate(outputs):
        entries.append((row, form.width, output))
    rows, columns, nodes = zip(*entries, strict=True)
    return np.array(rows), np.array(columns), Program(form.tape, list(nodes))


def _switch_conditions(model: Model, form: DynamicForm) -> Program:
    lower = Lowering(form.tape, form.leaf)
    nodes = []
    for switch in model.switches:
        if any(symbol.lead for symbol in symbols_in(switch.binds, switch.relaxes)):
            raise AssemblyError(f"The conditions of constraint {switch.name!r} may hold no lead or lag.")
        nodes += [lower(switch.binds), lower(switch.relaxes)]
    return Program(form.tape, nodes)
