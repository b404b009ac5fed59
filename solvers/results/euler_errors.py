"""How far a solution misses the equations that hold in expectation.

Along a simulated path, the error of the equation ``left = right`` in period t is

    (E[left] - E[right]) / max(|E[left]|, |E[right]|)

where E is a quadrature over the shocks of t + 1. If a side is zero in the steady state, the divisor is half the sum
of the equation's terms there, so that ``a - b = 0`` has about the error of ``a = b``. If those are all zero too, as in
a linear model, the error is in the equation's own units. A complementarity ``min(a, b) = 0`` holds for the expectation
of each side, so its left side is ``min(E[a], E[b])``.

The quadrature has an error of its own, with large shocks or a kink in a lead. So some periods are computed again by
ever finer rules, until an equation's errors stop changing. That rule then gives them in all periods.
"""

import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from econblocks.core.errors import AccuracyWarning, EconblocksWarning, SolutionError, listing
from econblocks.core.language.symbols import minimum
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.linear.sizes import inputs_with_zero_levels, zero_levels
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.finer_quadrature import Quadrature, finer_quadratures
from econblocks.solvers.results.simulations import history, next_deviations
from econblocks.solvers.steady.closed_forms import residuals_and_terms

CASES_AT_ONCE = 8000
# A side is zero below this share of the terms of its equation.
ZERO_SIDE = 1e-8
# The least and the most.
PROBES_OF_EACH_KIND = (2, 10)
# A quadrature is fine enough if the next changes the errors by less than the first share; beyond the second, it warns.
SETTLED_SHARE = 0.1
DOUBTFUL_SHARE = 0.5
# As a share of an equation's terms.
NEGLIGIBLE_ERROR = 1e-10


class EquationErrors(NamedTuple):
    """`errors` are (period, equation). `quadrature_error` is NaN if no finer rule could be evaluated."""

    labels: list[str]
    errors: np.ndarray
    quadrature_error: float


def equation_errors(dynamics: Dynamics, shocks: np.ndarray, burn_in: int, all_equations: bool) -> EquationErrors:
    """The errors along the path under `shocks` (period, shock), with a warning if they are mostly the quadrature's."""
    rows = _checked_rows(dynamics.form, all_equations)
    labels = _labels(dynamics.form, rows)
    path = _Path(dynamics, shocks, rows)
    periods = np.arange(burn_in, len(shocks))
    errors = path.errors(periods, dynamics.quadrature)
    if not rows:
        return EquationErrors(labels, errors, 0.0)

    probes = _probes(errors)
    # The finer rules reach far into the tails, where what a solver warns of has no weight.
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning), np.errstate(all="ignore"):
        opinions = _opinions(path, periods[probes], errors[probes])
        chosen = _chosen(opinions)
        for place in np.unique(chosen[chosen > 0]):
            try:
                finer = path.errors(periods, opinions[place].quadrature)
                errors = np.where((chosen == place) & np.isfinite(finer), finer, errors)
            except SolutionError:
                chosen[chosen == place] = 0
    gaps = np.array([opinions[place].gaps[row] for row, place in enumerate(chosen)])
    shares = np.array([opinions[place].shares[row] for row, place in enumerate(chosen)])
    is_doubtful = shares > DOUBTFUL_SHARE
    if is_doubtful.any():
        doubtful = listing(labels[row] for row in np.flatnonzero(is_doubtful))
        warn_caller(
            f"The Euler errors of {doubtful} are no larger than about the error of their quadrature, up to "
            f"{gaps[is_doubtful].max():.1g}, as with a kink in a lead or with large shocks. Read them as an upper "
            "bound: the solution may be more accurate.",
            AccuracyWarning,
        )
    return EquationErrors(labels, errors, float(gaps.max()))


