"""The linear algebra of one Newton step on the stacked equations.

Let r[t] be the residuals of period t, and A[t], B[t] and C[t] their slopes by y[t - 1], y[t] and y[t + 1]. With S the
matrix that picks the states out of the n variables, and A only the states' columns, the step d solves

    A[t] S d[t - 1] + B[t] d[t] + C[t] d[t + 1] = -r[t],    t = 0, ..., T - 1,

where ``d[-1] = 0`` and ``d[T] = P S d[T - 1]``. P is the transition of the terminal rule, or zero if there is none.

The system is block tridiagonal. Block elimination writes ``d[t] = -(G[t] S d[t - 1] + g[t])``, and finds each period's
*response* ``[G | g]`` from the next one's, ``[G' | g']``, going back from ``[-P | 0]``:

    (B - C G' S) [G | g] = [A | r - C g']

The solvers take the same arguments: `slopes` (entry, period), whose entries stand at ``form.rows`` and
``form.columns``, and `residuals` (equation, period). Steps are (period, variable).
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from econblocks.solvers.linear.rule import LinearRule

# Block elimination works on a dense n by n matrix in each period. Larger systems go straight to sparse LU.
MAX_DENSE_VARIABLES = 250
# The variables come scaled to their sizes. A step this large means that some period's matrix is all but singular.
MAX_ELIMINATION_STEP = 1e12
# Added to the diagonal of singular normal equations, relative to one plus that diagonal.
RIDGE = 1e-13


class Pattern(Protocol):
    """Where the slopes stand, as a dynamic form or a part of one says it."""

    size: int
    width: int
    states: np.ndarray
    forward: np.ndarray

    @property
    def rows(self) -> np.ndarray: ...

    @property
    def columns(self) -> np.ndarray: ...


class NewtonStep(NamedTuple):
    """The `change` of the path, or None if none was found; and whether the stacked Jacobian is `singular`."""

    change: np.ndarray | None
    singular: bool = False


def newton_step(
    form: Pattern, rule: LinearRule | None, slopes: np.ndarray, residuals: np.ndarray, compiled: bool
) -> NewtonStep:
    """By block elimination where that works, and otherwise by sparse LU."""
    if not np.isfinite(slopes).all():
        return NewtonStep(None)
    if form.size <= MAX_DENSE_VARIABLES:
        eliminate = by_kernel if compiled else by_lapack
        if not (len(form.states) or len(form.forward)):
            eliminate = by_separate_periods
        change = eliminate(form, rule, slopes, residuals)
        if change is not None and np.abs(change).max() < MAX_ELIMINATION_STEP:
            return NewtonStep(change)
    return by_sparse_lu(form, rule, slopes, residuals)


def by_separate_periods(
    form: Pattern, rule: LinearRule | None, slopes: np.ndarray, residuals: np.ndarray
) -> np.ndarray | None:
    """``B[t] d[t] = -r[t]``, for equations with no lag or lead; or None if some B[t] is singular."""
    n, periods = residuals.shape
    of_variables = _entries_of_variables(form)
    matrices = np.zeros((periods, n, n))
    matrices[:, form.rows[of_variables], form.columns[of_variables] - n] = slopes[of_variables].T
    try:
        return -np.linalg.solve(matrices, residuals.T[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return None


def by_lapack(form: Pattern, rule: LinearRule | None, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
    """Block elimination with one dense solve a period, or None if one is singular. Its twin is `by_kernel`.

    This serves wherever the kernel may not be used: in a structure's first solves, with ``compiled=False``, and in
    Dynare's commands. Sparse LU would take two to three times as long, on economies of 30 to 200 variables.
    """
    n, periods = residuals.shape
    states = form.states
    forward = form.forward
    state_count = len(states)

    # A period's block is [B | A | r | C], with only the forward variables' columns of C. It is stored transposed, as
    # LAPACK wants it, and so are the responses.
    residual_column = n + state_count
    first_lead = residual_column + 1
    block_column = np.zeros(form.width, dtype=np.intp)
    block_column[n : 2 * n] = np.arange(n)
    block_column[states] = n + np.arange(state_count)
    block_column[2 * n + forward] = first_lead + np.arange(len(forward))
    of_variables = _entries_of_variables(form)
    places = block_column[form.columns[of_variables]] * n + form.rows[of_variables]
    slopes_by_period = np.ascontiguousarray(slopes[of_variables].T)

    responses = np.empty((periods, state_count + 1, n))
    next_response = np.zeros((state_count + 1, len(forward)))
    if rule is not None:
        next_response[:state_count] = -rule.transition[forward].T
    for period in reversed(range(periods)):
        block = np.zeros((first_lead + len(forward), n))
        block.ravel()[places] = slopes_by_period[period]
        through_leads = next_response @ block[first_lead:]  # C [G' | g']
        block[states] -= through_leads[:state_count]
        block[residual_column] = residuals[:, period] - through_leads[state_count]
        _, _, response, singular = lapack.dgesv(block[:n].T, block[n:first_lead].T, overwrite_a=True, overwrite_b=True)
        if singular:
            return None
        responses[period] = response.T
        next_response = response.T[:, forward]
    return _step_forward(responses, states)


def _step_forward(responses: np.ndarray, states: np.ndarray) -> np.ndarray:
    """``d[t] = -(G[t] S d[t - 1] + g[t])``, from responses (period, state or constant, variable)."""
    periods, _, n = responses.shape
    step = np.empty((periods, n))
    lagged_and_one = np.append(np.zeros(len(states)), 1.0)
    with np.errstate(all="ignore"):
        for period in range(periods):
            step[period] = -lagged_and_one @ responses[period]
            lagged_and_one[:-1] = step[period, states]
    return step


def by_kernel(form: Pattern, rule: LinearRule | None, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
    """The twin of `by_lapack`, compiled and skipping zeros. It too gives None if a period's matrix is singular."""
    from econblocks.solvers.perfect_foresight.kernel import block_elimination

    n, periods = residuals.shape
    states = form.states
    state_count = len(states)
    rank = _elimination_rank(form)

    # The kernel knows each variable by its rank, and a lead by a negative column.
    table_column = np.zeros(3 * n, dtype=np.intp)
    table_column[n : 2 * n] = rank
    table_column[states] = n + np.arange(state_count)
    table_column[2 * n :] = -1 - rank
    of_variables = _entries_of_variables(form)

    terminal_response = np.zeros((n, state_count + 1))
    if rule is not None:
        terminal_response[rank[form.forward], :state_count] = -rule.transition[form.forward]
    step = np.empty((periods, n))
    solved = block_elimination(
        form.rows[of_variables].astype(np.intp),
        table_column[form.columns[of_variables]],
        rank[states],
        np.ascontiguousarray(slopes[of_variables].T),
        np.ascontiguousarray(residuals.T),
        terminal_response,
        step,
    )
    return step[:, rank] if solved else None


