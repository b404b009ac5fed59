"""The Taylor expansion of the decision rule beyond first order, for any order.

The equations are ``E f(y(-1), y, y(+1), e) = 0``. In deviations from the steady state, the rule is

    y = g(z) = g_1(z) + g_2(z) + ...,        z = (s, u, sigma),

where g_d is homogeneous of degree d, s holds the states at t-1, u today's standardised shocks (e = shock_factor u),
and sigma scales future shocks. Next period's shocks u' are sigma times standard normals, and

    y(+1) = g(z'),        z' = (the states' rows of g(z), u', sigma).

So every input of f is a polynomial in the *extended* vector (z, u'). Suppose that g is known up to degree k - 1, and
put that much of it in. This gives two known polynomials of degree k:

    h_k(z, u'), the part of degree k of y(+1);
    r_k(z, u'), the part of degree k of the terms of f of degree two and more.

The unknown g_k reaches degree k only through the linear terms of f, ``A y(+1) + B y``. With G the slopes of g_1 on
the states, and z'_1 the linear part of z', the equations of degree k are

    B g_k(z) + A E[G (the states' rows of g_k(z)) + g_k(z'_1) + h_k] + E r_k = 0.

`expansion` gives the Taylor terms of f, `horner` puts polynomials into polynomials, `monomials.integrator` takes the
expectations over u', and `sylvester` solves for g_k. No formula is specific to an order.

A polynomial is a list of *parts*: ``parts[d - 1]`` is (row, monomial of degree d), stored as `monomials` describes.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import DerivativeError, SolutionError, listing
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.expansion import Expansion
from econblocks.solvers.perturbation.horner import dense_tree
from econblocks.solvers.perturbation.long_paths import EquationTerms, kernel_rows
from econblocks.solvers.perturbation.monomials import count
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule
from econblocks.solvers.perturbation.sylvester import DegreeSolver

# A count of numbers is cut off here, so that it can still be printed as a float.
LARGEST_COUNT = 10**300
# A level's power with more digits than this is at or near the end of floating point.
MOST_DIGITS = 280


def check_size(form: DynamicForm, order: int) -> None:
    """Refuse an order whose largest arrays would not fit in memory. About three copies of each exist at once."""
    n_shocks = len(form.shocks)
    n_forward = len(form.forward)
    n_z = len(form.states) + n_shocks + 1
    n_extended = n_z + n_shocks

    # r_k and h_k, and the sums of the first level of Horner's scheme for h_k.
    polynomials = (form.size + n_forward) * count(n_extended, order)
    horner_sums = n_forward * n_z * count(n_extended, order - 1)
    # The matrices of `monomials.collector`, and the tuples from which the largest is built.
    pairs = [count(n_extended, low) * count(n_extended, order - low) for low in range(1, order // 2 + 1)]
    collectors = sum(pairs) + order * max(pairs)
    # The tensor of `monomials.substitute` at its largest.
    half_changed = max(count(n_z, done) * count(n_z, order - 1 - done) for done in range(order))
    substitution = n_forward * n_z * half_changed

    numbers = 3 * (polynomials + horner_sums + collectors + substitution)
    what = f"Order {order}, with {form.size} variables, {len(form.states)} states and {n_shocks} shocks,"
    require_memory(what, min(numbers, LARGEST_COUNT))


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
    """The rule g up to `order`, from the first-order `rule` of `system` at the steady state `inputs`."""
    with _overflow_explained(model, inputs[form.width :], order):
        return _polynomial_rule(model, form, inputs, system, rule, shock_factor, order, compiled)


@contextmanager
def _overflow_explained(model: Model, levels: list[float], order: int) -> Iterator[None]:
    """Terms of order k hold the k-th powers of the variables' `levels`. Where those overflow, a failure says so."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield
    except (DerivativeError, SolutionError) as error:
        extreme = [
            f"{model.describe_name(name)} is {level:.3g}"
            for name, level in zip(model.variables, levels, strict=False)
            if level and order * abs(math.log10(abs(level))) > MOST_DIGITS
        ]
        if not extreme:
            raise
        raise type(error)(
            f"The terms of order {order} overflow, because in the steady state {listing(extreme)}. Rescale so that "
            "such levels are nearer to one. Under recursive utility, divide the value by its steady state before "
            "raising it to a power."
        ) from None


