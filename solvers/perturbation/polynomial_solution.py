"""The solution of a perturbation beyond first order."""

import numpy as np
import xarray as xr

from econblocks.core.support.arguments import Names
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.dynamics import PolynomialDynamics
from econblocks.solvers.perturbation.solution import PerturbationSolution, exact_moments, state_label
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

        With a filter, without pruning or at higher orders it is :meth:`simulated_moments` with seed 0.
        """
        if self.dynamics.has_exact_moments and hp_filter is None and band is None:
            return exact_moments(self, variables, lags, hp_filter, band, units)
        return Solution.moments(self, variables, lags=lags, hp_filter=hp_filter, band=band, units=units)
