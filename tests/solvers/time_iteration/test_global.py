from functools import cache

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq, minimize_scalar

from econblocks import (
    ArgumentError,
    Chain,
    Discrete,
    EconblocksWarning,
    Grid,
    analysis,
    blocks,
    compare,
    complementarity,
    economies,
    solvers,
)
from support import assert_close, solve, toy
from support.published import assert_matches_reference, reference

CASES = ["constant_margin", "markov_margin", "state_dependent_policy"]
BROCK_MIRMAN = economies.rbc().with_parameters(depreciation=1, tfp_std=0.02)


@cache
def intermediary(variant):
    return solvers.TimeIteration().solve(economies.intermediary(variant))


def binding_share(path):
    return float((path["binding"] != "").mean())


def worst_mean_euler_error(solution, periods):
    return float(np.abs(solution.euler_errors(periods)).mean("time").max())


@pytest.mark.parametrize("variant", CASES)
@pytest.mark.slow
def test_intermediary_matches_its_reference(variant):
    solution = intermediary(variant)
    file = reference("intermediary")
    case = file["cases"][variant]

    policy = solution.policy(net_worth_share=file["net_worth_share"])
    tolerances = {"investment_rate": 2e-4, "risk_premium": 2e-4, "government_credit_share": 2e-3, "consumption": 2e-4}
    for name, tolerance in tolerances.items():
        expected = np.squeeze([state[name] for state in case["policy"].values()]).T
        np.testing.assert_allclose(policy.sel(variable=name), expected, rtol=0, atol=tolerance)

    thresholds = solution.thresholds().values.ravel()
    np.testing.assert_allclose(thresholds, list(case["threshold"].values()), rtol=0, atol=2e-3)

    expected_quantiles = case["stationary"]["net_worth_share_quantiles"]
    probabilities = [float(probability) for probability in expected_quantiles]
    quantiles = solution.quantiles(probabilities, "net_worth_share")[0]
    np.testing.assert_allclose(quantiles, list(expected_quantiles.values()), rtol=0, atol=2e-3)

    mass = solution.stationary_distribution()
    mean = float((mass * mass["net_worth_share"]).sum())
    assert mean == pytest.approx(case["stationary"]["mean"]["net_worth_share"], abs=2e-4)
    assert solution.outside_probability < 1e-9


@pytest.mark.slow
def test_simulations_of_intermediary_have_its_stationary_moments():
    solution = intermediary("markov_margin")
    expected = reference("intermediary")["cases"]["markov_margin"]["stationary"]
    moments = solution.moments(list(expected["std"]))
    np.testing.assert_allclose(moments["std"], list(expected["std"].values()), rtol=0.03)
    mean_errors = np.abs(moments["mean"] - list(expected["mean"].values()))
    assert (mean_errors < 0.05 * moments["std"]).all()

    # The long path is simulated in segments, and the short one period by period.
    long = solution.simulate(5000, seed=1)
    short = solution.simulate(200, seed=1)
    assert_close(long[:200].T, short.T, 1e-8)
    assert binding_share(long) == pytest.approx(expected["binding_probability"], abs=0.04)


def test_the_perturbation_of_intermediary():
    assert_matches_reference(solve(economies.intermediary("markov_margin")), reference("intermediary")["perturbation"])


