"""Expectations that come from rare shocks are right, in any units, or are told."""

import re

import numpy as np
import pytest
import sympy
from scipy.stats import norm

from econblocks import Discrete, Grid, SolutionError, solvers
from econblocks.core.errors import AccuracyWarning, OutsideGridWarning
from support import toy


def put(strike, std=0.1):
    """E max(-z - strike, 0), for a normal z."""
    return std * norm.pdf(strike / std) - strike * norm.sf(strike / std)


def priced(payoff, persistence=0.0, std=0.1, **others):
    return toy(z=lambda v: (v.z, persistence * v.z(-1) + std * v.e), q=lambda v: (v.q, payoff(v)), **others)


def on_two_shocks(payoff):
    return toy(
        "e u", x=lambda v: (v.x, 0.1 * v.e), y=lambda v: (v.y, 0.1 * v.u), q=lambda v: (v.q, payoff(v.x(+1), v.y(+1)))
    )


def price(economy, **options):
    """q, where the states are zero."""
    solution = solvers.TimeIteration(**options).solve(economy)
    return solution.policy("q", **dict.fromkeys(solution.states, 0)).item()


@pytest.mark.parametrize("persistence", [0, 0.9])
@pytest.mark.parametrize("unit", [1e-8, 1e4, pytest.param(1e10, marks=pytest.mark.slow)])
def test_a_put_far_out_of_the_money_has_its_closed_form_in_any_units(unit, persistence):
    economy = priced(lambda v: unit * sympy.Max(-v.z(+1) - 0.3, 0), persistence)
    assert price(economy) / unit == pytest.approx(put(0.3), rel=0.005)


@pytest.mark.slow
def test_a_put_that_dwarfs_the_steady_state_does_not_diverge():
    economy = priced(lambda v: 2 + 1e9 * sympy.Max(-v.z(+1) - 0.3, 0), 0.5)
    assert price(economy) == pytest.approx(2 + 1e9 * put(0.3), rel=0.005)


@pytest.mark.parametrize("slope", [10, 20])
def test_a_steep_exponential_has_its_lognormal_mean(slope):
    economy = priced(lambda v: sympy.exp(-slope * v.z(+1)), std=0.3)
    assert price(economy) == pytest.approx(np.exp((0.3 * slope) ** 2 / 2), rel=1e-4)


def test_a_steep_variable_that_is_realised_next_period_is_found():
    economy = priced(lambda v: v.m(+1), std=0.3, m=lambda v: (v.m, sympy.exp(-10 * v.z)))
    assert price(economy) == pytest.approx(np.exp(4.5), rel=1e-4)


def test_a_small_error_that_a_price_adds_up_is_refined():
    economy = priced(lambda v: 0.99 * v.q(+1) + 0.01 + sympy.Max(-v.z(+1) - 0.3, 0))
    assert price(economy) - 1 == pytest.approx(100 * put(0.3), rel=0.03)


def test_a_claim_on_a_discrete_disaster_converges_in_small_units():
    economy = priced(lambda v: 0.9 * v.q(+1) + 1e-9 * sympy.Max(-v.z(+1) - 0.3, 0), std=0.001).with_guesses(q=0, z=0)
    disaster = {"e": Discrete([-500, 0], [0.01, 0.99])}
    assert price(economy, shocks=disaster) / 1e-9 == pytest.approx(0.01 * 0.2 / (1 - 0.9), rel=1e-4)


def test_two_shocks_are_refined_together():
    assert price(on_two_shocks(lambda x, y: sympy.exp(20 * x - 25 * y))) == pytest.approx(np.exp(5.125), rel=1e-4)


# Each is a payoff, the shock's standard deviation, too few nodes, the share that they miss, and the right price.
CHOSEN = {
    "put": (lambda v: 1e-9 * sympy.Max(-v.z(+1) - 0.3, 0), 0.1, 11, "52%", 1e-9 * put(0.3)),
    "exponential": (lambda v: sympy.exp(-10 * v.z(+1)), 0.3, 5, "19%", np.exp(4.5)),
}


