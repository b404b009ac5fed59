"""The equations in each regime of the constraints, to first order around the one steady state.

A *regime* r is a mask of the constraints that bind. It chooses the version of each tagged equation and the argument of
each kink, which leaves smooth equations ``f(y(-1), y, y(+1), e; r) = 0``. In deviations from the steady state,

    lag y(-1) + current y + lead y(+1) + shock e + constant = 0

where the matrices are the slopes of f there, and the constant is its value. That is zero in the steady state's own
regime, and as a rule not in another. The kinks' distances, from `constraints.switching`, are expanded in the same way.

The regime enters as inputs of the tape, so one program gives the coefficients of all regimes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.solvers.constraints import bounded_equations, bounded_form
from econblocks.solvers.constraints.switching import Switching


class LinearTerms(NamedTuple):
    """``lag @ y(-1) + current @ y + lead @ y(+1) + shock @ e + constant``, in deviations from the steady state."""

    lag: np.ndarray
    current: np.ndarray
    lead: np.ndarray
    shock: np.ndarray
    constant: np.ndarray


class LinearRegime(NamedTuple):
    """The residuals of the `equations` and the `distances` of the kinks, to first order in one regime."""

    equations: LinearTerms
    distances: LinearTerms


class Regimes:
    """The equations with one more input for each constraint: a *flag* that says whether it binds.

    Attributes
    ----------
    form
        The equations with the switches' flags as their last inputs. Its kinks are still a max or a min.
    switching
        The kinks of that form.
    names, switch_count
        The names of the constraints, and how many of them, from the first, are switches.
    conditions
        A program with two outputs for each switch: whether it starts to bind, and whether it relaxes.
    jumps, is_pinned
        Masks of the constraints whose equations may jump between regimes, and of the switches that cannot relax.
    """

    def __init__(self, model: Model) -> None:
        self.form = _form_with_switches(model)
        self.switch_count = len(model.switches)
        first_kink_flag = self.form.width + self.form.size + len(model.parameters) + self.switch_count
        self.switching = Switching(self.form, first_kink_flag)
        self._kinks = self.switching.kinks
        self.names = [*(switch.name for switch in model.switches), *self._kinks.names]
        self.jumps = np.array([True] * self.switch_count + self._kinks.is_step.tolist(), dtype=bool)
        self.is_pinned = np.zeros(len(self.names), dtype=bool)
        self.is_pinned[: self.switch_count] = [_is_pinned(model, switch) for switch in model.switches]
        outputs = self.switching.with_flags(self.form.residual_nodes) + self.switching.flagged_distances()
        self._rows, self._columns, self._coefficients = _linear_coefficients(self.form, outputs)
        self.conditions = _switch_conditions(model, self.form)

    def steady_inputs(self, point: list[float]) -> list[float]:
        """The inputs of `form` at the steady state, where no switch binds."""
        return self.form.steady_inputs(point) + [0.0] * self.switch_count

    def linearised(self, inputs: list[float], regime: np.ndarray, compiled: bool = False) -> LinearRegime:
        """Linearise in a regime, at the form's `inputs` without any flag."""
        n = self.form.size
        flags = regime.astype(float).tolist()
        table = np.zeros((n + len(self._kinks.names), self.form.width + 1))
        table[self._rows, self._columns] = self._coefficients.array(inputs + flags, compiled)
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


def _is_pinned(model: Model, switch: Switch) -> bool:
    """Whether the binding regime fixes all that the relax condition reads, as ``r = floor`` does for ``r > floor``."""

    def variables(*expressions: Expr) -> set[Symbol]:
        return {symbol for symbol in symbols_in(*expressions) if symbol.label in model.variables and not symbol.steady}

    versions = [version for version in model.binding_equations if (switch.name, True) in version.regime]
    return any(variables(version.left, version.right) == variables(switch.relaxes) for version in versions)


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
