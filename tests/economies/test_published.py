import re

import numpy as np
import pytest

from econblocks import SwapWarning, UnreadWarning, blocks, economies
from support import assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare
from support.published import CASES, assert_matches_reference, build, full_reference, mod_path, reference, switches

# The .mod file scales its Calvo sums differently, so ours have other names.
OTHER_FORM = {"wage_sum", "price_sum", "import_price_sum"}
# Parameters that the .mod files use to hold a steady-state value; the blocks read that value directly.
STEADY_VALUES = {"net_worth_mean", "bank_net_worth_mean", "steady_log_spread"}


@pytest.mark.parametrize("read", [reference, full_reference], ids=["trimmed", "full"])
@pytest.mark.parametrize(("name", "variant"), CASES)
def test_every_reference_file(name, variant, read):
    expected = read(name, variant)
    solution = solve(build(name, variant))
    assert_matches_reference(solution, expected, OTHER_FORM)
    values = {
        k: v for k, v in (expected["parameters"] | expected.get("calibrated", {})).items() if k not in STEADY_VALUES
    }
    assert {key: solution.parameters.get(key) for key in values} == pytest.approx(values, rel=1e-8)


@pytest.mark.parametrize(("name", "variant"), CASES)
def test_the_quadratic_method_agrees_with_qz(name, variant):
    economy = build(name, variant)
    by_qz = solve(economy).irf().stack(series=("shock", "horizon"))
    assert_close(solve(economy, method="quadratic").irf().stack(series=("shock", "horizon")), by_qz, 1e-9)


def moved(economy, names, seed):
    """Every parameter that the .mod file also sets, a few percent of the way to zero; gross rates, to one."""
    random = np.random.default_rng(seed)
    values = {}
    for name, value in economy.parameters.items():
        if name in names:
            origin = 1 if 0.96 < value < 1.06 and value != 1 else 0
            values[name] = origin + (value - origin) * random.uniform(1.0, 1.08) ** (1 if origin else -1)
    return values


@pytest.mark.parametrize(
    ("name", "variant", "extra"),
    [
        ("credit_uncertainty", "base", {"risk_aversion": 3}),
        (
            "risk_shocks",
            "full",
            {"working_capital_rent": 0.3, "working_capital_wage": 0.6, "survival_persistence": 0.4},
        ),
        ("risk_shocks", "cee", {}),
        ("small_open", "gk_bgg_news", {}),
        ("small_open", "base", {"trade_balance_target": 0.03}),
        ("credit_policy", "nu10", {"credit_policy_mean": 0.1}),
        ("firm_default", "realized_default", {"risk_aversion": 2, "growth_std": 0.05}),
    ],
)
@pytest.mark.slow
def test_other_parameter_values_against_dynare(name, variant, extra):
    economy, text = build(name, variant), mod_path(name).read_text()
    values = moved(economy, reference(name, variant)["parameters"], seed=5) | extra
    assignments = "".join(f"{key} = {value!r};\n" for key, value in values.items())
    model, results = run_dynare(
        re.sub(r"(?m)^model;", f"{assignments}model;", text), *switches(CASES[name, variant][1])
    )
    compared = [variable for variable in reference(name, variant)["steady_state"] if variable not in OTHER_FORM]
    assert_matches_dynare(solve(economy.with_parameters(values)), model, results, 1e-6, compared)


@pytest.mark.parametrize("rule", ["fixed_weights", "appendix"])
def test_the_other_policy_rules_of_risk_shocks(rule):
    model, results = run_dynare(mod_path("risk_shocks").read_text(), *switches({"variant": "cee", "policy_rule": rule}))
    swapped = build("risk_shocks", "cee").replace(gaps=economies.risk_shocks("cee", policy_rule=rule).blocks["gaps"])
    assert_matches_dynare(solve(swapped), model, results, 1e-6, reference("risk_shocks", "cee")["steady_state"])


@pytest.mark.parametrize("case", ["no_monitoring_cost", "flexible_prices", "high_risk_aversion"])
def test_the_parameter_variants_of_credit_uncertainty(case):
    expected = reference("credit_uncertainty")["parameter_variants"][case]
    solution = solve(build("credit_uncertainty", "base").with_parameters(expected["set"]))
    for actual, key in ((solution.steady_state, "steady_state"), (solution.moments()["std"], "std")):
        np.testing.assert_allclose(actual.sel(variable=list(expected[key])), list(expected[key].values()), 1e-6, 1e-9)


def test_business_cycle_shares_of_risk_shocks():
    solution, expected = (
        solve(build("risk_shocks", "full")),
        reference("risk_shocks", "full")["variance_decomposition_bandpass"],
    )
    for key, cumulate in (("as_observed", False), ("log_level", True)):
        shares = [[row[shock] for shock in solution.economy.shocks] for row in expected[key].values()]
        assert_close(
            solution.variance_decomposition(list(expected[key]), band=(8, 32), cumulate=cumulate), shares, 1e-6
        )


