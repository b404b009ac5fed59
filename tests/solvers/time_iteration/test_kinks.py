"""Paths and distributions keep to constraints, however those are written and in whatever units."""

from functools import cache

import numpy as np
import pytest
import sympy
from scipy.special import ndtr

from econblocks import Block, Chain, Economy, Eq, Grid, Input, Output, blocks, complementarity, solvers
from econblocks.core.errors import AccuracyWarning, NonUniqueWarning
from support import assert_close, read_text, toy

DRAWS = np.random.default_rng(0).standard_normal((1500, 1))


def saver(has_multiplier=True, goods=1.0, assets=1.0, utils=1.0, budget=1.0):
    """The keywords are the units of consumption, assets, the multiplier and the budget."""

    class Saver(Block):
        income = Input()
        c, a, mu = Output(goods, positive=True), Output(0.0), Output(0.03 * utils)

        def equations(s):
            c = s.c / goods
            wedge = c**-2 - 0.95 * 1.02 * (s.c(+1) / goods) ** -2
            yield "budget", Eq(budget * (c + s.a / assets), budget * (1.02 * s.a(-1) / assets + s.income))
            yield "euler", Eq(s.mu / utils, wedge)
            yield "limit", complementarity(s.mu if has_multiplier else wedge, s.a)

    return Economy(household=Saver(), income=blocks.AR1("income", persistence=0.7, std=0.1))


@cache
def solved(assets=1.0, **options):
    states = {"a(-1)": Grid(0, 2.5 * assets, 150), "income": Chain(3)}
    return solvers.TimeIteration(states=states).solve(saver(assets=assets, **options))


@cache
def by_endogenous_grid():
    """Next period's assets as a function of last period's and of income."""
    incomes = np.exp(np.array([-1, 0, 1]) * np.sqrt(2) * 0.1 / np.sqrt(1 - 0.7**2))
    p, q = 0.85, 0.15
    transition = np.array([[p * p, 2 * p * q, q * q], [p * q, p * p + q * q, p * q], [q * q, 2 * p * q, p * p]])
    grid = np.linspace(0, 3, 3000)
    cash = 1.02 * grid + incomes[:, None]
    consumption = cash
    for _ in range(500):
        needed = (0.95 * 1.02 * transition @ consumption**-2) ** -0.5 + grid
        consumption = cash - np.array([np.interp(*pair, grid) for pair in zip(cash, needed, strict=True)])
    return lambda a, income: np.interp(a, grid, (cash - consumption)[np.abs(incomes - income).argmin()])


@pytest.mark.parametrize("has_multiplier", [True, False])
def test_a_path_keeps_to_a_borrowing_limit(has_multiplier):
    path = solved(has_multiplier=has_multiplier).simulate(innovations=DRAWS)
    a, mu, income = (path.sel(variable=name).values for name in ("a", "mu", "income"))
    expected = [0.0]
    for level in income:
        expected.append(by_endogenous_grid()(expected[-1], level))
    assert_close(a, expected[1:], 0.005)
    assert np.abs(np.minimum(a, mu)).max() < 1e-9
    np.testing.assert_array_equal(path["binding"] == "limit", a < 1e-12)
    assert (a < 1e-12).mean() == pytest.approx((np.array(expected) < 1e-12).mean(), abs=0.02)


def test_the_stationary_distribution_has_its_mass_at_the_limit():
    solution = solved(has_multiplier=True)
    a = solution.simulate(20_000, seed=0, variables="a").values
    at_limit = (a < 1e-12).mean()
    assert at_limit > 0.15
    assert solution.stationary_distribution()[0].sum() == pytest.approx(at_limit, abs=0.02)
    assert np.abs(solution.quantiles([0, at_limit - 0.03], "a")).max() < 1e-12
    assert np.abs(solution.quantiles([0, 1 - at_limit - 0.03], "mu")).max() < 1e-12


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_nothing(factor):
    expected = solved(has_multiplier=True).simulate(innovations=DRAWS[:150], variables=["c", "a", "mu"])
    solution = solved(goods=factor, assets=1 / factor, utils=factor, budget=factor)
    path = solution.simulate(innovations=DRAWS[:150], variables=["c", "a", "mu"])
    assert_close((path / [factor, 1 / factor, factor]).T, expected.T, 1e-5)
    np.testing.assert_array_equal(path["binding"], expected["binding"])


def test_a_grid_too_coarse_for_the_kink_is_told():
    with pytest.warns(AccuracyWarning, match=r"too coarse.*'limit'.*a\(-1\) goes from") as caught:
        solvers.TimeIteration(states={"a(-1)": Grid(0, 20, 50), "income": Chain(3)}).solve(saver())
    assert caught[0].filename == __file__


def test_an_mcp_tag_holds_for_the_expectation_of_its_equation(tmp_path):
    text = """var x y; varexo e;
    model; x = 0.8 * x(-1) + 0.3 * e; [mcp = 'y > -0.2'] y = x(+1); end;
    shocks; var e; stderr 1; end;"""
    path = solvers.TimeIteration().solve(read_text(tmp_path, text).economy).simulate(100, seed=0)
    x, y = path.sel(variable=["x", "y"]).values.T
    assert_close(y, np.maximum(0.8 * x, -0.2), 1e-9)
    np.testing.assert_array_equal(path["binding"] != "", 0.8 * x < -0.2)


SPELLINGS = {
    "Max": lambda x: sympy.Max(x, -0.2),
    "Min": lambda x: -sympy.Min(-x, 0.2),
    "Abs": lambda x: (x - 0.2 + sympy.Abs(x + 0.2)) / 2,
    "Piecewise": lambda x: sympy.Piecewise((x, x > -0.2), (-0.2, True)),
    "sign": lambda x: -0.2 + (x + 0.2) * (1 + sympy.sign(x + 0.2)) / 2,
}


@pytest.mark.parametrize("basis", ["auto", "chebyshev"])
@pytest.mark.parametrize("floor", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_a_floor_is_honoured(floor, basis):
    economy = toy(
        x=lambda v: (v.x, 0.8 * v.x(-1) + 0.3 * v.e), y=lambda v: (v.y, floor(v.x)), z=lambda v: (v.z, v.x(+1))
    )
    solution = solvers.TimeIteration(basis=basis).solve(economy)
    assert not solution.dynamics.domain.has_jumps
    x, y, _ = solution.simulate(60, seed=0).values.T
    assert_close(y, np.maximum(x, -0.2), 1e-9)


def test_a_step_that_the_quadrature_misses_is_told():
    economy = toy(x=lambda v: (v.x, 0.8 * v.x(-1) + 0.3 * v.e), y=lambda v: (v.y, sympy.sign(v.x(+1) - 0.1)))
    with pytest.warns(AccuracyWarning, match=r"kinks are in .*'y'.*shocks=\{'e': 44\}"):
        solvers.TimeIteration(shocks={"e": 11}).solve(economy)


def claim_on_a_slump(unit=1.0):
    return toy(
        z=lambda v: (v.z, 0.9 * v.z(-1) + 0.01 * unit * v.e),
        q=lambda v: (v.q, step(v.z < -0.03 * unit) + 0.95 * v.q(+1)),
    )


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.slow
def test_an_expectation_over_a_jump_matches_its_closed_form(unit):
    t = np.arange(1, 900)
    std = 0.01 * np.sqrt((1 - 0.81**t) / 0.19)

    def price(z):
        return (z < -0.03) + 0.95**t @ ndtr((-0.03 - z * 0.9**t) / std)

    response = solvers.TimeIteration().solve(claim_on_a_slump(unit)).irf(3, size=-4).sel(variable="q")
    expected = [price(-0.04 * 0.9**period) - price(0) for period in range(3)]
    np.testing.assert_allclose(response.values.ravel(), expected, atol=0.03)


def test_too_few_nodes_for_a_jump_next_period_are_told():
    with pytest.warns(AccuracyWarning, match=r"q off by.*more nodes"):
        solvers.TimeIteration(shocks={"e": 11}).solve(claim_on_a_slump())


@pytest.mark.parametrize("income", [1e-4, 10, 1e4])
def test_the_sides_of_a_complementarity_may_have_any_units(income):
    economy = toy(
        z=lambda v: (v.z, 0.7 * v.z(-1) + 0.1 * v.e),
        a=lambda v: (v.c + v.a, 1.02 * v.a(-1) + income * sympy.exp(v.z)),
        c=lambda v: (v.c**-2, 0.95 * 1.02 * v.c(+1) ** -2 + v.mu),
        mu=lambda v: complementarity(v.mu, v.a).args,
    ).with_guesses(z=0, a=0, c=income, mu=0.03 / income**2)
    solver = solvers.TimeIteration(states={"a(-1)": Grid(0, 5 * income, 150), "z": Chain(3)})
    saved = solver.solve(economy).policy("a", a=0.5 * income)[0]
    assert_close(saved / income, [by_endogenous_grid()(0.5, level) for level in np.exp(saved["z"].values)], 0.005)


def step(condition):
    return sympy.Piecewise((1, condition), (0, True))


# Each is y, given x and y. It has two solutions for some x at a weight of 2, and one for every x at the other weight.
FEEDBACKS = {
    "step": (lambda x, y, weight: x + weight * step(y > 1.5), 0),
    "kink": (lambda x, y, weight: x + weight * sympy.Max(y - 3, 0), 0.6),
    "abs": (lambda x, y, weight: x + weight * (abs(y - 3) + y - 3) / 2, -2),
}


def with_feedback(name, weight, unit):
    feedback, _ = FEEDBACKS[name]
    return toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.4 * v.e),
        y=lambda v: (v.y, unit * feedback(v.x, v.y / unit, weight)),
    ).with_guesses(x=0, y=0)


@pytest.mark.parametrize("name", FEEDBACKS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_two_solutions_within_a_period_are_told(name, unit):
    with pytest.warns(NonUniqueWarning, match="one solution among several.*equation 'y'") as caught:
        solvers.TimeIteration().solve(with_feedback(name, 2, unit))
    assert caught[0].filename == __file__
    solvers.TimeIteration().solve(with_feedback(name, FEEDBACKS[name][1], unit))


def test_two_solutions_of_a_transition_are_told():
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.1 * v.e + 2 * sympy.Max(v.x - 1, 0)),
        q=lambda v: (v.q, 0.9 * v.q(+1) + v.x),
    ).with_guesses(x=0, q=0)
    with pytest.warns(NonUniqueWarning, match="equation 'x'"):
        solvers.TimeIteration().solve(economy)
