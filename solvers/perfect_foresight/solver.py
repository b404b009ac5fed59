"""The solver of nonlinear paths under perfect foresight. `system` has the method."""

from dataclasses import KW_ONLY, dataclass

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.support.arguments import one_of, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.compilation import Compiled, check_compiled, solver_repr, uses_kernels
from econblocks.solvers.constraints import refuse_switches
from econblocks.solvers.perfect_foresight.dynamics import ForesightDynamics
from econblocks.solvers.perfect_foresight.solution import ForesightSolution
from econblocks.solvers.steady.solve import steady_point


@dataclass(frozen=True, repr=False)
class PerfectForesight:
    """The exact nonlinear path when no further shock is expected.

    It solves ``f(y[t - 1], y[t], y[t + 1], e[t]) = 0`` for ``t = 0, ..., periods - 1``, given the past.
    Static and backward parts are solved period by period, and what looks ahead by Newton's method on all periods.
    Constraints are handled by a semismooth step, and hard cases by continuation in the size of the shock.
    Results have a coordinate ``binding`` with the names of the constraints that bind in each period.

    Parameters
    ----------
    periods
        The length of each path that is solved. A warning says if it is too short.
    terminal
        What follows the last period: the ``"first_order"`` rule, if the economy has one, or the
        ``"steady_state"``, as in Dynare.
    compiled
        ``True`` uses the compiled kernels and ``False`` never does; either gives the same bits each time. ``"auto"``
        turns to them from the sixth solve of one structure, which moves results by rounding error.
        ``attrs["compiled"]`` says which it was.

    Examples
    --------
    >>> from econblocks import economies, solvers
    >>> solution = solvers.PerfectForesight().solve(economies.credit_policy())
    >>> crisis = solution.irf(40, shocks="e_capital_quality", size=-2)
    """

    periods: int = 300
    _: KW_ONLY
    terminal: str = "first_order"
    compiled: Compiled = "auto"

    __repr__ = solver_repr

    def __post_init__(self) -> None:
        whole_number("periods", self.periods, 2)
        check_compiled(self.compiled)
        one_of("terminal", self.terminal, ("first_order", "steady_state"))

    @one_thread
    def solve(self, economy: Economy) -> ForesightSolution:
        """Find the steady state and the terminal rule. Each path is solved when it is asked for."""
        model = checked_economy(economy).model
        refuse_switches(model, "PerfectForesight")
        compiled = uses_kernels(self.compiled, model)
        point = steady_point(economy, compiled)
        dynamics = ForesightDynamics(economy, point, self.periods, self.terminal, compiled)
        return ForesightSolution(dynamics, self)