@pytest.mark.parametrize("variant", ["base", "gk_bgg"])
def test_small_open_at_a_common_mode(variant):
    expected = reference("small_open", variant)["section5"]["irf_percent"]
    solution = solve(economies.small_open(variant, mode="gk_bgg_news"))
    percent = 100 * solution.irf(shocks="e_monetary")[0] / solution.steady_state
    assert_close(percent.sel(variable=list(expected)), list(expected.values()), 1e-6, 1e-10)


def test_small_open_variants_differ_only_in_two_roles_and_parameters():
    base, other = build("small_open", "base"), build("small_open", "gk_bgg_news")
    with pytest.warns(SwapWarning, match="'e_finance_premium', 'e_spread' leave"):
        swapped = base.replace(borrower=other.blocks["borrower"], lender=other.blocks["lender"])
    swapped = swapped.with_parameters(other.parameters)
    assert_close(solve(swapped).irf(), solve(other).irf(), 1e-10)


def test_pesaran_and_xus_tables():
    published, economy = reference("firm_default")["published"], build("firm_default", "base")
    debt_shares, misses = {1.43: 1 / 0.7, 1.67: 1 / 0.6}, {"model": 0, "model_unrounded_leverage": 0}
    for row in published["table_2"] + published["table_3"]:
        printed = {"firm_leverage": 1.43} | row["set"]
        exact = printed | {"firm_leverage": debt_shares.get(printed["firm_leverage"], printed["firm_leverage"])}
        for key, values in zip(misses, (printed, exact), strict=True):
            levels = solve(economy.with_parameters(values)).steady_state.to_series()
            columns = published["columns"][: len(row["paper"])]
            ours = np.array([np.log(levels[c[4:]]) if c.startswith("log_") else levels[c] for c in columns])
            assert ours == pytest.approx(row[key], rel=1e-9)
            half_digit = np.where(np.array(columns) == "default_rate", 5e-5, 5e-4)
            misses[key] += (np.abs(ours - row["paper"]) > half_digit).sum()
    assert misses == {"model": 17, "model_unrounded_leverage": 3}


def test_calvo_in_credit_uncertainty_equals_its_rotemberg_pricing():
    rotemberg = build("credit_uncertainty", "base").with_parameters(
        price_adjustment_cost=9 * 0.8 / (0.2 * (1 - 0.99 * 0.8))
    )
    calvo = rotemberg.replace(pricing=blocks.CalvoPricing(calvo_price=0.8))
    assert_close(solve(calvo).irf(variables=rotemberg.variables), solve(rotemberg).irf(), 1e-8, 1e-10)


@pytest.mark.parametrize(("role", "stem"), [("pricing", "price"), ("import_pricing", "import")])
def test_rotemberg_in_small_open_equals_its_calvo_pricing(role, stem):
    calvo = solve(build("small_open", "gk_bgg"))
    keep, beta = calvo.parameters[f"calvo_{stem}"], calvo.parameters["discount_factor"]
    block = blocks.RotembergPricing(price_adjustment_cost=10 * keep / ((1 - keep) * (1 - beta * keep)))
    rotemberg = calvo.economy.replace(**{role: blocks.FlexiblePricing()}).replace(**{role: block})
    rotemberg = rotemberg.with_parameters({f"{stem}_indexation": calvo.parameters[f"{stem}_indexation"]})
    assert_close(solve(rotemberg).irf(), calvo.irf(variables=rotemberg.variables), 1e-7, 1e-10)


def test_a_bank_under_risk_shocks_keeps_the_targets_and_adds_a_spread():
    levels = solve(build("risk_shocks", "full").replace(lender=blocks.GKBank())).steady_state.to_series()
    assert levels.default_rate == pytest.approx(0.0055885693) and levels.loan_return > levels.deposit_return + 1e-4
    assert levels.bank_leverage * levels.bank_net_worth == pytest.approx(levels.loans)


def test_the_twin_follows_a_swap_and_is_the_flexible_economy():
    economy = build("credit_policy", "nu10").replace(borrower=blocks.BGGEntrepreneur()).add(blocks.AR1("risk"))
    with pytest.warns(SwapWarning, match="'rate_floor' is no longer"), pytest.warns(UnreadWarning, match="e_monetary"):
        flexible = economy.replace(pricing=blocks.FlexiblePricing(), policy=blocks.InflationPeg(), twin=None)
    assert float(solve(economy).steady_state.sel(variable="inflation")) == pytest.approx(1)
    names = ["output", "net_worth", "bank_leverage"]
    assert_close(
        solve(economy).irf(variables=[f"{name}_flex" for name in names]), solve(flexible).irf(variables=names), 1e-8
    )


@pytest.mark.parametrize(
    ("name", "variant"),
    [("risk_shocks", "full"), ("small_open", "gk_bgg"), ("credit_policy", "nu10"), ("firm_default", "base")],
)
def test_stochastic_volatility_attaches_to_every_process(name, variant):
    economy = build(name, variant)
    stems = [shock[2:] for shock in economy.shocks if "news" not in shock]
    volatile = economy.add(*map(blocks.StochasticVolatility, stems))
    assert len(volatile.shocks) == len(economy.shocks) + len(stems)
    assert_close(
        solve(volatile).irf(shocks=economy.shocks, variables=economy.variables), solve(economy).irf(), 1e-7, 1e-9
    )
