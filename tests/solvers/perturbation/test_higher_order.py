import itertools
import math
import tracemalloc

import numpy as np
import pytest
import sympy

from econblocks import (
    ArgumentError,
    DerivativeError,
    EconblocksWarning,
    SolutionError,
    blocks,
    compare,
    dynare,
    economies,
    solvers,
)
from econblocks.solvers.perturbation import long_paths
from support import REFERENCE, assert_close, read_text, solve, toy
from support.oracle import run_dynare
from support.published import build, reference

UNCERTAIN = build("credit_uncertainty", "base")
GROWTH = (REFERENCE / "growth.mod").read_text()
FAR_LEADS = """var x p q; varexo e u; model;
x = 0.7*x(-1) - 0.2*x(-2)^2 + e + 0.4*u(-1);
p = 0.5*exp(x(+2)*p(+3)) + x(+1)*log(1 + q(+2)^2) + u;
q = 0.3*q(+1)*exp(e(+1)) + sin(p) + EXPECTATION(-1)(p^2);
end; initval; p = 0.5; q = 1; end; shocks; var e = 0.01; var u = 0.02; end; steady(tolf=1e-14);"""


@pytest.mark.parametrize("order", [2, 3])
def test_credit_uncertainty_matches_its_reference(order):
    solution = solve(UNCERTAIN, order=order)
    expected = reference("credit_uncertainty")
    for key in ("mean", "std"):
        values = expected[f"order{order}"][key]
        np.testing.assert_allclose(solution.moments(list(values))[key], list(values.values()), 1e-8, 1e-12)

    case = expected[f"order{order}_path"]
    path = solution.simulate(innovations=case["innovations"], variables=list(case["path"]))
    np.testing.assert_allclose(path.T, list(case["path"].values()), 0, 1e-8)

    levels = expected["stochastic_steady_state"]
    ours = solution.stochastic_steady_state.sel(variable=list(levels))
    np.testing.assert_allclose(ours, list(levels.values()), 1e-9, 1e-12)

    if order == 3:
        for shock, paths in expected["order3_irf"]["irf"].items():
            assert_close(solution.irf(shocks=shock, variables=list(paths))[0], list(paths.values()), 1e-6)


def test_the_risk_correction_of_risk_shocks():
    solution = solve(build("risk_shocks", "full"), order=2)
    expected = reference("risk_shocks", "full")["second_order_constant"]["values"]
    correction = solution.simulate(innovations=np.zeros((1, 20)))[0] - solution.steady_state
    np.testing.assert_allclose(correction.sel(variable=list(expected)), list(expected.values()), 1e-6)


def text_of(case, folder):
    if case == "growth":
        return GROWTH
    if case == "far_leads":
        return FAR_LEADS
    base = economies.new_keynesian()
    economy = {
        "banks": lambda: base.replace(borrower=blocks.BGGEntrepreneur(), lender=blocks.GKBank()),
        "rbc": lambda: economies.rbc().add(blocks.StochasticVolatility("tfp")).with_parameters(risk_aversion=5),
        "firm_default": lambda: build("firm_default", "realized_default"),
    }[case]()
    dynare.write(economy, folder / "written.mod")
    return (folder / "written.mod").read_text().replace("stoch_simul(order=1, irf=20, nograph);", "")


@pytest.mark.parametrize(
    ("case", "order", "pruning"),
    [
        *((case, order, True) for case in ("growth", "far_leads", "banks", "rbc", "firm_default") for order in (2, 3)),
        ("growth", 3, False),
        ("growth", 4, False),
    ],
)
@pytest.mark.slow
def test_paths_match_dynare(case, order, pruning, tmp_path):
    text = text_of(case, tmp_path)
    solution = solve(read_text(tmp_path, text).economy, order=order, pruning=pruning)
    draws = np.random.default_rng(0).standard_normal((30, len(solution.economy.shocks)))
    matrix = "; ".join(" ".join(map(repr, row)) for row in draws.tolist())
    option = "pruning," if pruning else ""
    commands = f"""stoch_simul(order={order}, {option} irf=0, noprint, nomoments);
    oo_.path = simult_(M_, options_, oo_.dr.ys, oo_.dr, [{matrix}]*chol(M_.Sigma_e), {order});
    """
    model, results = run_dynare(text + commands)
    rows = [model["endo_names"].index(name) for name in solution.economy.variables]
    ours = (solution.simulate(innovations=draws) - solution.steady_state).T
    assert_close(ours, results["path"][rows, 1:] - results["dr"]["ys"][rows, None], 1e-7, 1e-11)


