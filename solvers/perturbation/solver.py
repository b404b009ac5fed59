"""The perturbation solver."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import one_of, select, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.compilation import count_solve
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import METHODS, first_order_rule
from econblocks.solvers.perturbation.higher_order import check_size, polynomial_rule
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.polynomial_solution import PolynomialSolution
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.shocks import shock_distribution
from econblocks.solvers.steady.solve import steady_point

MAX_ORDER = 30
# Causes for rejecting a draw, beside those that a SolutionError carries.
OUTSIDE = "outside the bounds"
NO_COVARIANCE = "no shock covariance"


@dataclass(frozen=True)
class Perturbation:
    """A Taylor expansion of the decision rule around the deterministic steady state.

    The first order solves ``A E[y(+1)] + B y + C y(-1) + D e = 0`` and checks the conditions of Blanchard and Kahn
    (1980); unit roots are allowed. Higher orders take shocks to be normal. A max or min keeps the branch that it
    takes in the steady state.

    Parameters
    ----------
    pruning
        Keeps paths stationary beyond first order (Andreasen, Fernandez-Villaverde and Rubio-Ramirez 2018).
    logs
        Variables to expand in logs. All results for them are then in logs, except ``steady_state``.
    method
        For the first order: ``"qz"``, the generalised Schur form (Klein 2000), or ``"quadratic"``, Binder and
        Pesaran's matrix equation solved by doubling. From the sixth solve of one structure on, a compiled doubling
        is tried first, and `method` decides only what that leaves open.
    """

    order: int = 1
    _: KW_ONLY
    pruning: bool = True
    logs: str | Iterable[str] = ()
    method: str = "qz"

    def __post_init__(self) -> None:
        if whole_number("order", self.order) > MAX_ORDER:
            raise ArgumentError(f"order is limited to {MAX_ORDER}; beyond that, rounding swamps the terms.")
        one_of("pruning", self.pruning, (True, False))
        one_of("method", self.method, list(METHODS))
        if not isinstance(self.logs, Iterable):
            raise ArgumentError("logs takes the names of variables, such as economy.variables.")
        object.__setattr__(self, "logs", (self.logs,) if isinstance(self.logs, str) else tuple(self.logs))

    def solve(self, economy: Economy) -> LinearSolution:
        """The solution at the economy's parameters, or a `SolutionError` that says why there is none."""
        return self._solve(economy, compiled=count_solve(checked_economy(economy)))

    @one_thread
    def _solve(self, economy: Economy, compiled: bool, terse: bool = False) -> LinearSolution:
        model = economy.model
        logs = tuple(select("variable", self.logs, economy.variables)) if self.logs else ()
        form = model.derived(DynamicForm, frozenset(logs)) if logs else model.dynamic
        if self.order > 1:
            check_size(form, self.order)
        point = steady_point(economy, compiled)
        for name in (name for name in logs if point[model.slot[name]] <= 0):
            raise ArgumentError(f"{name} is {point[model.slot[name]]:g} in the steady state, so it has no log.")
        inputs = form.steady_inputs(point)
        system = linearise(model, form, inputs, compiled)
        rule = first_order_rule(economy.model, point, system, self.method, terse=terse, compiled=compiled)
        if self.order == 1:
            return LinearSolution(economy, self, point, rule, logs)
        polynomial = polynomial_rule(
            model, form, inputs, system, rule, shock_distribution(model, point).factor, self.order, compiled
        )
        return PolynomialSolution(economy, self, point, rule, logs, polynomial, self.pruning)


def solve_draw(solver: Solver, economy: Economy) -> Any:
    """Solve one of many parameter values: compiled from the start, and with only the cause of a failure."""
    return solver._solve(economy, compiled=True, terse=True) if type(solver) is Perturbation else solver.solve(economy)
