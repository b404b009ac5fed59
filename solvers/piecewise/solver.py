"""The piecewise-linear solver."""

from dataclasses import KW_ONLY, dataclass

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import SteadyStateError
from econblocks.core.support.arguments import whole_number
from econblocks.solvers.compilation import Compiled, check_compiled, solver_repr, uses_kernels
from econblocks.solvers.linear.linearisation import blaming_kinks, linearise
from econblocks.solvers.linear.rule import first_order_rule
from econblocks.solvers.piecewise.dynamics import PiecewiseDynamics
from econblocks.solvers.piecewise.regimes import Regimes
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.steady.broken_tags import broken_at_rest
from econblocks.solvers.steady.solve import steady_point_unless_refused


@dataclass(frozen=True, repr=False)
class PiecewiseLinear:
    """Each regime of the constraints is linearised at the steady state, and the sequence of regimes is guessed and
    verified (Guerrieri and Iacoviello 2015). Agents foresee the regimes, but no further shock.

    Results have a coordinate ``binding`` with the names of the constraints that bind in each period.

    Several sequences of regimes may be equilibria. The one returned is the first that is verified, starting from the
    guess that the steady state's regime holds throughout. A `NonUniqueWarning` says if a test finds another near it.

    Parameters
    ----------
    periods
        How far ahead the regimes are checked. The steady state's regime must be back by then, and a
        `HorizonWarning` says if it is back only just, or is left again later. A path may approach a steady state
        on a kink from either side, if a longer horizon leaves it the same.
    max_iterations
        Guesses for each surprise.
    compiled
        ``True`` uses the compiled kernels and ``False`` never does; either gives the same bits each time. ``"auto"``
        turns to them from the sixth solve of one structure, which moves results by rounding error.
        ``attrs["compiled"]`` says which it was.

    Examples
    --------
    >>> from econblocks import economies, solvers
    >>> solution = solvers.PiecewiseLinear().solve(economies.credit_policy())
    >>> crisis = solution.irf(40, shocks="e_capital_quality", size=-2)
    """

    periods: int = 200
    _: KW_ONLY
    max_iterations: int = 200
    compiled: Compiled = "auto"

    __repr__ = solver_repr

    def __post_init__(self) -> None:
        whole_number("periods", self.periods, 2)
        check_compiled(self.compiled)
        whole_number("max_iterations", self.max_iterations)

    def solve(self, economy: Economy) -> "PiecewiseSolution":
        """Find the first-order rule of the steady state's regime. Each path is solved when it is asked for."""
        model = checked_economy(economy).model
        compiled = uses_kernels(self.compiled, model)
        regimes = model.derived(Regimes)
        with steady_point_unless_refused(economy, compiled) as point:
            broken = broken_at_rest(model, point)
            if broken:
                raise SteadyStateError(" ".join(broken))
            inputs = regimes.steady_inputs(point)
            system = linearise(model, regimes.form, inputs, compiled)
            with blaming_kinks(model, regimes.form, inputs, system):
                rule = first_order_rule(model, point, system, compiled=compiled)
        dynamics = PiecewiseDynamics(economy, point, regimes, rule, self.periods, self.max_iterations, compiled)
        return PiecewiseSolution(dynamics, self)


class PiecewiseSolution(Solution):
    """Each shock is a surprise, after which agents foresee the regimes."""