@pytest.mark.parametrize("order", [2, 3, 4, 5, 6])
def test_the_taylor_series_of_a_closed_form(order):
    """Burnside's asset price is the sum over i of beta^i exp(a_i sigma^2 + b_i x), in today's dividend growth x."""
    beta = 0.9
    theta = -1.5
    rho = 0.4
    std = 0.05
    economy = toy(
        x=lambda v: (v.x, rho * v.x(-1) + std * v.e),
        p=lambda v: (v.p, beta * sympy.exp(theta * v.x(+1)) * (1 + v.p(+1))),
    )
    terms = solve(economy, order=order).decision_rule["higher_order"].sel(variable="p")
    i = np.arange(1, 2000)
    b = theta * rho * (1 - rho**i) / (1 - rho)
    a = np.cumsum((std * theta * (1 - rho**i) / (1 - rho)) ** 2) / 2
    for term in terms:
        lags, shocks, sigmas = (term["term"].item().split(" * ").count(name) for name in ("x(-1)", "e", "sigma"))
        series = beta**i * (rho * b) ** lags * (std * b) ** shocks * a ** (sigmas // 2)
        factorials = math.factorial(lags) * math.factorial(shocks) * math.factorial(sigmas // 2)
        assert float(term) == pytest.approx(series.sum() / factorials, rel=1e-9)


def test_brock_mirman_is_linear_in_logs():
    economy = economies.rbc().with_parameters(depreciation=1, tfp_std=0.1)
    logged = solve(economy, order=3, logs=economy.variables)
    draws = np.random.default_rng(0).standard_normal((50, 1))
    assert np.abs(logged.decision_rule["higher_order"].sel(variable=["capital", "consumption", "tfp"])).max() < 1e-10
    deviations = logged.simulate(innovations=draws) - np.log(logged.steady_state)
    capital, tfp = deviations.sel(variable=["capital", "tfp"]).T.values
    assert_close(capital[1:], tfp[1:] + 0.33 * capital[:-1], 1e-10)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_compiled_path_equals_the_plain_one(order):
    solution = solve(
        economies.new_keynesian().add(blocks.CorrelatedShocks("e_tfp", "e_monetary", correlation=0.5)), order=order
    )
    long, short = (solution.simulate(periods, seed=1) - solution.steady_state for periods in (2500, 1500))
    assert_close(long[:1500].T, short.T, 1e-11)


def test_a_path_of_several_stretches_follows_its_equations(monkeypatch):
    """The equations are cubic in the shocks, so the pruned path of order three solves them exactly."""
    monkeypatch.setattr(long_paths, "STRETCH", 900)
    economy = toy(
        x=lambda v: (v.x, 0.8 * v.x(-1) + 0.3 * v.e),
        y=lambda v: (v.y, 0.6 * v.y(-1) + v.x * v.x(-1) - 0.2 * v.x**3),
    )
    draws = np.random.default_rng(0).standard_normal((2500, 1))
    expected = []
    x = y = 0.0
    for shock in draws[:, 0]:
        last_x = x
        x = 0.8 * last_x + 0.3 * shock
        y = 0.6 * y + x * last_x - 0.2 * x**3
        expected.append([x, y])
    path = solve(economy, order=3).simulate(innovations=draws, variables=["x", "y"])
    assert_close(path.T, np.transpose(expected), 1e-12)


def test_several_stretches_take_no_more_memory_than_one(monkeypatch):
    solution = solve(economies.new_keynesian(), order=3)
    solution.simulate(2500, seed=0)

    def peak_bytes(stretch):
        monkeypatch.setattr(long_paths, "STRETCH", stretch)
        tracemalloc.start()
        try:
            solution.simulate(20_000, seed=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(2000) < 1.1 * peak_bytes(20_000)


def within_sampling_error(batches, exact):
    scores = (batches.mean(axis=0) - exact) / (batches.std(axis=0, ddof=1) / np.sqrt(len(batches)) + 1e-13)
    assert np.abs(scores).max() < 4.5


@pytest.mark.parametrize("order", [2, 3])
def test_exact_moments_agree_with_a_long_simulation(order, tmp_path):
    solution = solve(read_text(tmp_path, FAR_LEADS.replace("0.01;", "0.06;")).economy, order=order)
    exact = solution.moments(lags=3)
    path = solution.simulate(1_000_000, seed=0, burn_in=100).values.reshape(100, -1, 3)
    gaps = path - exact["mean"].values
    within_sampling_error(gaps.mean(axis=1), 0)
    within_sampling_error(
        gaps.transpose(0, 2, 1) @ gaps / 10_000, exact["correlation"].values * np.outer(exact["std"], exact["std"])
    )
    for lag in (1, 3):
        within_sampling_error(
            (gaps[:, lag:] * gaps[:, :-lag]).mean(axis=1),
            (exact["autocorrelation"].sel(lag=lag) * exact["std"] ** 2).values,
        )


def test_third_order_autocovariances_by_isserlis_theorem():
    """Here y is a cubic form in past shocks. (Dynare 5.3 has the variance, but other autocovariances.)"""
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + v.e),
        q=lambda v: (v.q, -0.4 * v.q(-1) + v.x * v.x(-1)),
        y=lambda v: (v.y, 0.3 * v.y(-1) + v.q(-1) * v.x - 0.2 * v.x**3),
    )
    length = 50
    lags = 4
    # The coefficients of x, q and y on the shocks of all periods.
    x = np.zeros(length)
    q = np.zeros((length, length))
    y = np.zeros((length, length, length))
    history = []
    for shock in np.eye(length):
        last_x = x
        x = 0.5 * last_x + shock
        y = 0.3 * y + np.multiply.outer(q - 0.2 * np.outer(x, x), x)
        q = -0.4 * q + np.outer(x, last_x)
        history.append(y)
    latest_first = history[::-1][: lags + 1]
    forms = [sum(form.transpose(axes) for axes in itertools.permutations(range(3))) / 6 for form in latest_first]
    expected = np.array([6 * (forms[0] * form).sum() + 9 * np.trace(forms[0]) @ np.trace(form) for form in forms])
    moments = solve(economy, order=3).moments("y", lags=lags)
    assert_close(np.append(1, moments["autocorrelation"]) * float(moments["std"][0]) ** 2, expected, 1e-10)


@pytest.mark.parametrize("order", [2, 3])
def test_exact_responses_equal_a_cubature_over_all_future_shocks(order, tmp_path):
    """A pruned path is a polynomial of degree three in the shocks, so two points on each axis give its mean."""
    solution = solve(read_text(tmp_path, FAR_LEADS).economy, order=order)
    horizon = 5
    points = np.sqrt(2 * horizon) * np.vstack([np.eye(2 * horizon), -np.eye(2 * horizon)]).reshape(-1, horizon, 2)
    impulse = np.eye(horizon, 1) * [0, -3]
    changes = [
        solution.simulate(innovations=point + impulse) - solution.simulate(innovations=point) for point in points
    ]
    exact = solution.generalized_irf(horizon, shocks="u", size=-3, start="steady_state")
    assert_close(exact[0], np.mean(changes, axis=0).T, 1e-10)
    assert exact.attrs["method"] == "exact" and exact.attrs["start"] == "steady_state"


@pytest.mark.parametrize("where", [None, {"x": (80, 100)}])
def test_ergodic_and_conditional_responses_agree_with_simulation(where, tmp_path):
    solution = solve(read_text(tmp_path, FAR_LEADS.replace("0.01;", "0.06;")).economy, order=3)
    draws = np.random.default_rng(3).standard_normal((8000, 90, 2))
    baseline = solution.simulate(innovations=draws.reshape(-1, 2)).values.reshape(8000, 90, 3)
    draws[:, 85, 0] += 2
    change = (solution.simulate(innovations=draws.reshape(-1, 2)).values.reshape(8000, 90, 3) - baseline)[:, 85:]
    chosen = baseline[:, 84, 0] >= np.percentile(baseline[:, 84, 0], 80 if where else 0)
    exact = solution.generalized_irf(5, shocks="e", size=2, where=where, draws=200_000)
    within_sampling_error(change[chosen], exact[0].T.values)
    assert ("percentiles 80 and 100" if where else "ergodic") in exact.attrs["start"]


def test_responses_from_given_states_and_by_simulation():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + 0.1 * v.e), y=lambda v: (v.y, v.x(-1) * v.x + v.x**4))
    assert float(solve(economy, order=2).irf(1, start={"x": 3}, variables="y")[0, 0, 0]) == pytest.approx(0.3)
    simulated = solve(economy, order=4).generalized_irf(1, variables="y", start="ergodic_mean", draws=100_000)
    assert float(simulated[0, 0, 0]) == pytest.approx(7e-4, rel=0.05) and simulated.attrs["method"] == "simulation"


