"""The option ``linear_approximation``: perfect foresight in the equations' first-order expansion.

In deviations from the steady state, ``A y[t - 1] + B y[t] + C y[t + 1] + D e[t] = 0`` for t = 1, ..., T.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from econblocks.core.errors import HorizonWarning, SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.perfect_foresight.acceptance import balance
from econblocks.solvers.perfect_foresight.checks.horizon import HORIZON_TOLERANCE, SMALLEST_MOVE

# The path must satisfy the linear equations to this share of their terms.
_TOLERANCE = 1e-8


def linear_path(
    form: DynamicForm, inputs: list[float], initial: np.ndarray, terminal: np.ndarray, shocks: np.ndarray, check: bool
) -> np.ndarray:
    """The levels (period, variable) under `shocks` (period, shock), expanded around the steady state of `inputs`."""
    periods = len(shocks)
    size = form.size
    steady_state = np.array(inputs[:size])
    jacobian = sparse.csc_array((form.derivatives(inputs), (form.rows, form.columns)), shape=(size, form.width))
    lag, current, lead = (jacobian[:, date * size : (date + 1) * size] for date in range(3))
    impact = jacobian[:, 3 * size :]

    known_terms = (impact @ shocks.T).T
    known_terms[0] += lag @ (initial - steady_state)
    known_terms[-1] += lead @ (terminal - steady_state)
    bands = [sparse.kron(sparse.eye(periods, k=k), block) for k, block in ((-1, lag), (0, current), (1, lead))]
    stacked = sparse.csc_matrix(bands[0] + bands[1] + bands[2])
    try:
        deviations = splu(stacked).solve(-known_terms.ravel())
    except RuntimeError:
        deviations = np.full(periods * size, np.nan)
    path = deviations.reshape(periods, size)

    moves = np.abs(path).max(axis=0)
    moves += SMALLEST_MOVE * (np.abs(steady_state) + moves.max())
    terms = (abs(lag) + abs(current) + abs(lead)) @ moves
    residuals = (stacked @ deviations).reshape(periods, size) + known_terms
    if not (np.abs(residuals) <= _TOLERANCE * (terms + np.abs(known_terms).max(axis=0))).all():
        raise SolutionError(
            "The linearised equations are singular, so they give no single path. Remove linear_approximation, or look "
            "for an equation that has no finite slope in the steady state."
        )

    after = terminal - steady_state
    gap = balance(lag @ path[-1] + (current + lead) @ after, terms).max()
    if check and len(form.forward) and gap > HORIZON_TOLERANCE:
        warn_caller(
            f"The horizon of {periods} periods is too short: just after it, a linearised equation still misses by "
            f"{gap:.2g} of its terms' largest move. Raise periods.",
            HorizonWarning,
        )
    return path + steady_state
