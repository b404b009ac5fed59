"""What a global solution cannot see, it says: states off the grid, many equilibria, no stationary distribution."""

import re
from functools import cache

import numpy as np
import pytest
import sympy

from econblocks import BlanchardKahnError, Chain, Discrete, Grid, economies, solvers
from econblocks.core.errors import AccuracyWarning, NonUniqueWarning, OutsideGridWarning, UnusedNameWarning
from support import assert_close, toy


def three_equations(response=1.5, floor=-0.01, unit=1.0, weight=1.0):
    """All variables are in this `unit`, and the first equation is multiplied by `weight`."""
    return toy(
        natural=lambda v: (weight * v.natural, weight * (0.8 * v.natural(-1) + 0.001 * unit * v.e)),
        y=lambda v: (v.y, v.y(+1) - (v.rate - v.pi(+1) - v.natural)),
        pi=lambda v: (v.pi, 0.99 * v.pi(+1) + 0.1 * v.y),
        rate=lambda v: (v.rate, sympy.Max(floor * unit, response * v.pi)),
    ).with_guesses(natural=0, y=0, pi=0, rate=0)


@cache
def rbc():
    return solvers.TimeIteration().solve(economies.rbc())


def test_a_response_off_the_grid_keeps_its_floor_and_names_the_grid_to_use():
    solution = solvers.TimeIteration().solve(three_equations())
    with pytest.warns(OutsideGridWarning, match="natural reaches -0.02, beyond its grid") as caught:
        assert solution.irf(1, size=-20, variables="rate").item() == pytest.approx(-0.01, abs=1e-6)
    assert caught[0].filename == __file__

    low, high = re.search(r"Grid\((\S+), (\S+)\)", str(caught[0].message)).groups()
    wider = solvers.TimeIteration(states={"natural": Grid(float(low), float(high))}).solve(three_equations())
    foreseen = solvers.PerfectForesight().solve(three_equations())
    assert_close(wider.irf(3, size=-20), foreseen.irf(3, size=-20), 0.05)


QUESTIONS = {
    "irf": lambda solution: solution.irf(2, size=-14),
    "start": lambda solution: solution.irf(2, start={"capital": 8.0}),
    "generalized_irf": lambda solution: solution.generalized_irf(2, size=-30, draws=200),
    "simulate": lambda solution: solution.simulate(innovations=[[-30.0], [0.0]]),
    "one period of many": lambda solution: solution.simulate(innovations=[[0.0]] * 300 + [[-30.0]]),
    "advance": lambda solution: solution.advance(None, [[-30.0], [0.0]]),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_leaving_the_grid_is_told(question):
    with pytest.warns(OutsideGridWarning, match=r"(tfp|capital\(-1\)) reaches .*Grid\(") as caught:
        QUESTIONS[question](rbc())
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.slow
def test_rare_and_harmless_excursions_pass():
    solution = solvers.TimeIteration(width=3).solve(economies.rbc())
    tfp = solution.simulate(30_000, seed=0, variables="tfp")
    assert tfp.max() > solution.policy()["tfp"].max()
    solution.euler_errors(300)


@pytest.mark.slow
@pytest.mark.slow
def test_moments_and_euler_errors_on_a_narrow_grid_are_told():
    with pytest.warns(OutsideGridWarning):
        solution = solvers.TimeIteration(width=1.5).solve(economies.rbc())
    for ask in (
        lambda: solution.simulated_moments(periods=500),
        solution.euler_errors,
        solution.stationary_distribution,
    ):
        with pytest.warns(OutsideGridWarning, match="tfp reaches"):
            ask()


@pytest.mark.parametrize("domain", [Chain(5), Grid(-0.01, 0.01, 5)], ids=str)
def test_indeterminacy_is_told(domain):
    passive = three_equations(response=0.9, floor=-1)
    with pytest.warns(NonUniqueWarning, match="one of many equilibria") as caught:
        solvers.TimeIteration(states={"natural": domain}).solve(passive)
    assert caught[0].filename == __file__
    with pytest.raises(BlanchardKahnError):
        solvers.TimeIteration().solve(passive)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_default_grids_and_responses_do_not_depend_on_units(unit):
    expected = solvers.TimeIteration().solve(three_equations(floor=-0.005))
    solution = solvers.TimeIteration().solve(three_equations(floor=-0.005, unit=unit, weight=unit))
    assert_close(solution.policy()["natural"] / unit, expected.policy()["natural"], 1e-9)
    assert_close(solution.irf(5, size=-5) / unit, expected.irf(5, size=-5), 1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_growth_model_has_its_closed_form_in_any_units(unit):
    economy = toy(
        z=lambda v: (v.z, 0.7 * v.z(-1) + 0.02 * v.e / unit),
        k=lambda v: (v.c * unit + v.k / unit, sympy.exp(v.z * unit) * (v.k(-1) / unit) ** 0.3),
        c=lambda v: (1 / v.c, 0.95 * 0.3 * sympy.exp(v.z(+1) * unit) * (v.k / unit) ** -0.7 / v.c(+1)),
    ).with_guesses(z=0, k=0.17 * unit, c=0.4 / unit)
    policy = solvers.TimeIteration().solve(economy).policy("k")[0]
    exact = 0.95 * 0.3 * np.exp(policy["z"] * unit) * (policy["k(-1)"] / unit) ** 0.3
    assert float(np.abs(policy / unit / exact - 1).max()) < 1e-6


def test_a_histogram_that_has_not_converged_is_told(monkeypatch):
    monkeypatch.setattr("econblocks.solvers.time_iteration.histogram.MAX_HISTOGRAM_STEPS", 50)
    solution = solvers.TimeIteration().solve(three_equations())
    with pytest.warns(AccuracyWarning, match="has not converged"):
        solution.quantiles([0.5])


def test_a_state_is_not_taken_for_another_whose_name_is_shorter():
    economy = toy(
        "e u",
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.2 * v.e),
        x_two=lambda v: (v.x_two, 0.5 * v.x_two(-1) + 0.2 * v.u),
        p=lambda v: (v.p, v.x(+1) + v.x_two(+1)),
    )
    assert solvers.TimeIteration().solve(economy).policy("p", x=[0.0, 0.1]).dims == ("variable", "x")


@pytest.mark.slow
def test_a_value_for_the_state_that_thresholds_moves_along_is_told():
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.2 * v.e),
        y=lambda v: (v.y, sympy.Max(v.x, -0.15)),
        p=lambda v: (v.p, v.x(+1)),
    )
    solution = solvers.TimeIteration().solve(economy)
    with pytest.warns(UnusedNameWarning, match="x=0.1 has no effect"):
        assert solution.thresholds(x=0.1).item() == pytest.approx(-0.15, abs=1e-6)