def test_skewness_and_kurtosis_of_a_square():
    moments = solve(toy(y=lambda v: (v.y, v.e**2)), order=2).simulated_moments(periods=2_000_000)
    assert [float(moments[name][0]) for name in ("mean", "skewness", "kurtosis")] == pytest.approx(
        [1, math.sqrt(8), 12], rel=0.05
    )


def test_a_price_level_leaves_other_moments_alone():
    base = economies.new_keynesian()
    with_price = base.add(blocks.Definition("price", lambda v: v.price(-1) * v.inflation))
    with pytest.warns(EconblocksWarning, match="unit root leaves price"):
        moments = solve(with_price, order=3).moments(["output", "price"])
    assert float(moments["std"][0]) == pytest.approx(float(solve(base, order=3).moments("output")["std"][0]))


def test_euler_errors_have_their_closed_form_and_fall_with_the_order():
    linear = solve(toy(x=lambda v: (v.x, 0.2 * v.e), p=lambda v: (v.p, sympy.exp(v.x(+1)))))
    assert linear.euler_errors(5).values == pytest.approx(np.exp(-0.02) - 1)
    errors = [float(np.abs(solve(economies.rbc(), order=order).euler_errors(200)).mean()) for order in (1, 2, 3, 4)]
    assert all(later < earlier / 10 for earlier, later in itertools.pairwise(errors))


