"""An economy's occasionally binding constraints, however they were declared."""

from collections import Counter
from dataclasses import replace

import numpy as np
import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Symbol, minimum, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import NONE, Tape


def bounded_equations(model: Model) -> list[Equation]:
    """The dynamic equations, with each mcp tag written as a complementarity."""
    equations = []
    for equation in model.dynamic_equations:
        if equation.bound:
            variable, sign, limit = equation.bound
            sides = sign * (equation.left - equation.right), sign * (Symbol(variable) - limit)
            equation = replace(equation, left=minimum(*sides), right=sympy.S.Zero)
        equations.append(equation)
    return equations


def bounded_form(model: Model) -> DynamicForm:
    if not any(equation.bound for equation in model.dynamic_equations):
        return model.dynamic
    return model.derived(_form_with_bounds)


def _form_with_bounds(model: Model) -> DynamicForm:
    return DynamicForm(model, equations=bounded_equations(model))


def refuse_switches(model: Model, solver: str) -> None:
    if model.switches:
        raise AssemblyError(
            f"The constraint {model.switches[0].name!r} is written with OccBin's tags, which only "
            f"PiecewiseLinear reads. For {solver}, write it with max, min or an mcp tag."
        )


class Kinks:
    """Each max and min that variables move. It *binds* when it takes its constant argument, or else its second."""

    def __init__(self, tape: Tape, residuals: list[int], equations: list[Equation], moving_below: int) -> None:
        def moves(node: int) -> bool:
            return min(Program(tape, [node]).slots, default=moving_below) < moving_below

        # By node: the argument taken when slack, that taken when binding, and a gap that is positive when it binds.
        self.nodes: dict[int, tuple[int, int, int]] = {}
        owners = []
        for equation, residual in zip(equations, residuals, strict=True):
            for node in tape.needed_by([residual]):
                op, second, first = tape.nodes[node]
                if op in (Op.MAX, Op.MIN) and node not in self.nodes and moves(node):
                    slack, bound = (first, second) if moves(first) else (second, first)
                    gap = tape.apply(Op.SUBTRACT, *((bound, slack) if op == Op.MAX else (slack, bound)))
                    self.nodes[node] = slack, bound, gap
                    owners.append(equation)
        repeats, seen = Counter(equation.name for equation in owners), Counter[str]()
        self.names = []
        for equation in owners:
            name = equation.name if repeats[equation.name] == 1 else f"{equation.role}: {equation.name}"
            seen[name] += 1
            self.names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        self.gaps = Program(tape, [gap for _, _, gap in self.nodes.values()])


def kinks_of(form: DynamicForm) -> Kinks:
    return form.derived(_find_kinks)


def _find_kinks(form: DynamicForm) -> Kinks:
    return Kinks(form.tape, form.residual_nodes, form.equations, form.width)


class Regimes:
    """The equations with one more input for each constraint, which says whether it binds."""

    def __init__(self, model: Model) -> None:
        flags = [f"[{switch.name} binds]" for switch in model.switches]
        named = dict(zip((switch.name for switch in model.switches), map(Symbol, flags), strict=True))
        equations = [_in_every_regime(equation, model, named) for equation in bounded_equations(model)]
        self.form = form = DynamicForm(model, equations=equations, flags=flags) if flags else bounded_form(model)
        tape, kinks, self.switches = form.tape, kinks_of(form), len(flags)
        self.names = [*named, *kinks.names]
        first_flag = form.width + form.size + len(model.parameters) + len(flags)
        switched = {NONE: NONE}
        for node in tape.needed_by([*form.residual_nodes, *(gap for _, _, gap in kinks.nodes.values())]):
            op, a, b = tape.nodes[node]
            if node in kinks.nodes:
                slack, bound, _ = kinks.nodes[node]
                flag = tape.input(first_flag + list(kinks.nodes).index(node))
                switched[node] = tape.select(flag, switched[bound], switched[slack])
            else:
                switched[node] = tape.apply(op, switched[a], switched[b]) if op > Op.INPUT else node
        gaps = [switched[gap] for _, _, gap in kinks.nodes.values()]
        outputs = [*(switched[node] for node in form.residual_nodes), *gaps]
        entries = [
            (row, slot, node)
            for row, out in enumerate(outputs)
            for slot, node in tape.gradient(out, range(form.width)).items()
        ]
        entries += [(row, form.width, node) for row, node in enumerate(outputs)]
        self._places = tuple(np.array([entry[:2] for entry in entries]).T)
        self._program = Program(tape, [node for _, _, node in entries])
        lower = Lowering(tape, form.leaf)
        for switch in model.switches:
            if any(symbol.lead for symbol in symbols_in(switch.binds, switch.relaxes)):
                raise AssemblyError(f"The conditions of constraint {switch.name!r} may hold no lead or lag.")
        self.conditions = Program(tape, [lower(c) for switch in model.switches for c in (switch.binds, switch.relaxes)])

    def linearised(self, inputs: list[float], binding: np.ndarray) -> np.ndarray:
        """Rows for the equations and then the kinks' gaps; columns for y(-1), y, y(+1), the shocks and a constant."""
        table = np.zeros((self.form.size + len(self.names) - self.switches, self.form.width + 1))
        table[self._places] = self._program(inputs + (1.0 * binding).tolist())
        return table


def _in_every_regime(equation: Equation, model: Model, flags: dict[str, Symbol]) -> Equation:
    versions = [
        other for other in model.binding_equations if (other.role, other.name) == (equation.role, equation.name)
    ]
    if not versions:
        return equation
    cases = [
        (
            version.left - version.right,
            sympy.And(*(sympy.Eq(flags[name], int(binds)) for name, binds in version.regime)),
        )
        for version in versions
    ]
    return replace(
        equation,
        left=sympy.Piecewise(*cases, (equation.left - equation.right, True), evaluate=False),
        right=sympy.S.Zero,
    )