def _polynomial_rule(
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
    matters = np.isin(rule.states, expansion.moving_inputs(coefficients))
    states = rule.states[matters]

    # Risk has no effect at first order, so the column of sigma is zero.
    g_1 = np.hstack([rule.transition[:, matters], rule.impact @ shock_factor, np.zeros((form.size, 1))])
    n_z = g_1.shape[1]
    n_shocks = len(shock_factor)
    n_extended = n_z + n_shocks
    solver = DegreeSolver(system, rule, states, g_1)

    g = [g_1]
    for degree in range(2, order + 1):
        today = [_extended(part, n_extended, d) for d, part in enumerate(g, 1)]
        *tomorrow, h = _next_period(g, today, states, system.forward)
        arguments = _dated_arguments(expansion.inputs, today, tomorrow, system.forward)
        _fill_lags_and_shocks(arguments[0], expansion.inputs, form.size, states, shock_factor)
        (r,) = expansion.tree.evaluate(coefficients, arguments, n_extended, lowest=degree)

        expectation = monomials.integrator(n_z, n_shocks, degree)
        expected_r = (expectation @ r.T).T
        expected_h = (expectation @ h.T).T
        g.append(solver.solve(expected_r, expected_h, degree))

    equations = EquationTerms(
        tree=expansion.tree,
        coefficients=coefficients,
        input_rows=kernel_rows(form.size, states, n_shocks)[expansion.inputs],
        looks_ahead=_looks_ahead(expansion, form.size),
        from_residual=solver.from_residual,
        to_residual=solver.to_residual,
        shock_factor=shock_factor,
    )
    return PolynomialRule(states, g, _scale(system, rule, states, g[1]), equations)


def _scale(system: Linearisation, rule: LinearRule, states: np.ndarray, g_2: np.ndarray) -> np.ndarray:
    """The first order's scales, raised for variables that its slopes hardly move but the second order does."""
    assert system.measured is not None
    z_sizes = np.ones(len(states) + rule.impact.shape[1] + 1)
    z_sizes[: len(states)] = system.measured.moves[states]
    moves = np.abs(g_2) @ z_sizes[monomials.indices(len(z_sizes), 2)].prod(axis=1)
    scale = rule.nonlinear_scale
    if (moves <= scale).all():
        return scale
    return np.maximum(scale, system.measured.spread(np.where(moves > scale, moves, 0.0)))


def _extended(part: np.ndarray, n_extended: int, degree: int) -> np.ndarray:
    """A part in z as one in (z, u'), whose further monomials come last."""
    extended = np.zeros((len(part), count(n_extended, degree)))
    extended[:, : part.shape[1]] = part
    return extended


def _next_period(
    g: list[np.ndarray], today: list[np.ndarray], states: np.ndarray, forward: np.ndarray
) -> list[np.ndarray]:
    """The `forward` rows of y(+1) = g(z') in (z, u'), to one degree more than g has. `today` is g in (z, u')."""
    n_states = len(states)
    n_z = g[0].shape[1]
    n_extended = today[0].shape[1]

    next_z = []
    for part in today:
        shocks_and_sigma = np.zeros((n_z - n_states, part.shape[1]))
        next_z.append(np.vstack([part[states], shocks_and_sigma]))
    # The rest of z' is linear: u' and sigma are themselves variables of (z, u').
    next_shocks = range(n_z, n_extended)
    sigma = n_z - 1
    next_z[0][range(n_states, n_z), [*next_shocks, sigma]] = 1

    tree, coefficients = dense_tree([part[forward] for part in g])
    return tree.evaluate(coefficients, next_z, n_extended)


def _dated_arguments(
    slots: np.ndarray, today: list[np.ndarray], tomorrow: list[np.ndarray], forward: np.ndarray
) -> list[np.ndarray]:
    """The inputs of f in (z, u'), a row for each of the `slots`, with those of y and y(+1) filled in."""
    n = len(today[0])
    current_slots = n + np.arange(n)
    lead_slots = 2 * n + forward
    is_current = np.isin(current_slots, slots)
    is_lead = np.isin(lead_slots, slots)
    current_rows = np.searchsorted(slots, current_slots[is_current])
    lead_rows = np.searchsorted(slots, lead_slots[is_lead])

    arguments = []
    for current, lead in zip(today, tomorrow, strict=True):
        part = np.zeros((len(slots), current.shape[1]))
        part[current_rows] = current[is_current]
        part[lead_rows] = lead[is_lead]
        arguments.append(part)
    return arguments


def _fill_lags_and_shocks(
    linear_part: np.ndarray, slots: np.ndarray, n: int, states: np.ndarray, shock_factor: np.ndarray
) -> None:
    """Fill in the other inputs of f, which are linear in z: y(-1) = s and e = shock_factor u."""
    n_states = len(states)
    linear_part[np.searchsorted(slots, states), np.arange(n_states)] = 1
    is_shock = slots >= 3 * n
    shocks = slots[is_shock] - 3 * n
    linear_part[is_shock, n_states : n_states + len(shock_factor)] = shock_factor[shocks]


def _looks_ahead(expansion: Expansion, n: int) -> np.ndarray:
    """Whether each of the n equations has a derivative by some y(+1)."""
    equations = expansion.tree.parents[0]
    slots = expansion.inputs[expansion.tree.variables[0]]
    is_lead = (slots >= 2 * n) & (slots < 3 * n)
    return np.bincount(equations[is_lead], minlength=n) > 0