def test_welfare_in_consumption_equivalents():
    base = economies.rbc().with_parameters(depreciation=1, tfp_std=0.02)
    entrants = {
        "base": base,
        "richer": base.with_parameters(tfp_mean=1.1),
        "riskier": base.with_parameters(tfp_std=0.05),
    }
    equivalents = compare(entrants, solver=solvers.Perturbation(2)).welfare()["consumption_equivalent"]
    # Log consumption is linear in log TFP with a long-run slope of 1 / (1 - alpha), and hours are constant.
    assert_close(equivalents.T, [[0, 100 * (1.1 ** (1 / 0.67) - 1), 0]] * 2, 1e-8)
    averse = {
        name: economy.with_parameters(risk_aversion=4, labor_disutility=100) for name, economy in entrants.items()
    }
    equivalents = compare(averse, solver=solvers.Perturbation(2)).welfare()["consumption_equivalent"]
    assert (equivalents.sel(economy="riskier") < -0.1).all()


def test_refusals():
    with pytest.raises(ArgumentError, match=r"Order 6.*GiB"):
        solve(build("small_open", "gk_bgg"), order=6)
    explosive = toy(x=lambda v: (v.x, 0.9 * v.x(-1) + v.x(-1) ** 2 + v.e)).with_guesses(x=0)
    with pytest.raises(SolutionError, match=r"explodes in period.*x"):
        solve(explosive, order=2, pruning=False).simulate(99, seed=0)
    with pytest.raises(DerivativeError, match="order 2 of equation 'y'"):
        solve(toy(x=lambda v: (v.x, v.e), y=lambda v: (v.y, v.x**1.5)), order=2)
    with pytest.raises(ArgumentError, match="has no log"):
        solve(toy(x=lambda v: (v.x, v.e)), logs="x")
    with pytest.raises(ArgumentError, match="meets the condition"):
        solve(economies.rbc(), order=2).generalized_irf(where=lambda v: v.output < 0)


@pytest.mark.parametrize(("level", "aversion", "shown"), [(1e4, 40, "1e-156"), (1e-2, 80, r"1e\+158")])
def test_an_overflow_under_recursive_utility_is_named(level, aversion, shown):
    economy = toy(
        z=lambda v: (v.z, 0.95 * v.z(-1) + 0.01 * v.e),
        value=lambda v: (v.value, (level * sympy.exp(v.z)) ** 0.01 * v.expected ** (0.99 / (1 - aversion))),
        expected=lambda v: (v.expected, v.value(+1) ** (1 - aversion)),
        surprise=lambda v: (v.surprise, v.value / v.expected(-1) ** (1 / (1 - aversion))),
    ).with_guesses(z=0, value=level, expected=level ** (1 - aversion), surprise=1)
    with pytest.raises(SolutionError, match=f"order 2 overflow.*expected .* is {shown}. Rescale"):
        solvers.Perturbation(2).solve(economy)
