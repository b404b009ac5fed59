"""The perturbation solver."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import one_of, select, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.compilation import (
    Compiled,
    UnnamedMethod,
    check_compiled,
    named_method,
    solver_repr,
    uses_kernels,
)
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import METHODS, first_order_rule
from econblocks.solvers.perturbation.dynamics import LinearDynamics, PolynomialDynamics
from econblocks.solvers.perturbation.higher_order import check_size, polynomial_rule
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.polynomial_solution import PolynomialSolution
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.results.dynamics import check_logs
from econblocks.solvers.results.shocks import shock_distribution
from econblocks.solvers.steady.broken_tags import warn_if_broken_at_rest
from econblocks.solvers.steady.solve import steady_point_unless_refused

MAX_ORDER = 30

_DEFAULT_METHOD = UnnamedMethod("qz")


@dataclass(frozen=True, repr=False)
class Perturbation:
    """A Taylor expansion of the decision rule around the deterministic steady state.

    The first order solves ``A E[y(+1)] + B y + C y(-1) + D e = 0`` and checks the conditions of Blanchard and Kahn
    (1980); unit roots are allowed. Higher orders take shocks to be normal. A max or min keeps the branch that it
    takes in the steady state, as does any other kink or step; a result that crosses one gives an `IgnoredKinkWarning`.

    Parameters
    ----------
    pruning
        Keeps paths stationary beyond first order (Andreasen, Fernandez-Villaverde and Rubio-Ramirez 2018).
    logs
        Variables to expand in logs. All results for them are then in logs, except ``steady_state``.
    method
        For the first order: ``"qz"``, the generalised Schur form (Klein 2000), or ``"quadratic"``, Binder and
        Pesaran's matrix equation solved by doubling. A method that you name is the one used, and turns
        ``compiled="auto"`` off. ``attrs["solver_method"]`` records it. If you name none, the compiled kernels try a
        doubling of their own before QZ.
    compiled
        ``True`` uses the compiled kernels and ``False`` never does; either gives the same bits each time. ``"auto"``
        turns to them from the sixth solve of one structure, which moves results by rounding error.
        ``attrs["compiled"]`` says which it was.

    Examples
    --------
    >>> from econblocks import economies, solvers
    >>> solution = solvers.Perturbation(order=2).solve(economies.rbc())
    >>> responses = solution.irf(20, units="percent")
    """

    order: int = 1
    _: KW_ONLY
    pruning: bool = True
    logs: str | Iterable[str] = ()
    method: str = _DEFAULT_METHOD
    compiled: Compiled = "auto"

    __repr__ = solver_repr

    def __post_init__(self) -> None:
        if whole_number("order", self.order) > MAX_ORDER:
            raise ArgumentError(f"order is limited to {MAX_ORDER}; beyond that, rounding swamps the terms.")
        one_of("pruning", self.pruning, (True, False))
        one_of("method", self.method, list(METHODS))
        check_compiled(self.compiled)
        if not isinstance(self.logs, Iterable):
            raise ArgumentError("logs takes the names of variables, such as economy.variables.")
        object.__setattr__(self, "logs", (self.logs,) if isinstance(self.logs, str) else tuple(self.logs))

    def solve(self, economy: Economy) -> PerturbationSolution:
        """The solution at the economy's parameters, or a `SolutionError` that says why there is none.

        It is a `LinearSolution` at first order, and a `PolynomialSolution` beyond.
        """
        model = checked_economy(economy).model
        if self.compiled == "auto" and named_method(self):
            solution = perturb(self, economy, compiled=False)
        else:
            solution = perturb(self, economy, compiled=uses_kernels(self.compiled, model))
        warn_if_broken_at_rest(model, solution.dynamics.point)
        return solution


@one_thread
def perturb(solver: Perturbation, economy: Economy, compiled: bool, terse: bool = False) -> PerturbationSolution:
    """Solve once it is settled whether to use the kernels. With `terse`, a failure gives only its cause."""
    model = economy.model
    logs = tuple(select("variable", solver.logs, economy.variables)) if solver.logs else ()
    form = model.derived(DynamicForm, frozenset(logs)) if logs else model.dynamic
    if solver.order > 1:
        check_size(form, solver.order)

    with steady_point_unless_refused(economy, compiled) as point:
        check_logs(model, point, logs)
        inputs = form.steady_inputs(point)
        system = linearise(model, form, inputs, compiled, ignores_kinks=True)
        tries_kernel = compiled and not named_method(solver)
        rule = first_order_rule(model, point, system, solver.method, terse=terse, compiled=tries_kernel)
    if solver.order == 1:
        return LinearSolution(LinearDynamics(economy, point, rule, logs, compiled), solver)

    shock_factor = shock_distribution(model, point).factor
    polynomial = polynomial_rule(model, form, inputs, system, rule, shock_factor, solver.order, compiled)
    if solver.compiled is False:
        polynomial = replace(polynomial, equations=None)  # Without them, long paths do not go to their kernel.
    dynamics = PolynomialDynamics(economy, point, rule, logs, compiled, polynomial, solver.pruning)
    return PolynomialSolution(dynamics, solver)
