"""How far a solution misses the equations that hold in expectation.

Along a simulated path, the error of the equation ``left = right`` in period t is

    (E[left] - E[right]) / max(|E[left]|, |E[right]|)

where E is a quadrature over the shocks of t + 1. If a side is zero in the steady state, the divisor is half the sum
of the equation's terms there, so that ``a - b = 0`` has about the error of ``a = b``. If those are all zero too, as in
a linear model, the error is in the equation's own units. A complementarity ``min(a, b) = 0`` holds for the expectation
of each side, so its left side is ``min(E[a], E[b])``.
"""

from collections import Counter

import numpy as np

from econblocks.core.language.symbols import minimum
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.support.progress import progress
from econblocks.solvers.linear.sizes import inputs_with_zero_levels, zero_levels
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.simulations import history, next_deviations
from econblocks.solvers.steady.closed_forms import residuals_and_terms

CASES_AT_ONCE = 8000
# A side is zero below this share of the terms of its equation.
ZERO_SIDE = 1e-8


def equation_errors(
    dynamics: Dynamics, shocks: np.ndarray, burn_in: int, all_equations: bool
) -> tuple[list[str], np.ndarray]:
    """Labels, and errors (period, equation) along the path under `shocks` (period, shock)."""
    form = dynamics.form
    rows = _checked_rows(form, all_equations)
    sides = _sides(form, rows)
    steady_inputs = form.steady_inputs(dynamics.point)
    constants = steady_inputs[form.width :]
    is_zero = zero_levels(dynamics.model, form, steady_inputs, False)
    exact_inputs = inputs_with_zero_levels(form, steady_inputs, is_zero)
    terms = residuals_and_terms(form, exact_inputs, False)[1][rows]
    first, second, right = np.reshape(sides(exact_inputs), (3, len(rows)))
    is_relative = np.minimum(np.abs(np.minimum(first, second)), np.abs(right)) > ZERO_SIDE * terms
    steady_size = np.where(terms > 0, terms / 2, 1.0)

    deviations, positions = history(dynamics, shocks)
    levels = _levels(dynamics, np.vstack([np.zeros(form.size), deviations]))  # Row t holds period t - 1.
    node_count = dynamics.quadrature(positions[..., :1])[1].size
    stretch = max(1, CASES_AT_ONCE // node_count)
    errors = [np.zeros((0, len(rows)))]
    for start in progress(range(burn_in, len(shocks), stretch), "Euler errors"):
        periods = np.arange(start, min(start + stretch, len(shocks)))
        nodes, weights = dynamics.quadrature(positions[..., periods])
        cases = np.repeat(periods, node_count)
        tomorrow = next_deviations(dynamics, positions[..., cases], nodes.reshape(len(cases), -1))
        inputs = [*levels[cases].T, *levels[cases + 1].T, *_levels(dynamics, tomorrow).T, *shocks[cases].T, *constants]
        outcomes = sides.on_arrays(inputs, len(cases)).reshape(3, len(rows), len(periods), node_count)
        first, second, right = (outcomes * weights).sum(axis=-1)
        left = np.minimum(first, second)
        size = np.where(is_relative[:, None], np.maximum(np.abs(left), np.abs(right)), steady_size[:, None])
        errors.append(((left - right) / size).T)
    return _labels(form, rows), np.vstack(errors)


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