@pytest.mark.parametrize("name", CHOSEN)
def test_nodes_that_the_user_chose_are_kept_and_told(name):
    payoff, std, nodes, share, right = CHOSEN[name]
    economy = priced(payoff, std=std)
    with pytest.warns(AccuracyWarning, match=f"q off by about {share} of its level.*more nodes") as caught:
        assert price(economy, shocks={"e": nodes}) < 0.9 * right
    assert caught[0].filename == __file__
    assert price(economy, shocks={"e": 200}) / right == pytest.approx(1, rel=0.005)


TWO_SHOCKS = {
    "sum": lambda x, y: sympy.Max(x + y - 0.42, 0),
    "both at once": lambda x, y: 1e-9 * sympy.Max(x - 0.3, 0) * sympy.Max(y - 0.3, 0),
}


@pytest.mark.parametrize("name", TWO_SHOCKS)
def test_a_kink_in_the_tails_of_two_shocks_is_told(name):
    with pytest.warns(AccuracyWarning, match=r"nodes for e, u put q off.*shocks=\{'e': 32, 'u': 32\}"):
        solvers.TimeIteration().solve(on_two_shocks(TWO_SHOCKS[name]))


def test_an_expectation_that_is_zero_passes():
    economy = on_two_shocks(lambda x, y: x * y + x**2 - 0.01 + sympy.Max(x, -1.5))
    assert price(economy) == pytest.approx(0, abs=1e-12)


def test_a_rare_jump_is_told():
    with pytest.warns(AccuracyWarning, match="q off by about .* of its level"):
        solvers.TimeIteration().solve(priced(lambda v: sympy.Piecewise((1e-7, v.z(+1) < -0.35), (0, True))))


@pytest.mark.slow
def test_a_payoff_beyond_the_grid_is_told_with_the_grid_that_holds_it():
    economy = priced(lambda v: v.p(+1), 0.3, p=lambda v: (v.p, sympy.Max(-v.z - 0.45, 0)))
    with pytest.warns(OutsideGridWarning, match="rare outcomes beyond the grid.*q off") as caught:
        solvers.TimeIteration().solve(economy)
    low, high = map(float, re.search(r"Grid\((\S+), (\S+)\)", str(caught[0].message)).groups())
    assert price(economy, states={"z": Grid(low, high)}) == pytest.approx(put(0.45), rel=0.02)


def test_likely_outcomes_at_which_an_equation_is_undefined_are_told():
    with pytest.warns(AccuracyWarning, match="no solution if e may be 3.2 standard deviations"):
        solvers.TimeIteration().solve(priced(lambda v: sympy.log(1 + 3.4 * v.z(+1))))


@pytest.mark.slow
def test_divergence_under_a_disaster_names_the_basis_that_solves_it():
    economy = toy(
        z=lambda v: (v.z, 0.5 * v.z(-1) + 0.34 * v.e),
        q=lambda v: (v.q, 0.95 * sympy.exp(-6 * (v.z(+1) - v.z)) * (v.q(+1) + sympy.exp(v.z(+1)))),
    ).with_guesses(z=0, q=19)
    disaster = {"e": Discrete([-1, 0], [0.005, 0.995])}
    with pytest.raises(SolutionError, match=r"diverged.*basis='linear'"):
        solvers.TimeIteration(shocks=disaster).solve(economy)
    # The price is the sum over t of 0.95^t E exp(-5 z_t).
    moments = np.cumprod(0.995 + 0.005 * np.exp(5 * 0.34 * 0.5 ** np.arange(800)))
    assert price(economy, shocks=disaster, basis="linear", states={"z": Grid(points=800)}) == pytest.approx(
        0.95 ** np.arange(1, 801) @ moments, rel=0.02
    )
