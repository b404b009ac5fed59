"""Rules that are exact by construction show what the results themselves add: quadrature and sampling errors."""

import numpy as np
import pytest
import sympy
from scipy.stats import norm

from econblocks import AccuracyWarning, SolutionError, solvers
from econblocks.solvers.results.finer_quadrature import finer_quadratures
from support import toy


def solution_of(right_side, rule, shocks=1, std=1.0, root=0.5):
    """x = root x(-1) + an innovation of this `std`, made of so many shocks; y = right_side, solved by y = rule(x)."""
    names = [f"e{index}" for index in range(shocks)]
    loading = std / shocks**0.5
    economy = toy(
        " ".join(names),
        x=lambda v: (v.x, root * v.x(-1) + loading * sum(getattr(v, name) for name in names)),
        y=lambda v: (v.y, right_side(v)),
    )

    class Rule(solvers.Dynamics):
        state_rows = np.array([0])

        def advance(self, position, shocks):
            x = root * position[0, 0] + loading * shocks.sum(axis=1)
            return np.column_stack([x, rule(x) - self.origin[1]]), x[None, None]

    return solvers.Solution(Rule(economy), None)


def call_price(mean, std, strike):
    score = (mean - strike) / std
    return std * (score * norm.cdf(score) + norm.pdf(score))


@pytest.mark.parametrize("shocks", [1, 2, 3, 4, 6])
def test_euler_errors_under_large_shocks_are_the_rules_own(shocks):
    """E exp(x(+1)) is lognormal, and the rule is 0.1% below it. The first quadrature misses by up to 0.6%."""
    solution = solution_of(lambda v: sympy.exp(v.x(+1)), lambda x: 0.999 * np.exp(0.5 * x + 0.9**2 / 2), shocks, 0.9)
    errors = solution.euler_errors(10)
    assert errors.values == pytest.approx(-0.001, rel=0.11)
    assert np.abs(errors + 0.001).max() <= 2 * errors.attrs["quadrature_error"] + 1e-10


@pytest.mark.parametrize("shocks", [1, 2, 3, 5, pytest.param(13, marks=pytest.mark.slow)])
def test_euler_errors_with_a_kink_in_a_lead_are_the_rules_own_or_told(shocks):
    def errors(miss):
        option = lambda v: sympy.Max(v.x(+1) - 0.005, 0)  # noqa: E731
        return solution_of(option, lambda x: call_price(0.5 * x, 0.01, 0.005) + miss, shocks, 0.01).euler_errors(10)

    assert float(errors(4e-4).mean()) == pytest.approx(4e-4, rel=0.15)
    with pytest.warns(AccuracyWarning, match="error of their quadrature"):
        assert np.abs(errors(0.0)).max() < 1e-4


def test_a_finer_quadrature_leaves_a_discrete_shock_its_outcomes():
    """The first shock has three outcomes, with the normal's moments up to the fifth."""
    outcomes = 3**0.5 * np.array([-1.0, 0.0, 1.0])
    odds = np.array([1, 4, 1]) / 6
    dynamics = solution_of(lambda v: v.x, lambda x: x, shocks=2).dynamics
    nodes = np.stack(np.meshgrid(outcomes, outcomes), axis=-1).reshape(1, 9, 2)
    dynamics.quadrature = lambda positions: (nodes, np.outer(odds, odds).reshape(1, 9))
    dynamics.innovations = lambda draws: np.column_stack([3**0.5 * np.trunc(draws[:, 0]).clip(-1, 1), draws[:, 1]])
    position = dynamics.steady_position()
    finer_nodes, weights = next(finer_quadratures(dynamics, position))(position)
    assert weights[0] @ finer_nodes[0] ** 6 == pytest.approx([9, 15])


def rare_event(root=0.5, strike=3.0):
    return solution_of(lambda v: sympy.Max(v.x - strike, 0), lambda x: np.maximum(x - strike, 0), root=root)


@pytest.mark.slow
def test_the_response_of_a_rare_event_tells_its_sampling_error():
    std = (4 / 3) ** 0.5
    exact = call_price(1.0, std, 3.0) - call_price(0.0, std, 3.0)
    with pytest.warns(AccuracyWarning, match="response of y to e0: it has a standard error"):
        response = rare_event().generalized_irf(1)
    assert abs(response.sel(variable="y").item() / exact - 1) < 3 * response.attrs["sampling_error"] < 0.5
    assert rare_event().generalized_irf(1, variables="x", draws=100).attrs["sampling_error"] == 0


def test_the_standard_error_is_that_of_the_closed_form():
    """From x = 0, the mean change of exp(x) in a pair of paths is (e^d - 1) cosh(u), with u ~ N(0, s^2)."""
    solution = solution_of(lambda v: sympy.exp(v.x), np.exp, std=0.6)
    share = np.sqrt((np.cosh(0.6**2) - 1) / 2000)
    errors = [solution.generalized_irf(1, start="steady_state", seed=seed).sampling_error for seed in range(12)]
    assert np.mean(errors) == pytest.approx(share, rel=0.15)


@pytest.mark.slow
def test_the_standard_error_counts_a_persistent_state():
    """y = x^2 responds by 2 root x(-1) d + d^2, so the error is that of the mean of 20,000 periods of an AR(1)."""
    root, size = 0.98, 30
    solution = solution_of(lambda v: v.x**2, np.square, root=root)
    variance = (1 / 2000 + (1 + root) / (1 - root) / 20_000) / (1 - root**2)
    errors = [solution.generalized_irf(1, size=size, seed=seed).sampling_error for seed in range(3)]
    assert np.mean(errors) == pytest.approx(2 * root * np.sqrt(variance) / size, rel=0.25)


def test_noise_around_a_response_of_zero_is_no_cause_for_a_warning():
    """The expected product of two independent processes stays at zero when one is moved."""
    economy = toy(
        "e u",
        x=lambda v: (v.x, 0.5 * v.x(-1) + v.e),
        z=lambda v: (v.z, 0.3 * v.z(-1) + v.u),
        y=lambda v: (v.y, v.x * v.z),
    )
    response = solvers.Perturbation(2, pruning=False).solve(economy).generalized_irf(2, variables="y")
    assert response.attrs["sampling_error"] > 0.05 and np.abs(response).max() < 0.03


@pytest.mark.parametrize(
    "ask",
    [
        lambda solution: solution.simulate(50, seed=0),
        lambda solution: solution.irf(3, size=2),
        lambda solution: solution.generalized_irf(2, start="steady_state", draws=200),
        lambda solution: solution.advance(None, [[0.0], [2.0]]),
    ],
)
def test_a_rule_that_gives_nan_is_told(ask):
    with pytest.warns(AccuracyWarning, match="NaN or infinite for y,"):
        ask(solution_of(lambda v: v.x, lambda x: np.where(x > 1.5, np.nan, x)))


def test_nan_in_a_variable_that_is_not_asked_for_is_not_told():
    solution = solution_of(lambda v: v.x, lambda x: np.where(x > 1.5, np.nan, x))
    assert solution.irf(2, size=2, variables="x").values.ravel() == pytest.approx([2, 1])


def test_states_that_turn_nan_without_shocks_are_an_error():
    solution = solution_of(lambda v: v.x, lambda x: x)
    solution.dynamics.advance = lambda position, shocks: (np.zeros((1, 2)), position + np.nan)
    with pytest.raises(SolutionError, match="NaN or infinite"):
        solution.irf(2, start="stochastic_steady_state")
