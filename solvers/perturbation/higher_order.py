"""The Taylor expansion of the decision rule beyond first order, for any order.

The rule is y = g(z) with z = (states at t-1, today's standardised shocks, sigma), where sigma scales future shocks.
Given g up to degree k - 1, pushing it through the equations gives the degree-k residual, on which the degree-k part
of g acts linearly. No formula is specific to an order.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg

from econblocks.core.assembly.model import Model
from econblocks.core.errors import SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.expansion import Expansion
from econblocks.solvers.perturbation.horner import full_tree
from econblocks.solvers.perturbation.long_paths import EquationTerms
from econblocks.solvers.perturbation.monomials import count, power_block, substitute
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule


def check_size(form: DynamicForm, order: int) -> None:
    kept = len(form.states) + len(form.shocks) + 1
    width, forward = kept + len(form.shocks), len(form.forward)
    polynomials = 3 * (form.size + forward) * count(width, order) + 3 * forward * kept * count(width, order - 1)
    pairs = [count(width, small) * count(width, order - small) for small in range(1, order // 2 + 1)]
    substitution = 3 * forward * kept * max(count(kept, d) * count(kept, order - 1 - d) for d in range(order))
    what = f"Order {order}, with {form.size} variables, {len(form.states)} states and {len(form.shocks)} shocks,"
    require_memory(what, min(polynomials + 3 * sum(pairs) + 3 * order * max(pairs) + substitution, 10**300))


def polynomial_rule(
    model: Model,
    form: DynamicForm,
    inputs: list[float],
    system: Linearisation,
    rule: LinearRule,
    shock_factor: np.ndarray,
    order: int,
    compiled: bool,
) -> PolynomialRule:
    expansion = form.derived(Expansion, order)
    coefficients = expansion.coefficients(model, inputs, compiled)
    moving = np.isin(rule.states, expansion.moving_inputs(coefficients))
    states, forward, n = rule.states[moving], system.forward, form.size
    parts = [np.hstack([rule.transition[:, moving], rule.impact @ shock_factor, np.zeros((n, 1))])]
    step = _LinearStep(system, rule, states, parts[0])
    kept, shocks = parts[0].shape[1], len(shock_factor)
    width = kept + shocks
    for degree in range(2, order + 1):
        today = [_widened(part, width, d) for d, part in enumerate(parts, 1)]
        ahead = _next_period([part[forward] for part in parts], [part[states] for part in today], kept, width)
        arguments = []
        for d, (now, later) in enumerate(zip(today, ahead, strict=False), 1):
            table = np.zeros((len(expansion.inputs), now.shape[1]))
            for slots, values in ((n + np.arange(n), now), (2 * n + forward, later)):
                used = np.isin(slots, expansion.inputs)
                table[np.searchsorted(expansion.inputs, slots[used])] = values[used]
            if d == 1:
                table[np.searchsorted(expansion.inputs, states), np.arange(len(states))] = 1
                present = expansion.inputs >= 3 * n
                table[present, len(states) : kept - 1] = shock_factor[expansion.inputs[present] - 3 * n]
            arguments.append(table)
        (residual,) = expansion.tree.evaluate(coefficients, arguments, width, lowest=degree)
        expect = monomials.integrator(kept, shocks, degree)
        parts.append(step.solve((expect @ residual.T).T, (expect @ ahead[-1].T).T, degree))
    rows = np.full(form.width, -1)
    rows[[*range(n, 2 * n), *states, *range(3 * n, form.width)]] = [
        *range(n + len(states)),
        *range(n + kept, n + width),
    ]
    is_lead = expansion.inputs[expansion.tree.variables[0]] // n == 2
    looks_ahead = np.bincount(expansion.tree.parents[0], is_lead, n) > 0
    equations = EquationTerms(
        expansion.tree, coefficients, rows[expansion.inputs], looks_ahead, step.from_residual, shock_factor
    )
    return PolynomialRule(states, parts, rule.scale, equations)


def _widened(part: np.ndarray, width: int, degree: int) -> np.ndarray:
    wide = np.zeros((len(part), count(width, degree)))
    wide[:, : part.shape[1]] = part
    return wide


def _next_period(forward: list[np.ndarray], states: list[np.ndarray], kept: int, width: int) -> list[np.ndarray]:
    """The forward-looking variables at t+1, to one degree more than is known, in z and next period's shocks."""
    arguments = [np.vstack([part, np.zeros((kept - len(part), part.shape[1]))]) for part in states]
    arguments[0][len(states[0]) :] = np.eye(width)[[*range(kept, width), kept - 1]]
    tree, orders = full_tree(len(forward[0]), kept, len(forward))
    return tree.evaluate(
        [part[:, order].ravel() for part, order in zip(forward, orders, strict=True)], arguments, width
    )


