"""The compiled twins of `scaling`, whose notation they share, and of the scaling of the Jacobian."""

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.linear.assignment import best_assignment
from econblocks.solvers.linear.scaling import STEPS_PER_DOUBLING

_best_assignment = helper(best_assignment)


@kernel("the scaling")
def log_scales(rows: np.ndarray, columns: np.ndarray, terms: np.ndarray, stds: np.ndarray, out: np.ndarray) -> bool:
    """Fill `out` (4, n) as `Links.log_scales` does after shocks. False if singular, or if a number is not valid."""
    n = out.shape[1]
    impulses = np.zeros(n)
    for entry in range(len(rows)):
        size = terms[entry]
        if columns[entry] >= 3 * n:
            size *= stds[columns[entry] - 3 * n]
            impulses[rows[entry]] += size
        if not 0 <= size < np.inf:
            return False
    return _log_scales(rows, columns, terms, impulses, np.zeros(n), out)


@kernel("the scaling")
def log_scales_after(
    rows: np.ndarray,
    columns: np.ndarray,
    terms: np.ndarray,
    impulses: np.ndarray,
    least_moves: np.ndarray,
    out: np.ndarray,
) -> bool:
    """The same after any `impulses`, with moves of at least `least_moves`."""
    return _log_scales(rows, columns, terms, impulses, least_moves, out)


@helper
def _log_scales(
    rows: np.ndarray,
    columns: np.ndarray,
    terms: np.ndarray,
    impulses: np.ndarray,
    least_moves: np.ndarray,
    out: np.ndarray,
) -> bool:
    n = len(impulses)
    equations = np.zeros(len(rows), np.int64)
    sources = np.zeros(len(rows), np.int64)
    weights = np.zeros(len(rows))
    count = 0
    for entry in range(len(rows)):
        if columns[entry] < 3 * n and terms[entry] > 0:
            equations[count] = rows[entry]
            sources[count] = columns[entry] % n
            weights[count] = _on_grid(terms[entry])
            count += 1
    own = np.zeros(n, np.int64)
    if not _best_assignment(equations[:count], sources[:count], weights[:count], own):
        return False

    own_weights = np.full(n, -np.inf)
    for link in range(count):
        row = equations[link]
        if sources[link] == own[row]:
            own_weights[row] = max(own_weights[row], weights[link])
    targets = np.zeros(count, np.int64)
    gains = np.zeros(count)
    for link in range(count):
        targets[link] = own[equations[link]]
        gains[link] = weights[link] - own_weights[equations[link]]

    sizes = np.zeros(n)
    for row in range(n):
        sizes[own[row]] = max(_on_grid(impulses[row]) - own_weights[row], _on_grid(least_moves[own[row]]))
    _longest_paths(sources, targets, gains, sizes)
    for variable in range(n):
        out[3, variable] = sizes[variable]
    _complete(sources, targets, gains, sizes)
    from_units = np.zeros(n)
    _longest_paths(sources, targets, gains, from_units)
    for row in range(n):
        variable = own[row]
        out[2, variable] = sizes[variable]
        out[1, variable] = (sizes[variable] + from_units[variable]) / 2
        out[0, row] = -own_weights[row] - out[1, variable]
    return True


@kernel("the linearisation")
def scaled_jacobian(
    rows: np.ndarray, columns: np.ndarray, slopes: np.ndarray, scales: np.ndarray, jacobian: np.ndarray
) -> None:
    """Fill the zero `jacobian` with the `slopes`, under the `scales` (2, n) of the rows and of the variables."""
    n = len(jacobian)
    for entry in range(len(rows)):
        row = rows[entry]
        column = columns[entry]
        column_scale = scales[1, column % n] if column < 3 * n else 1.0
        jacobian[row, column] = slopes[entry] * scales[0, row] * column_scale


@helper
def _complete(sources: np.ndarray, targets: np.ndarray, gains: np.ndarray, sizes: np.ndarray) -> None:
    unknown = _count_unknown(sizes)
    while unknown:
        _invert(sizes)
        _longest_paths(targets, sources, gains, sizes)
        _invert(sizes)
        _longest_paths(sources, targets, gains, sizes)
        if _count_unknown(sizes) == unknown:
            first = 0
            while sizes[first] > -np.inf:
                first += 1
            sizes[first] = 0.0
            _longest_paths(sources, targets, gains, sizes)
        unknown = _count_unknown(sizes)


@helper
def _longest_paths(sources: np.ndarray, targets: np.ndarray, gains: np.ndarray, logs: np.ndarray) -> None:
    for _ in range(len(logs)):
        has_changed = False
        for link in range(len(gains)):
            arriving = logs[sources[link]] + gains[link]
            if arriving > logs[targets[link]]:
                logs[targets[link]] = arriving
                has_changed = True
        if not has_changed:
            break


@helper
def _count_unknown(logs: np.ndarray) -> int:
    count = 0
    for log in logs:
        if log == -np.inf:
            count += 1
    return count


@helper
def _invert(logs: np.ndarray) -> None:
    for index in range(len(logs)):
        if logs[index] > -np.inf:
            logs[index] = -logs[index]


@helper
def _on_grid(value: float) -> float:
    # numba 0.59 has no math.log2.
    return np.rint(np.log2(value) * STEPS_PER_DOUBLING) / STEPS_PER_DOUBLING