def with_holes(floor=None):
    """p has no real value where z is within 0.05 of 0.3 or of -0.3. No node is there."""

    def square(v):
        right = (v.z**2 - 0.09) ** 2 - 0.001
        return right if floor is None else right + sympy.Max(floor, v.z) - v.z

    return toy(
        z=lambda v: (v.z, 0.3 * v.e + 1e-6 * v.z(-1)),
        p=lambda v: (v.p**2, square(v) + 1e-6 * v.p(+1)),
        change=lambda v: (v.change, v.p - v.p(-1)),
    ).with_guesses(z=0, p=0.08, change=0)


@pytest.mark.parametrize("values", [[-1, 1], [-1, 0, 0.01, 1]])
def test_states_with_no_solution_do_not_pass_for_accurate(values):
    shock = Discrete(values, [1 / len(values)] * len(values))
    solver = solvers.TimeIteration(states={"z": Grid(-1, 1, 3)}, shocks={"e": shock}, basis="linear")
    with pytest.warns(AccuracyWarning, match=r"no solution at \d+ of the 200 states.*such as z = -?0.3"):
        solver.solve(with_holes())


def test_a_start_with_no_solution_is_told():
    solver = solvers.TimeIteration(states={"z": Grid(-1, 1, 3)}, shocks={"e": Discrete([-1e-6, 1e-6], [0.5, 0.5])})
    solution = solver.solve(with_holes(floor=-2))
    with pytest.warns(AccuracyWarning, match="no solution at the start"):
        solution.irf(1, size=1e-6, start={"z": 0.3})


def drawn_to(target):
    return toy(x=lambda v: (v.x, target(v.x(-1)) + 0.15 * v.e), p=lambda v: (v.p, 0.9 * v.p(+1) + v.x))


def test_a_second_basin_beyond_the_grid_is_told():
    # It rests at 1 and, by symmetry, at -1.
    solution = solvers.TimeIteration().solve(drawn_to(lambda x: 2 * x / sympy.sqrt(1 + 3 * x**2)).with_guesses(x=1))
    with pytest.warns(OutsideGridWarning, match="another stable steady state beyond the grid, with x = -1[.]"):
        solution.moments("x")


def test_an_unstable_steady_state_beyond_the_grid_is_no_basin():
    # It also rests at 2.5, with a slope of 1.5.
    solution = solvers.TimeIteration().solve(
        drawn_to(lambda x: 0.5 * x + 0.2 * x**2).with_guesses(x=0),
    )
    assert solution.moments("x")["std"].item() == pytest.approx(0.15 / np.sqrt(0.75), rel=0.03)