class _Path:
    """A simulation, and the errors of the equations in `rows` at any of its periods."""

    def __init__(self, dynamics: Dynamics, shocks: np.ndarray, rows: list[int]) -> None:
        form = dynamics.form
        self.dynamics = dynamics
        self._shocks = shocks
        self._count = len(rows)
        self._sides = _sides(form, rows)
        term_sizes = TermSizes(form.tape)
        self._terms = Program(form.tape, [term_sizes(form.residual_nodes[row]) for row in rows])
        steady_inputs = form.steady_inputs(dynamics.point)
        self._constants = steady_inputs[form.width :]
        is_zero = zero_levels(dynamics.model, form, steady_inputs, False)
        exact_inputs = inputs_with_zero_levels(form, steady_inputs, is_zero)
        terms = residuals_and_terms(form, exact_inputs, False)[1][rows]
        first, second, right = np.reshape(self._sides(exact_inputs), (3, len(rows)))
        self._is_relative = np.minimum(np.abs(np.minimum(first, second)), np.abs(right)) > ZERO_SIDE * terms
        self._steady_size = np.where(terms > 0, terms / 2, 1.0)

        deviations, self.positions = history(dynamics, shocks)
        self._levels = _levels(dynamics, np.vstack([np.zeros(form.size), deviations]))  # Row t holds period t - 1.

    def errors(self, periods: np.ndarray, quadrature: Quadrature) -> np.ndarray:
        """(period, equation)."""
        node_count = quadrature(self.positions[..., :1])[1].size
        stretch = max(1, CASES_AT_ONCE // node_count)
        errors = [np.zeros((0, self._count))]
        for start in progress(range(0, len(periods), stretch), "Euler errors"):
            some = periods[start : start + stretch]
            nodes, weights = quadrature(self.positions[..., some])
            cases = np.repeat(some, weights.shape[1])
            tomorrow = next_deviations(self.dynamics, self.positions[..., cases], nodes.reshape(len(cases), -1))
            inputs = self._inputs(cases, _levels(self.dynamics, tomorrow))
            outcomes = self._sides.on_arrays(inputs, len(cases)).reshape(3, self._count, *weights.shape)
            first, second, right = (outcomes * weights).sum(axis=-1)
            left = np.minimum(first, second)
            larger_side = np.maximum(np.abs(left), np.abs(right))
            size = np.where(self._is_relative[:, None], larger_side, self._steady_size[:, None])
            errors.append(((left - right) / size).T)
        return np.vstack(errors)

    def negligible_errors(self, periods: np.ndarray) -> np.ndarray:
        """(equation). Where errors are in an equation's own units, so is this."""
        terms = self._terms.on_arrays(self._inputs(periods, self._levels[periods + 1]), len(periods))
        return NEGLIGIBLE_ERROR * np.nan_to_num(terms).mean(axis=1) / self._steady_size

    def _inputs(self, periods: np.ndarray, tomorrow: np.ndarray) -> list[Any]:
        levels = self._levels
        return [*levels[periods].T, *levels[periods + 1].T, *tomorrow.T, *self._shocks[periods].T, *self._constants]


class _Opinion(NamedTuple):
    """A quadrature's mean `gaps` (equation) from the next finer one, and their `shares` of the errors."""

    quadrature: Quadrature
    gaps: np.ndarray
    shares: np.ndarray


def _probes(errors: np.ndarray) -> np.ndarray:
    """Evenly spaced periods, and those with the largest errors, which is where a rare kink shows."""
    count = int(np.clip(len(errors) // 40, *PROBES_OF_EACH_KIND))
    sizes = np.nan_to_num(np.abs(errors), posinf=0.0)
    standing_out = (sizes / np.where(sizes.any(axis=0), sizes.mean(axis=0), 1.0)).max(axis=1)
    return np.union1d(np.linspace(0, len(errors) - 1, count).astype(int), np.argsort(standing_out)[-count:])


def _opinions(path: _Path, periods: np.ndarray, errors: np.ndarray) -> list[_Opinion]:
    """On the law of motion's own quadrature, which gives these `errors`, and on finer ones while they are needed."""
    quadrature: Quadrature = path.dynamics.quadrature
    negligible = path.negligible_errors(periods)
    no_gaps = np.zeros(errors.shape[1])
    is_settled = np.zeros(errors.shape[1], dtype=bool)
    opinions: list[_Opinion] = []
    for finer in finer_quadratures(path.dynamics, path.positions[..., periods]):
        try:
            finer_errors = path.errors(periods, finer)
        except SolutionError:
            return opinions or [_Opinion(quadrature, no_gaps + np.nan, no_gaps)]
        is_known = np.isfinite(errors) & np.isfinite(finer_errors)
        gaps = np.abs(finer_errors - errors).sum(axis=0, where=is_known) / is_known.sum(axis=0)
        sizes = np.abs(errors).sum(axis=0, where=is_known) / is_known.sum(axis=0)
        shares = np.where(gaps > negligible, gaps / np.maximum(sizes, gaps), 0.0)
        opinions.append(_Opinion(quadrature, gaps, shares))
        is_settled |= shares <= SETTLED_SHARE
        if is_settled.all():
            break
        quadrature = finer
        errors = finer_errors
    return opinions or [_Opinion(quadrature, no_gaps, no_gaps)]


def _chosen(opinions: list[_Opinion]) -> np.ndarray:
    """For each equation, the first quadrature that is fine enough; or else that with the least gap."""
    is_settled = np.array([opinion.shares <= SETTLED_SHARE for opinion in opinions])
    least_gap = np.argmin([opinion.gaps for opinion in opinions], axis=0)
    return np.where(is_settled.any(axis=0), is_settled.argmax(axis=0), least_gap)


def _checked_rows(form: DynamicForm, all_equations: bool) -> list[int]:
    kinked, _ = form.kinks
    rows = []
    for row, equation in enumerate(form.equations):
        if equation.regime:  # It holds in one regime only.
            continue
        looks_ahead = any(symbol.lead > 0 for symbol in equation.symbols)
        if all_equations or looks_ahead or row in kinked:
            rows.append(row)
    return rows


def _sides(form: DynamicForm, rows: list[int]) -> Program:
    """Three values for each row: a and b of a complementarity, or else the left side twice; and the right side."""
    lower = Lowering(form.tape, form.leaf)
    triples = []
    for row in rows:
        equation = form.equations[row]
        is_complementarity = isinstance(equation.left, minimum) and equation.right == 0
        left = equation.left.args if is_complementarity else (equation.left, equation.left)
        triples.append([lower(side) for side in (*left, equation.right)])
    return Program(form.tape, [triple[place] for place in range(3) for triple in triples])


def _levels(dynamics: Dynamics, deviations: np.ndarray) -> np.ndarray:
    steady_state = np.array(dynamics.form.steady_inputs(dynamics.point)[: dynamics.form.size])
    log_rows = [dynamics.form.index[name] for name in dynamics.logs]
    levels = steady_state + deviations
    levels[..., log_rows] = steady_state[log_rows] * np.exp(deviations[..., log_rows])
    return levels


def _labels(form: DynamicForm, rows: list[int]) -> list[str]:
    labels = []
    seen = Counter[str]()
    for row in rows:
        label = f"{form.equations[row].role}: {form.equations[row].name}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels
