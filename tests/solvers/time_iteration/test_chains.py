"""Responses, starts and paths where a process is a Markov chain or a shock is discrete."""

from functools import cache

import numpy as np
import pytest
import sympy

from econblocks import Chain, Discrete, Grid, economies, solvers
from econblocks.core.errors import AccuracyWarning, OutsideGridWarning
from support import assert_close, solve, toy

# The chains have a standard deviation of 0.5, so one of m states reaches sqrt(m - 1) / 2.
LINEAR = toy(
    "e u",
    x=lambda v: (v.x, 0.8 * v.x(-1) + 0.3 * v.e),
    k=lambda v: (v.k, 0.6 * v.k(-1) + v.x + 0.2 * v.u),
    p=lambda v: (v.p, 0.9 * v.p(+1) + v.k),
)


@cache
def linear(states):
    options = {"states": {"x": Chain(states), "k": Grid(-6, 6, 3)}, "shocks": {"u": Discrete([2, -0.5], [0.2, 0.8])}}
    return solvers.TimeIteration(**options).solve(LINEAR)


@pytest.mark.parametrize("states", [2, 4, 5])
@pytest.mark.parametrize("size", [0.01, -1.3])
def test_the_responses_of_a_linear_economy_are_those_of_perturbation(states, size):
    expected = solve(LINEAR).irf(15, size=size)
    for start in (None, "steady_state", {"x": 0.1, "k": -1.0}):
        response = linear(states).irf(15, size=size, start=start)
        assert_close(response, expected, 1e-6, floor=1e-8)
    assert "odds" in response.attrs["chains"]


@pytest.mark.parametrize("states", [2, 5])
def test_so_are_its_generalised_responses(states):
    expected = solve(LINEAR).irf(6, size=-0.7)
    response = linear(states).generalized_irf(6, size=-0.7)
    assert_close(response[..., 0], expected[..., 0], 1e-6, floor=1e-8)
    assert_close(response, expected, 0.06, floor=1e-8)


def test_a_response_is_the_expectation_over_every_history_of_the_chain():
    economy = toy(
        x=lambda v: (v.x, 0.6 * v.x(-1) + 0.8 * v.e),
        k=lambda v: (v.k, sympy.Max(0.7 * v.k(-1) + v.x, -0.5)),
    )
    solution = solvers.TimeIteration(states={"x": Chain(2), "k(-1)": Grid(-0.5, 3.5, 5)}).solve(economy)
    response = solution.irf(11, size=0.5, variables="k", start="steady_state").values.ravel()

    # The chain is -1 or 1 and stays with probability 0.8. The impulse moves its mean by 0.4.
    x = np.array([-1.0, 1.0])
    k = np.maximum(x, -0.5)
    change = np.array([-0.2, 0.2])
    expected = []
    for _ in range(11):
        expected.append(change @ k)
        change = np.concatenate([0.8 * change, 0.2 * change])
        x = np.concatenate([x, -x])
        k = np.maximum(0.7 * np.tile(k, 2) + x, -0.5)
    assert_close(response, expected, 1e-3)


def test_a_generalised_response_keeps_a_floor_within_a_cell():
    economy = toy(x=lambda v: (v.x, 0.3 * v.e), y=lambda v: (v.y, sympy.Max(v.x, 0.1) + v.x(+1)))
    options = {"states": {"x": Grid(-1, 1, 5)}, "shocks": {"e": Discrete([-1, 1])}}
    response = solvers.TimeIteration(**options).solve(economy).generalized_irf(1, variables="y", draws=200)
    # x is 0 or 0.6 in place of -0.3 or 0.3.
    assert response.item() == pytest.approx((0.1 + 0.6) / 2 - (0.1 + 0.3) / 2)


def test_the_response_of_rbc_decays_as_under_perturbation():
    solution = solvers.TimeIteration(states={"capital(-1)": Grid(7, 13, 10), "tfp": Chain(5)}).solve(economies.rbc())
    options = {"variables": "output", "units": "percent", "size": 1.7}
    assert_close(solution.irf(40, **options), solve(economies.rbc()).irf(40, **options), 0.02)


def test_an_impulse_or_a_start_beyond_the_chain_is_told():
    with pytest.warns(OutsideGridWarning, match=r"takes x beyond .* response to 3\.33.*Chain\(10\)") as caught:
        linear(5).irf(3, size=4.9, shocks="e")
    assert caught[0].filename == __file__
    assert linear(10).irf(1, size=4.9, shocks="e", variables="x").item() == pytest.approx(4.9 * 0.3)
    with pytest.warns(OutsideGridWarning, match="x starts at -1.5, beyond its chain of -1 to 1"):
        linear(5).irf(3, start={"x": -1.5})


@pytest.mark.parametrize("states", [2, 4, 5])
def test_the_stochastic_steady_state_holds_a_chain_at_its_mean(states):
    rest = linear(states).stochastic_steady_state
    np.testing.assert_allclose(rest, 0, atol=1e-6)
    assert "mean" in rest.attrs["chains"]


def test_a_chain_without_a_middle_state_starts_evenly():
    draws = np.random.default_rng(0).standard_normal((4000, 1))
    levels, _ = linear(2).advance(None, np.hstack([draws, 0 * draws]))
    np.testing.assert_allclose(levels[:, 0], 0.5 * np.sign(draws[:, 0]))


def test_given_innovations_that_are_no_draws_are_told():
    for innovations in ([1.0, 0, 0, 0], [2.0, 0, 0], [0.1, -0.1] * 30, [1.0] * 60):
        with pytest.warns(AccuracyWarning, match="x is a Markov chain") as caught:
            linear(5).simulate(innovations={"e": innovations})
        assert caught[0].filename == __file__
    _, position = linear(5).advance(None, [[2.0, 0.0]])
    with pytest.warns(AccuracyWarning, match="zeros do not bring it back"):
        linear(5).advance(position, [[0.0, 0.0]])

    # A chain that is left at its mean is where the process would be.
    assert not linear(5).simulate(innovations={"u": [1.0, 0.0]}, variables="x").values.round(12).any()
    path = linear(5).simulate(innovations=np.random.default_rng(0).standard_normal((300, 2)))
    assert "quantile" in path.attrs["chains"]


def test_a_chain_whose_shock_is_switched_off():
    economy = economies.rbc().with_parameters(depreciation=1, tfp_std=0)
    policy = solvers.TimeIteration(states={"tfp": Chain(5)}).solve(economy).policy(["capital", "output"])
    np.testing.assert_allclose(policy[0] / policy[1], 0.33 * 0.99, rtol=1e-6)