def _elimination_rank(form: Pattern) -> np.ndarray:
    """Each variable's turn. To limit fill-in, those in few equations go first, and states, which C G' fills, last."""
    n = form.size
    entries_by_column = np.bincount(form.columns, minlength=3 * n)
    equation_counts = entries_by_column[n : 2 * n]
    equation_counts[form.states] += n
    order = np.argsort(equation_counts, kind="stable")
    return np.argsort(order)


def by_sparse_lu(form: Pattern, rule: LinearRule | None, slopes: np.ndarray, residuals: np.ndarray) -> NewtonStep:
    """Factor the whole Jacobian J. This pivots across periods, so it works where one period's matrix is singular.

    If J itself is singular, the step is that of least norm, ``-J' inverse(J J') r``, which leaves a variable that no
    equation pins down where it is.
    """
    from scipy.sparse.linalg import splu

    n, periods = residuals.shape
    jacobian = _stacked_jacobian(form, rule, slopes)
    stacked_residuals = residuals.T.ravel()
    try:
        factors = splu(jacobian.tocsc())
    except RuntimeError:
        change = _least_norm_solution(jacobian, stacked_residuals)
        return NewtonStep(None if change is None else -change.reshape(periods, n), singular=True)
    return NewtonStep(-factors.solve(stacked_residuals).reshape(periods, n))


def _least_norm_solution(matrix: sparse.csc_matrix, right_side: np.ndarray) -> np.ndarray | None:
    """By the normal equations with a small ridge, or None if even those are singular."""
    from scipy.sparse.linalg import splu

    normal = matrix @ matrix.T
    ridge = RIDGE * sparse.diags(normal.diagonal() + 1)
    try:
        factors = splu((normal + ridge).tocsc())
    except RuntimeError:
        return None
    return matrix.T @ factors.solve(right_side)


def _stacked_jacobian(form: Pattern, rule: LinearRule | None, slopes: np.ndarray) -> sparse.csc_matrix:
    """The slopes of all T n equations by y[0], ..., y[T - 1]."""
    n = form.size
    periods = slopes.shape[1]
    of_variables = _entries_of_variables(form)
    offsets = n * np.arange(periods)
    rows = form.rows[of_variables, None] + offsets
    columns = form.columns[of_variables, None] + offsets
    places = (rows.ravel(), columns.ravel())
    # This also has columns for y[-1] and y[T].
    with_ends = sparse.csc_matrix((slopes[of_variables].ravel(), places), (n * periods, n * (periods + 2)))
    jacobian = with_ends[:, n:-n]
    if rule is None:
        return jacobian
    terminal_slopes = sparse.lil_matrix((n, n * periods))
    terminal_slopes[:, n * (periods - 1) + rule.states] = rule.transition
    return jacobian + with_ends[:, -n:] @ terminal_slopes.tocsc()


def _entries_of_variables(form: Pattern) -> np.ndarray:
    """A mask of the entries that are slopes by a variable, at any date, and not by a shock."""
    return form.columns < 3 * form.size
