"""The solution of a perturbation beyond first order."""

import numpy as np
import xarray as xr

from econblocks.core.errors import EconblocksWarning, listing
from econblocks.core.support.arguments import Names
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.dynamics import PolynomialDynamics
from econblocks.solvers.perturbation.solution import PerturbationSolution, exact_moments, state_label
from econblocks.solvers.perturbation.unit_roots import PERIODS, follows_unit_root, remaining_moves
from econblocks.solvers.results.labels import variable_rows
from econblocks.solvers.results.solution import Band, Solution


class PolynomialSolution(PerturbationSolution):
    """A polynomial rule in the lagged states and today's shocks, with corrections for the risk of future ones.

    Moments and generalised responses are exact at pruned orders 2 and 3, and simulated otherwise; ``attrs["method"]``
    says which. Variance decompositions are those of first order.
    """

    dynamics: PolynomialDynamics

    @property
    def decision_rule(self) -> xr.Dataset:
        """The first-order rule, and ``higher_order`` (variable, term): the coefficient on each further monomial.

        Terms read like ``capital(-1) * e_tfp``; ``sigma`` stands for the scale of future shocks, and is one.
        """
        dynamics = self.dynamics
        rule = dynamics.polynomial
        state_count = len(rule.states)
        names = [*(state_label(dynamics, row) for row in rule.states), *self.economy.shocks]
        # The rule is stored in standardised shocks, and shown in their own units.
        standardise = np.eye(rule.width)
        standardise[state_count:, state_count:] = dynamics.shocks.inverse_factor
        terms = []
        columns = []
        for order in range(2, rule.order + 1):
            for sigma_power in range(0, order + 1, 2):
                degree = order - sigma_power
                for monomial in monomials.indices(rule.width, degree):
                    factors = [names[index] for index in monomial] + ["sigma"] * sigma_power
                    terms.append(" * ".join(factors))
                coefficients = rule.terms(degree, sigma_power)[: len(dynamics.origin)]
                columns.append(monomials.substitute(coefficients, degree, standardise))
        higher_order = xr.DataArray(np.hstack(columns), {"term": terms}, ("variable", "term"))
        return super().decision_rule.assign(higher_order=higher_order)

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        """Where the economy rests when no shock occurs though agents expect them, (variable).

        Risk can give a unit root a drift. The variables that then never rest are NaN, with a warning.
        """
        levels = super().stochastic_steady_state
        moves = remaining_moves(self.dynamics)
        levels = levels.copy(data=levels.values + moves)
        drifting = levels["variable"].values[np.isnan(moves)].tolist()
        if not drifting:
            return levels
        warn_caller(
            f"The stochastic steady state is NaN for {listing(drifting)}: risk gives a unit root a drift, so they "
            f"still move after {PERIODS:,} periods without shocks. Use growth rates, remove the unit root, or see the "
            "path with simulate() and innovations of zero.",
            EconblocksWarning,
        )
        return levels.assign_attrs(nonstationary=drifting)

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """As at first order, in closed form at pruned orders 2 and 3.

        With a filter, without pruning or at higher orders it is :meth:`simulated_moments` with seed 0. A variable
        with a unit root gets a warning: its mean is NaN, and its other moments are unreliable even with a filter.
        """
        if self.dynamics.has_exact_moments and hp_filter is None and band is None:
            return exact_moments(self, variables, lags, hp_filter, band, units)
        moments = Solution.moments(self, variables, lags=lags, hp_filter=hp_filter, band=band, units=units)
        _, rows = variable_rows(self.economy, moments["variable"].values.tolist())
        has_no_mean = follows_unit_root(self.dynamics)[rows]
        if not has_no_mean.any():
            return moments
        warn_caller(
            f"A unit root leaves {listing(moments['variable'].values[has_no_mean].tolist())} without a mean, so that "
            "is NaN. Its other moments come from one long path that wanders far from the steady state, and can be "
            "several times too large even with a filter. Use growth rates, or order 1.",
            EconblocksWarning,
        )
        return moments.assign(mean=moments["mean"].where(~has_no_mean))