def test_frictionless_and_the_planner():
    beta = 0.999**0.25
    alpha = 0.33
    gamma = 6
    std = 0.02
    risk_adjustment = np.cosh((gamma - 1) * std)

    def euler(i):
        hours = 1 - i - 3 * i**2
        growth = i + 0.985
        wage = (1 - alpha) * hours**-alpha
        dividend_yield = (alpha * hours ** (1 - alpha) - wage * (1 - hours)) / ((1 + 6 * i) * wage)
        return beta * growth ** (alpha - 1 - gamma * alpha) * (dividend_yield + growth) * risk_adjustment - 1

    def loss(i):
        """Minus lifetime utility at a constant investment rate."""
        hours = 1 - i - 3 * i**2
        growth = i + 0.985
        discount = beta * growth ** (alpha * (1 - gamma)) * risk_adjustment
        return hours ** ((1 - alpha) * (1 - gamma)) / (1 - discount)

    market = float(intermediary("frictionless").policy("investment_rate")[0])
    planner = float(intermediary("planner").policy("investment_rate")[0])
    assert market == pytest.approx(brentq(euler, 0.05, 0.2), abs=1e-7)
    assert planner == pytest.approx(minimize_scalar(loss, bounds=(0.05, 0.3), options={"xatol": 1e-10}).x, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"basis": "smolyak", "level": 4},
        {"states": {"tfp": Chain(5), "capital(-1)": Grid(0.03, 0.15, 14, log=True)}},
    ],
    ids=str,
)
def test_brock_mirman(options):
    solution = solvers.TimeIteration(**options).solve(BROCK_MIRMAN)
    policy = solution.policy("capital")[0]
    hours = np.sqrt(0.67 / (7.5 * (1 - 0.33 * 0.99)))
    assert set(solution.states) == {"capital(-1)", "tfp"}
    exact = 0.33 * 0.99 * policy["tfp"] * policy["capital(-1)"] ** 0.33 * hours**0.67
    assert float(np.abs(policy / exact - 1).max()) < 1e-6


@pytest.mark.slow
def test_responses_agree_with_a_high_order_perturbation():
    economy = economies.rbc().with_parameters(risk_aversion=4, tfp_std=0.015)
    exact = solvers.TimeIteration().solve(economy)
    fifth_order = solve(economy, order=5)
    third_order = solve(economy, order=3)

    names = ["consumption", "investment"]
    steady_capital = float(fifth_order.steady_state.sel(variable="capital"))
    for start in (None, {"capital": 0.9 * steady_capital, "tfp": 1.05}):
        experiment = {"size": -2, "variables": names, "start": start}
        assert_close(exact.irf(**experiment), fifth_order.irf(**experiment), 1e-4)

    names = [*names, "capital_return"]
    simulated = exact.generalized_irf(8, variables=names, draws=8000)
    assert_close(simulated, third_order.generalized_irf(8, variables=names), 0.02)


def test_five_states_on_a_smolyak_grid():
    economy = (
        economies.rbc()
        .with_parameters(habit=0.4, capital_adjustment_cost=4)
        .add(blocks.AR1("preference", persistence=0.5), blocks.AR1("capital_quality", persistence=0.5, std=0.002))
    )
    solution = solvers.TimeIteration(level=2, tolerance=1e-6).solve(economy)
    assert len(solution.states) == 5
    assert worst_mean_euler_error(solution, 100) < 1e-4


@pytest.mark.slow
def test_irreversible_investment():
    economy = toy(
        z=lambda v: (v.z, 0.9 * v.z(-1) + 0.013 * v.e),
        c=lambda v: (v.c + v.i, sympy.exp(v.z) * v.k(-1) ** 0.33),
        k=lambda v: (v.k, 0.9 * v.k(-1) + v.i),
        i=lambda v: (
            v.c**-2 - v.mu,
            0.96 * (v.c(+1) ** -2 * (0.33 * sympy.exp(v.z(+1)) * v.k**-0.67 + 0.9) - 0.9 * v.mu(+1)),
        ),
        mu=lambda v: complementarity(v.mu, v.i - 0.975 * v.i.ss).args,
    ).with_guesses(k=3.5, c=1.1, i=0.35, mu=0, z=0)
    solution = solvers.TimeIteration(width=5).solve(economy)
    path = solution.simulate(3000, seed=0)
    assert worst_mean_euler_error(solution, 500) < 1e-4
    assert 0.2 < binding_share(path) < 0.6
    assert path.sel(variable="i").min() > 0.9749 * solution.steady_state.sel(variable="i")