class _LinearStep:
    """Solves ``M g + A E[g(next z)] + residual = 0`` for the part g of one degree, one power of sigma at a time."""

    def __init__(self, system: Linearisation, rule: LinearRule, states: np.ndarray, linear: np.ndarray) -> None:
        scale, forward = system.scale, system.forward
        effective = system.current.copy()
        effective[:, rule.states] += system.lead[:, forward] @ (
            rule.transition[forward] * scale[rule.states] / scale[forward, None]
        )
        inverse = linalg.inv(effective, check_finite=False)
        self.from_residual = -scale[:, None] * inverse * system.row_scale
        self._from_future = -scale[:, None] * (inverse @ system.lead[:, forward]) / scale[forward]
        self._forward, self._motion, self._states = forward, linear[states, :-1], len(states)
        self._scale = scale[forward, None]
        ratios = scale[forward] / scale[forward, None], scale[states] / scale[states, None]
        # Repeated squares of both sides of the Sylvester equation, with their sizes in scaled units.
        self._squares = []
        left, right = self._from_future[forward], self._motion[:, : len(states)]
        for _ in range(40):
            sizes = [
                np.abs(matrix * ratio).sum(axis=1).max(initial=0.0)
                for matrix, ratio in zip((left, right), ratios, strict=True)
            ]
            if sizes[0] < 1e-17 or sizes[0] * sizes[1] < 1e-17 or not sizes[0] * sizes[1] < 1e100:
                break
            self._squares.append((left, right, *sizes))
            left, right = left @ left, right @ right

    def solve(self, residual: np.ndarray, known_future: np.ndarray, degree: int) -> np.ndarray:
        states, kept, forward = self._states, self._motion.shape[1] + 1, self._forward
        part = self.from_residual @ residual + self._from_future @ known_future
        expect = monomials.integrator(states + 1, kept - 1 - states, degree)[
            :, _sigma_before_shocks(states, kept, degree)
        ]
        # Normal shocks have no odd moments, so odd powers of sigma vanish.
        for power in range(0, degree + 1, 2):
            block, rest, size = power_block(kept, degree, power), degree - power, count(states, degree - power)
            from_shocks = np.zeros((len(forward), size))
            if power:
                from_shocks = (
                    expect[power_block(states + 1, degree, power), : block.start] @ part[forward, : block.start].T
                ).T
            # The expected rule at t+1 is its own part in the states, plus what lower powers of sigma leave of shocks.
            source = part[forward, block.start : block.start + size] + from_shocks
            expected = self._sylvester(source, rest)
            part[:, block] += self._from_future @ substitute(expected, rest, self._motion)
            gap = np.abs(part[forward, block.start : block.start + size] + from_shocks - expected) / self._scale
            if not gap.max(initial=0.0) <= 1e-7 * np.abs(expected / self._scale).max(initial=1.0):
                raise SolutionError(
                    f"The terms of order {degree} miss their equations by {gap.max():.1e}. "
                    "The economy has both stable and unstable roots too close to one."
                )
        return part

    def _sylvester(self, source: np.ndarray, degree: int) -> np.ndarray:
        """``X(s) = source(s) + K X(P s)``, by doubling the number of terms of its series."""
        if degree == 0:
            return np.linalg.solve(np.eye(len(source)) - self._from_future[self._forward], source)
        for left, right, left_size, right_size in self._squares:
            if left_size * right_size**degree < 1e-16:
                break
            source = source + left @ substitute(source, degree, right)
        return source


@lru_cache(maxsize=64)
def _sigma_before_shocks(states: int, kept: int, degree: int) -> np.ndarray:
    """Where each monomial in (states, shocks, sigma) lies among those in (states, sigma, shocks)."""
    moved = np.array([*range(states), *range(states + 1, kept), states])
    return monomials.rank(moved[monomials.indices(kept, degree)])
