"""The first-order solution."""

import numpy as np
import xarray as xr

from econblocks.core.support.arguments import Names
from econblocks.solvers.linear.state_space import LinearStateSpace
from econblocks.solvers.perturbation.solution import PerturbationSolution, exact_moments
from econblocks.solvers.results.solution import Band


class LinearSolution(PerturbationSolution):
    """The rule ``y - y* = P (s(-1) - s*) + Q e``, where the states s are the variables that appear with a lag."""

    @property
    def state_space(self) -> LinearStateSpace:
        """The rule as NumPy arrays of your own, auxiliary variables included, for a filter or another program.

        It has ``variables``, ``shocks``, ``steady_state``, ``states`` (the positions of s in y), ``transition`` P,
        ``impact`` Q and ``shock_factor``, the Cholesky factor of the shocks' covariance.

        Examples
        --------
        >>> from econblocks import economies, solvers
        >>> space = solvers.Perturbation().solve(economies.rbc()).state_space
        >>> on_impact = space.impact @ space.shock_factor
        >>> one_period_later = space.transition @ on_impact[space.states]
        """
        dynamics = self.dynamics
        form = dynamics.form
        steady_state = np.array(form.steady_inputs(dynamics.point)[: form.size])
        steady_state[: len(dynamics.origin)] = dynamics.origin
        return LinearStateSpace(
            variables=tuple(form.variables),
            shocks=self.economy.shocks,
            steady_state=steady_state,
            states=dynamics.rule.states.copy(),
            transition=dynamics.rule.transition.copy(),
            impact=dynamics.rule.impact.copy(),
            shock_factor=dynamics.shocks.factor.copy(),
        )

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """Theoretical ``mean``, ``std``, ``autocorrelation`` (variable, lag) and ``correlation`` (variable, other).

        `hp_filter` is the smoothing parameter of Hodrick and Prescott's filter, such as 1600. `band` keeps only the
        cycles between two periods, such as (6, 32). Both are the ideal filters of an infinite sample, and leave the
        mean alone. `units` applies to ``std``, as in :meth:`irf`. Variables with a unit root have NaN moments, and
        constant ones NaN correlations; ``attrs`` list them as ``nonstationary`` and ``constant``.
        """
        return exact_moments(self, variables, lags, hp_filter, band, units)
