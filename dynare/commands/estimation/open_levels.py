"""Levels that the data leave open, such as that of prices when only inflation is observed.

With states s[t] = T s[t-1] + ..., let the columns of U span the unit roots, so that T U = U A. A start U a changes the
observables by C U A^t a. If that is zero at every t, no sample says anything of a, and a smoother picks it by habit.
"""

import numpy as np
from scipy import linalg

from econblocks.core.errors import NonUniqueWarning, listing
from econblocks.dynare.commands.session import Session
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE
from econblocks.solvers.results.labels import variable_rows

# An effect below this, in the variables' own scales, is rounding.
_NO_EFFECT = 1e-7


def warn_of_open_levels(session: Session, fitted: FittedSolution, observables: tuple[str, ...]) -> None:
    rule = fitted.dynamics.rule
    if not len(rule.states):
        return
    loading = rule.transition * rule.scale[rule.states] / rule.scale[:, None]
    triangle, basis, count = linalg.schur(loading[rule.states], sort=lambda x, y: np.hypot(x, y) > UNIT_ROOT_ABOVE)
    if not count:
        return
    effects = loading @ basis[:, :count]
    _, rows = variable_rows(fitted.economy, list(observables))
    seen = np.vstack([effects[rows] @ np.linalg.matrix_power(triangle[:count, :count], t) for t in range(count)])
    _, sizes, directions = np.linalg.svd(seen)
    unseen = directions[sizes <= _NO_EFFECT].T
    is_open = (np.abs(effects @ unseen) > np.sqrt(_NO_EFFECT)).any(axis=1)
    names = [name for name, flag in zip(fitted.economy.variables, is_open, strict=False) if flag]
    if names:
        session.warn(
            f"The data do not pin down the level of {listing(names)}, which has a unit root that no observable shows. "
            "Its smoothed level is arbitrary, and may differ from Dynare's; use its changes, or observe it.",
            NonUniqueWarning,
        )
