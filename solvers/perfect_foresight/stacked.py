"""Newton's method on the equations of all periods at once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from econblocks.core.assembly.model import Model
from econblocks.core.errors import SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.solvers.linear.rule import LinearRule

TOLERANCE = 1e-11
MAX_DENSE_VARIABLES = 250


@dataclass(frozen=True)
class Scenario:
    """Levels before the first period and after the last, and the shocks (period, shock) between.

    With a `rule`, the level after the last period is `terminal` plus what that rule expects.
    """

    initial: np.ndarray
    shocks: np.ndarray
    terminal: np.ndarray
    rule: LinearRule | None = None

    def after(self, last: np.ndarray) -> np.ndarray:
        return (
            self.terminal
            if self.rule is None
            else self.terminal + self.rule.transition @ (last - self.terminal)[self.rule.states]
        )


class StackedSystem:
    """`constants` are the form's inputs after the dated ones: the steady state and the parameters."""

    def __init__(self, model: Model, form: DynamicForm, constants: list[float], compiled: bool = False) -> None:
        self._model, self._form, self._constants, self._compiled = model, form, constants, compiled
        self.was_singular = False

    def inputs(self, scenario: Scenario, path: np.ndarray) -> list:
        padded = np.vstack([scenario.initial, path, scenario.after(path[-1])]).T.copy()
        return [*padded[:, :-2], *padded[:, 1:-1], *padded[:, 2:], *scenario.shocks.T, *self._constants]

    def solve(self, scenario: Scenario, guess: np.ndarray | None = None) -> np.ndarray:
        """Levels (period, variable). If Newton's method fails, the shocks and the initial gap are raised in steps."""
        calm = np.tile(scenario.terminal, (len(scenario.shocks), 1))
        path, reached, step, earlier = calm, 0.0, 1.0, None
        while reached < 1:
            share = min(1.0, reached + step)
            partial = replace(
                scenario,
                initial=share * scenario.initial + (1 - share) * scenario.terminal,
                shocks=share * scenario.shocks,
            )
            start = path if earlier is None else path + (path - earlier[1]) * (share - reached) / (reached - earlier[0])
            found, errors = self._newton(partial, start if guess is None else guess)
            if errors.max() <= TOLERANCE:
                earlier, path, reached, step = (reached, path), found, share, 1.5 * step
            elif guess is None:
                step = (share - reached) / 2
            guess = None
            if step < 1e-3:
                row, period = np.unravel_index(np.argmax(errors), errors.shape)
                raise SolutionError(
                    f"No perfect-foresight path was found beyond {reached:.1%} of the shocks and the initial gap. "
                    f"There, {self._model.describe(self._form.equations[row])} is furthest from holding, in period "
                    f"{period}. A path may not exist for shocks this large; or try more periods."
                )
        return path

    def _newton(self, scenario: Scenario, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        form, periods = self._form, len(path)
        inputs = self.inputs(scenario, path)
        residuals, sizes, norms = form.residuals.on_arrays(inputs, periods), None, []
        for _ in range(30):
            if not np.isfinite(residuals).all():
                break
            if sizes is not None and np.abs(residuals / sizes).max() <= TOLERANCE / 10:
                break
            slopes = form.derivatives.on_arrays(inputs, periods)
            if sizes is None:
                levels = np.maximum(np.abs(scenario.terminal), 1e-2)[form.columns % form.size]
                sizes = (
                    np.bincount(form.rows, np.nan_to_num(np.abs(slopes).max(axis=1), posinf=0) * levels, form.size)[
                        :, None
                    ]
                    + 1e-12
                )
            norms.append(np.linalg.norm(residuals / sizes))
            stalls = len(norms) > 1 and norms[-1] > norms[-2] / 4 and np.abs(residuals / sizes).max() <= TOLERANCE
            if stalls or norms[-1] == 0 or (step := self._step(scenario, slopes, residuals)) is None:
                break
            # A change of regime can raise the residual for a step or two, so a few earlier ones set the bar.
            bar = max(norms[-3:]) * (10 if len(norms) < 4 else 1)
            for damping in 0.5 ** np.arange(6):
                inputs = self.inputs(scenario, path + damping * step)
                trial = form.residuals.on_arrays(inputs, periods)
                with np.errstate(all="ignore"):
                    if np.linalg.norm(trial / sizes) < bar:
                        break
            else:
                break
            path, residuals = path + damping * step, trial
        return path, np.where(np.isfinite(residuals), np.abs(residuals) / (1.0 if sizes is None else sizes), np.inf)

    def _step(self, scenario: Scenario, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
        self.was_singular = False
        if not np.isfinite(slopes).all():
            return None
        eliminate = self._by_kernel if self._compiled else self._by_elimination
        step = eliminate(scenario, slopes, residuals) if self._form.size <= MAX_DENSE_VARIABLES else None
        return step if step is not None else self._by_sparse_lu(scenario, slopes, residuals)

    def _by_kernel(self, scenario: Scenario, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
        """The elimination, compiled, and skipping zeros. Variables in few equations go first, to limit fill-in."""
        form, (n, periods) = self._form, residuals.shape
        states, forward, count = form.states, form.forward, len(form.states)
        used = form.columns < 3 * n
        entries = np.bincount(form.columns[used], minlength=3 * n)[n : 2 * n]
        entries[states] += n
        rank = np.argsort(np.argsort(entries, kind="stable"))
        place = np.zeros(3 * n, dtype=np.intp)
        place[n : 2 * n], place[states], place[2 * n :] = rank, n + np.arange(count), -1 - rank
        later, step = np.zeros((n, count + 1)), np.empty((periods, n))
        if scenario.rule is not None:
            later[rank[forward], :count] = -scenario.rule.transition[forward]
        places = form.rows[used].astype(np.intp), place[form.columns[used]], rank[states]
        by_period = np.ascontiguousarray(slopes[used].T), np.ascontiguousarray(residuals.T)
        found = _compiled_elimination()(*places, *by_period, later, step)
        return step[:, rank] if found and np.abs(step).max() < 1e12 else None

    def _by_elimination(self, scenario: Scenario, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
        """The Jacobian is block tridiagonal: solve for each period's response to its states, from the last one back."""
        form, (n, periods) = self._form, residuals.shape
        states, forward, count = form.states, form.forward, len(form.states)
        # Columns: y, then (states at t-1, residual), then the leads. Stored transposed, as LAPACK wants them.
        place = np.zeros(form.width, dtype=np.intp)
        place[n : 2 * n], place[states], place[2 * n + forward] = (
            np.arange(n),
            n + np.arange(count),
            n + count + 1 + np.arange(len(forward)),
        )
        used = form.columns < 3 * n
        targets, entries = place[form.columns[used]] * n + form.rows[used], np.ascontiguousarray(slopes[used].T)
        later, responses = np.zeros((count + 1, len(forward))), np.empty((periods, count + 1, n))
        if scenario.rule is not None:
            later[:count] = -scenario.rule.transition[forward].T
        for period in reversed(range(periods)):
            block = np.zeros((n + count + 1 + len(forward), n))
            block.ravel()[targets] = entries[period]
            future = later @ block[n + count + 1 :]
            block[states] -= future[:count]
            block[n + count] = residuals[:, period] - future[count]
            _, _, solved, singular = lapack.dgesv(
                block[:n].T, block[n : n + count + 1].T, overwrite_a=True, overwrite_b=True
            )
            if singular:
                return None
            responses[period], later = solved.T, solved.T[:, forward]
        step, lagged = np.empty((periods, n)), np.append(np.zeros(count), 1.0)
        with np.errstate(all="ignore"):
            for period in range(periods):
                step[period] = -lagged @ responses[period]
                lagged[:count] = step[period, states]
        return step if np.abs(step).max() < 1e12 else None

    def _by_sparse_lu(self, scenario: Scenario, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
        from scipy.sparse.linalg import splu

        form, (n, periods) = self._form, residuals.shape
        used, offsets = form.columns < 3 * n, n * np.arange(periods)
        places = (form.rows[used, None] + offsets).ravel(), (form.columns[used, None] + offsets).ravel()
        wide = sparse.csc_matrix((slopes[used].ravel(), places), (n * periods, n * (periods + 2)))
        matrix = wide[:, n:-n]
        if scenario.rule is not None:
            closing = sparse.lil_matrix((n, n * periods))
            closing[:, n * (periods - 1) + scenario.rule.states] = scenario.rule.transition
            matrix = matrix + wide[:, -n:] @ closing.tocsc()
        try:
            return -splu(matrix.tocsc()).solve(residuals.T.ravel()).reshape(periods, n)
        except RuntimeError:
            self.was_singular = True
        # Where no equation pins a variable down, the step of least norm leaves it where it is.
        normal = matrix @ matrix.T
        with suppress(RuntimeError):
            damped = splu((normal + 1e-13 * sparse.diags(normal.diagonal() + 1)).tocsc())
            return -(matrix.T @ damped.solve(residuals.T.ravel())).reshape(periods, n)
        return None

    def horizon_gap(self, scenario: Scenario, path: np.ndarray) -> tuple[float, str]:
        """How far the period after the last is from holding, relative to the whole path, and where."""
        form = self._form
        after = scenario.after(path[-1])
        inputs = [
            *np.concatenate([path[-1], after, scenario.after(after)]).tolist(),
            *[0.0] * scenario.shocks.shape[1],
            *self._constants,
        ]
        peaks = np.abs(np.vstack([path, scenario.initial]) - scenario.terminal).max(axis=0) + 1e-6 * np.abs(
            scenario.terminal
        )
        sizes = np.bincount(form.rows, np.abs(form.derivatives(inputs)) * peaks[form.columns % form.size], form.size)
        gaps = np.nan_to_num(np.abs(form.residuals(inputs)) / (sizes + 1e-9), nan=np.inf)
        return float(gaps.max()) * bool(len(form.forward)), self._model.describe(form.equations[int(np.argmax(gaps))])


@cache
def _compiled_elimination() -> Callable[..., bool]:
    from econblocks.core.support.jit import kernel

    return kernel("the perfect-foresight step")(_eliminate)


def _eliminate(
    rows: np.ndarray,
    places: np.ndarray,
    states: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    later: np.ndarray,
    step: np.ndarray,
) -> bool:
    """A period's table has columns for y, the lagged states and the residual; place -1 - i is the lead of y[i].

    `later` is minus the response (variable, state or constant) of the period after the last. False if singular.
    """
    (periods, n), count = residuals.shape, len(states)
    width = n + count + 1
    table, responses = np.empty((n, width)), np.empty((periods, n, count + 1))
    filled = np.empty(width, np.uintp)
    for period in range(periods - 1, -1, -1):
        table.fill(0.0)
        for row in range(n):
            table[row, width - 1] = residuals[period, row]
        for entry in range(len(rows)):
            row, place, slope = rows[entry], places[entry], slopes[period, entry]
            if place >= 0:
                table[row, place] += slope
            else:
                for state in range(count):
                    table[row, states[state]] -= slope * later[-1 - place, state]
                table[row, width - 1] -= slope * later[-1 - place, count]
        for column in range(n):
            pivot, largest, size = column, 0.0, 0
            for row in range(column, n):
                if abs(table[row, column]) > largest:
                    pivot, largest = row, abs(table[row, column])
            if largest == 0:
                return False
            inverse = 1 / table[pivot, column]
            for other in range(column, width):
                value = table[pivot, other] * inverse
                table[pivot, other] = table[column, other]
                table[column, other] = value
                filled[size] = other
                size += value != 0
            for row in range(column + 1, n):
                factor = table[row, column]
                if factor != 0:
                    for index in range(size):
                        table[row, filled[index]] -= factor * table[column, filled[index]]
        later = responses[period]
        for row in range(n - 1, -1, -1):
            for state in range(count + 1):
                later[row, state] = table[row, n + state]
            for column in range(row + 1, n):
                factor = table[row, column]
                if factor != 0:
                    for state in range(count + 1):
                        later[row, state] -= factor * later[column, state]
    for period in range(periods):
        for row in range(n):
            total = responses[period, row, count]
            for state in range(count if period else 0):
                total += responses[period, row, state] * step[period - 1, states[state]]
            step[period, row] = -total
    return True
