"""Responses, starts and paths where a process is a Markov chain or a shock is discrete."""

from functools import cache

import numpy as np
import pytest
import sympy

from econblocks import ArgumentError, Chain, Discrete, Grid, SolutionError, blocks, economies, solvers
from econblocks.core.errors import AccuracyWarning, OutsideGridWarning
from econblocks.solvers.time_iteration.checks.excursions import wider_grids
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


def priced(law, unit=1.0):
    """A process with this `law` of its lag and its shock, in this `unit`, and the present value of it."""
    return toy(
        x=lambda v: (v.x, unit * law(v.x(-1) / unit, v.e)),
        q=lambda v: (v.q, 0.9 * v.q(+1) + v.x / unit),
    ).with_guesses(x=0, q=0)


NO_AR1 = {
    "step": lambda x, e: 0.5 * x + sympy.Piecewise((0.4 * x, x > 0.5), (0, True)) + 0.7 * e,
    "floor": lambda x, e: sympy.Max(0.5 * x + 0.7 * e, -0.5),
    "floor without a lag": lambda x, e: sympy.Max(0.7 * e, -0.5),
    "volatility": lambda x, e: 0.5 * x + 0.7 * e * (1 + 0.1 * x),
    "lag": lambda x, e: 0.9 * x / (1 + x**2) + 0.7 * e,
    "square": lambda x, e: 0.5 * x + 0.7 * e + 0.05 * e**2,
}


@pytest.mark.parametrize("law", NO_AR1)
@pytest.mark.parametrize(("states", "unit"), [(2, 1e6), (7, 1e-6)])
def test_a_chain_for_a_process_that_is_no_ar1_is_told(law, states, unit):
    with pytest.warns(AccuracyWarning, match=r"equation 'x'.* not an AR\(1\).*Grid\(\)") as caught:
        solvers.TimeIteration(states={"x": Chain(states)}).solve(priced(NO_AR1[law], unit))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("transform", ["log", "level", "logit"])
@pytest.mark.parametrize(("persistence", "std"), [(-0.6, 0.4), (0, 1e-7), (0.995, 0.05)])
def test_an_ar1_in_any_transform_is_a_chain(transform, persistence, std):
    process = blocks.AR1("z", transform=transform, mean=0.3, persistence=persistence, std=std)
    valued = blocks.Definition("value", lambda v: v.z * v.x)
    economy = priced(lambda x, e: 0.5 * x + 0.7 * e).add(process, valued, blocks.MarkovChain("z", states=12))
    assert set(solvers.TimeIteration(states={"x": Chain(2)}).solve(economy).states) == {"x", "z"}


def test_a_chain_refuses_a_discrete_shock_and_both_remedies_work():
    economy = priced(lambda x, e: 0.8 * x + 0.3 * e)
    with pytest.raises(ArgumentError, match="x cannot be a Chain while its shock e is Discrete:"):
        solvers.TimeIteration(states={"x": Chain(5)}, shocks={"e": Discrete([-1, 1])}).solve(economy)
    declared = economy.add(blocks.DiscreteShock("e"))
    with pytest.raises(ArgumentError, match="as a block declares"):
        solvers.TimeIteration(states={"x": Chain(5)}).solve(declared)
    for options in ({"states": {"x": Grid()}}, {"states": {"x": Chain(5)}, "shocks": {"e": 5}}):
        path = solvers.TimeIteration(**options).solve(declared).simulate(4000, seed=0, variables="x")
        assert float(path.std()) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize(
    ("values", "odds"),
    [([0, 10], [0.98, 0.02]), ([-30, 0], [0.002, 0.998]), ([4, 6], [0.5, 0.5]), ([-9, 9], [0.5, 0.5])],
)
def test_a_default_grid_holds_the_mean_and_the_jumps_of_a_discrete_shock(values, odds):
    economy = priced(lambda x, e: 0.8 * x - 0.3 * e)
    solution = solvers.TimeIteration(shocks={"e": Discrete(values, odds)}).solve(economy)
    mean = -0.3 * np.dot(values, odds) / (1 - 0.8)
    after_one_draw = 0.8 * mean - 0.3 * np.array(values)
    q = solution.policy("q", x=after_one_draw)[0]
    assert_close(q, mean / (1 - 0.9) + (after_one_draw - mean) / (1 - 0.9 * 0.8), 1e-5)


def test_a_divergence_names_the_state_that_leaves_its_grid():
    options = {"states": {"x": Grid(-2, 2)}, "shocks": {"e": Discrete([0, 10], [0.98, 0.02])}}
    with pytest.raises(SolutionError, match=r"diverged.*grid of -2 to 2, x goes to 4\.5.*basis='linear'"):
        solvers.TimeIteration(**options).solve(priced(lambda x, e: 0.8 * x + 0.3 * e))


def brock_mirman():
    """The saving rate is 0.3 * 0.96 in every state."""
    return toy(
        z=lambda v: (v.z, 0.9 * v.z(-1) + 0.1 * v.e),
        c=lambda v: (1 / v.c, 0.96 / v.c(+1) * 0.3 * sympy.exp(v.z(+1)) * v.k**-0.7),
        k=lambda v: (v.k, sympy.exp(v.z) * v.k(-1) ** 0.3 - v.c),
    ).with_guesses(z=0, c=0.4, k=0.17)


@pytest.mark.parametrize("states", [5, 9])
def test_a_wide_chain_leads_to_no_false_policy_on_the_default_grid(states):
    policy = solvers.TimeIteration(states={"z": Chain(states)}).solve(brock_mirman()).policy(["c", "k"])
    np.testing.assert_allclose(policy.sel(variable="k") / policy.sum("variable"), 0.288, rtol=1e-6)


@pytest.mark.parametrize(
    ("in_logs", "reached", "advice"),
    [
        (True, [-58.9, 60.4], "must be positive. Solve with basis='linear' and states={'k(-1)': Grid(0.02, 1.8, log="),
        (False, [0.01, 0.3], "Solve with states={'k(-1)': Grid(0.009, 0.6, log=True)}"),
    ],
)
def test_no_negative_limit_is_advised_for_a_positive_state(in_logs, reached, advice):
    solver = solvers.TimeIteration(states={"z": Chain(2), "k(-1)": Grid(0.06, 0.6, log=in_logs)})
    assert advice in wider_grids(solver.solve(brock_mirman()).dynamics.stepper, np.array(reached)[:, None])
