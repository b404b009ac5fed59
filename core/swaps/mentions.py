"""Where in an assembled model each name occurs."""

from collections.abc import Collection, Iterable
from functools import cached_property

from econblocks.core.assembly.model import Model
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, symbols_in


class Mentions:
    """The names in each kind of statement, once it is wired. Get them as ``model.derived(Mentions)``.

    Attributes
    ----------
    in_switches, in_stds, in_correlations
        The names in the conditions of constraints, in the sizes of shocks, and in their correlations.
    in_calibrations, in_targets
        The names in all conditions that free a parameter; and in the quantities of targets, as those were written.
    """

    def __init__(self, model: Model) -> None:
        self._equations = [*model.equations, *model.binding_equations]
        self.in_switches = _labels(side for switch in model.switches for side in (switch.binds, switch.relaxes))
        self.in_stds = _labels(model.shocks.values())
        self.in_correlations = _labels(model.correlations.values())
        self.in_calibrations = _names_in(model.targets.values())
        self.in_targets = _labels(target.quantity for _, target in model.chosen_targets.values() if target is not None)

    @cached_property
    def in_equations(self) -> set[str]:
        """The names in the equations of any regime."""
        return self.in_equations_outside(())

    def in_equations_outside(self, roles: Collection[str]) -> set[str]:
        """The names in the equations of all but some roles."""
        return _names_in(equation for equation in self._equations if equation.role not in roles)


def _names_in(equations: Iterable[Equation]) -> set[str]:
    return _labels(side for equation in equations for side in (equation.left, equation.right))


def _labels(expressions: Iterable[Expr]) -> set[str]:
    return {symbol.label for symbol in symbols_in(*expressions)}