def test_a_new_keynesian_economy_with_a_zero_lower_bound():
    def menu(pi):
        return 100 * (pi - 1) * pi

    economy = toy(
        b=lambda v: (v.b, 0.75 * v.b(-1) + 0.0026 * v.e),
        c=lambda v: (1, 0.99 * sympy.exp(v.b) * v.c / v.c(+1) * v.r / v.pi(+1)),
        pi=lambda v: (
            menu(v.pi) + 5,
            5 * v.c * v.y + 0.99 * sympy.exp(v.b) * v.c / v.c(+1) * menu(v.pi(+1)) * v.y(+1) / v.y,
        ),
        y=lambda v: (v.c, v.y * (1 - 50 * (v.pi - 1) ** 2)),
        r=lambda v: (v.r, sympy.Max(1, v.pi**2.5 * v.y**0.25 / 0.99)),
    ).with_guesses(b=0, c=1, pi=1, y=1, r=1.01)
    solution = solvers.TimeIteration().solve(economy)
    assert worst_mean_euler_error(solution, 2000) < 1e-4
    threshold = float(solution.thresholds()[0])
    either_side = solution.policy("r", b=[threshold - 1e-4, threshold + 1e-4])
    assert either_side["binding"].values.tolist() == ["", "r"]
    # The risk of the bound lowers inflation even while it is slack.
    assert solution.stochastic_steady_state.sel(variable="pi") < 1 - 1e-5


def test_discrete_shocks_and_chains_have_their_expectations():
    economy = toy(
        "e u",
        x=lambda v: (v.x, 0.6 * v.x(-1) + 0.8 * v.e),
        p=lambda v: (v.p, v.x(+1) ** 2 + v.q(+1) ** 3),
        q=lambda v: (v.q, v.u),
    )
    options = {"states": {"x": Chain(7)}, "shocks": {"u": Discrete([2, -0.5], [0.2, 0.8])}}
    solution = solvers.TimeIteration(**options).solve(economy)
    policy = solution.policy("p")[0]
    assert_close(policy, 0.36 * policy["x"] ** 2 + 0.64 + 1.5, 1e-9)
    assert set(solution.simulate(200, seed=0, variables="q").values.round(9).ravel()) == {2, -0.5}
    assert float(np.abs(solution.euler_errors(50)).max()) < 1e-9


@pytest.mark.slow
def test_a_race_of_solvers_shows_euler_errors(tmp_path):
    methods = {"first": solvers.Perturbation(), "third": solvers.Perturbation(3), "global": solvers.TimeIteration()}
    frame = compare(economies.intermediary(), solver=methods).table("investment_rate").to_frame()
    errors = frame.loc[("Mean absolute Euler error, log10", "lender: equity")]
    assert errors["global"] < -4 and errors["global"] < errors["third"] < errors["first"]
    figure = analysis.plot_policy(intermediary("markov_margin").policy(["risk_premium"]), path=tmp_path / "a.png")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["divertible = 0.292", "divertible = 0.498"]


def test_refusals():
    with pytest.raises(ArgumentError, match=r"continuous states: .*capital\(-1\).*at most 6"):
        solvers.TimeIteration().solve(economies.new_keynesian())
    with pytest.raises(ArgumentError, match="Markov chain"):
        solvers.TimeIteration(states={"capital(-1)": Chain(3)}).solve(BROCK_MIRMAN)
    with pytest.raises(ArgumentError, match=r"from 0\.01 to 0\.99"):
        intermediary("constant_margin").policy(net_worth_share=2)


def test_a_narrow_grid_is_warned_of_at_the_line_that_solves():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + v.e), y=lambda v: (v.y, v.x(+1)))
    with pytest.warns(EconblocksWarning, match="outside their grid") as caught:
        solution = solvers.TimeIteration(width=1).solve(economy)
    assert {warning.filename for warning in caught} == {__file__}
    # A normal variable is more than one standard deviation from its mean this often.
    assert solution.outside_probability == pytest.approx(0.317, abs=0.02)
