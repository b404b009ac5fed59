"""Races that hold steady-state targets equal, against closed forms and against separate calls of ``calibrate``."""

import math
import pickle

import numpy as np
import pytest

from econblocks import (
    ArgumentError,
    EconblocksWarning,
    Economy,
    EstimationError,
    SolutionError,
    SwapWarning,
    Target,
    analysis,
    blocks,
    compare,
    economies,
    estimation,
    solvers,
)
from support import solve

LEVERAGE = 2.4
SPREAD = 0.006
BORROWERS = {"BGG": blocks.BGGEntrepreneur, "collateral": blocks.CollateralBorrower, "fixed": blocks.FixedShareBorrower}
LEVERS = {
    "BGG": ("risk", "entrepreneur_survival"),
    "collateral": ("loan_to_value", "entrepreneur_discount_factor"),
    "fixed": ("loan_share", "finance_premium"),
}


@pytest.fixture(scope="module")
def rbc():
    return economies.rbc()


@pytest.fixture(scope="module")
def pair(rbc):
    return {name: rbc.replace(borrower=BORROWERS[name]()) for name in ("fixed", "collateral")}


def failure(entrants, **options):
    """The one error of a race, which must also have been a warning that names its entrant."""
    with pytest.warns(EconblocksWarning) as said:
        race = compare(entrants, **options)
    ((name, error),) = race.failures.items()
    assert [str(warning.message).split()[0] for warning in said] == [repr(name)]
    assert name not in race.solutions and name not in race.held
    return name, str(error)


@pytest.mark.slow
def test_six_financial_structures_end_with_the_same_leverage_and_spread():
    base = economies.new_keynesian()
    entrants = {
        f"{name}, {lender.__name__}": base.replace(borrower=borrower(), lender=lender())
        for name, borrower in BORROWERS.items()
        for lender in (blocks.DirectLender, blocks.GKBank)
    }
    race = compare(entrants, hold={"leverage": LEVERAGE, "credit_spread": SPREAD})
    levels = race.steady_state.sel(variable=["leverage", "credit_spread"])
    np.testing.assert_allclose(levels, [[LEVERAGE, SPREAD]] * 6, rtol=1e-9)
    for name, economy in entrants.items():
        first, second = LEVERS[name.partition(",")[0]]
        separate = solve(economy.calibrate(**{first: ("leverage", LEVERAGE), second: ("credit_spread", SPREAD)}))
        freed = {held.parameter: held.after for held in race.held[name].values()}
        assert freed == pytest.approx({first: separate.parameters[first], second: separate.parameters[second]})
        np.testing.assert_allclose(race.solutions[name].irf(6), separate.irf(6), atol=1e-9)
    # With no bank, the premium is the whole spread.
    assert race.held["fixed, DirectLender"]["credit_spread"].after == pytest.approx(math.exp(SPREAD))


def test_the_first_entrant_gives_the_value_and_the_race_reports_what_was_freed(pair):
    race = compare(pair, hold="leverage")
    # Leverage is 1 / (1 - m * discount_factor) under the collateral constraint, and 2.05 by default at a fixed share.
    loan_to_value = (1 - 1 / 2.05) / 0.99
    assert race.held["collateral"]["leverage"] == pytest.approx((2.05, True, "loan_to_value", 0.5, loan_to_value))
    assert f"2.05 by loan_to_value = {loan_to_value:.6g} (was 0.5)" in repr(race)
    panel = race.table("output").to_frame().loc["Parameters freed to hold targets equal"]
    assert panel.loc["loan_to_value", "collateral"] == pytest.approx(loan_to_value)
    assert pickle.loads(pickle.dumps(race.held)).keys() == pair.keys()


@pytest.mark.parametrize(
    "hold",
    [
        Target(lambda v: v.loans / (v.tobin_q * v.capital(-1)), 0.3, name="debt"),
        {"debt": Target(lambda v: v.loans / v.capital, 0.3, name="other")},
        {"debt": lambda v: v.loans / v.capital},
    ],
)
def test_a_formula_is_held(pair, hold):
    entrants = {"fixed": pair["fixed"].with_parameters(loan_share=0.3), "collateral": lambda: pair["collateral"]}
    assert compare(entrants, hold=hold).held["collateral"]["debt"].after == pytest.approx(0.3 / 0.99)


def test_a_parameter_is_named_for_all_or_for_one(rbc):
    entrants = {"a": rbc, "b": rbc.with_parameters(capital_share=0.4)}
    rate = {"rental_rate": 0.05}  # 1 / discount_factor - 1 + depreciation
    race = compare(entrants, hold=rate, free={"rental_rate": "depreciation"})
    assert race.parameters.sel(parameter="depreciation").values == pytest.approx([1.05 - 1 / 0.99] * 2)
    race = compare(entrants, hold=rate, free={"rental_rate": {"a": "discount_factor", "b": None}})
    assert race.held["a"]["rental_rate"].after == pytest.approx(1 / 1.025)
    assert not race.held["b"]["rental_rate"].is_equal and "not held" in repr(race)


def test_an_entrants_own_target_is_reused_or_gives_way(rbc):
    own = rbc.calibrate(depreciation=("rental_rate", 0.04))
    reused = compare({"own": own}, hold={"rental_rate": 0.05})
    assert reused.held["own"]["rental_rate"][2:] == pytest.approx(("depreciation", 1.04 - 1 / 0.99, 1.05 - 1 / 0.99))
    other = compare({"own": own}, hold={"rental_rate": 0.05}, free={"rental_rate": "discount_factor"})
    solution = other.solutions["own"]
    assert list(solution.economy.targets) == ["discount_factor"]
    assert solution.parameters["discount_factor"] == pytest.approx(1 / (0.01 + 1 / 0.99))


def test_the_parameter_that_a_race_is_about_is_not_freed(pair):
    loose = pair["collateral"].with_parameters(loan_to_value=0.7)
    name, message = failure({"tight": pair["collateral"], "loose": loose}, hold="leverage")
    assert name == "loose" and "No parameter moves it among entrepreneur_discount_factor" in message


def test_a_quantity_that_is_a_parameter_is_set(rbc, pair):
    race = compare({"fixed": pair["fixed"]}, hold={"finance_premium": 1.007})
    levels = race.solutions["fixed"].steady_state
    assert float(levels.sel(variable="capital_return")) == pytest.approx(1.007 / 0.99)


def test_a_target_does_not_take_over_a_parameter_of_its_name(rbc):
    rival = rbc.add(blocks.Definition("gap", lambda v: v.hours - v.hours_target, parameters={"hours_target": 0.2}))
    race = compare({"a": rival}, hold={"hours": 0.45}, free={"hours": "labor_disutility"})
    assert float(race.solutions["a"].steady_state.sel(variable="gap")) == pytest.approx(0.25)


def test_several_solvers_share_one_calibration(pair):
    methods = {"first": solvers.Perturbation(), "second": solvers.Perturbation(2)}
    race = compare(pair["fixed"], solver=methods, hold={"leverage": 4})
    assert [race.held[name]["leverage"].after for name in methods] == pytest.approx([0.75, 0.75])


def test_an_entrant_that_cannot_be_held_is_named(rbc, pair):
    fixed = {"fixed": pair["fixed"]}
    name, message = failure({**fixed, "plain": rbc}, hold="leverage")
    assert name == "plain" and "has no leverage" in message and "{'leverage': {'plain': None}}" in message
    let_off = compare({"plain": rbc, **fixed}, hold="leverage", free={"leverage": {"plain": None}})
    assert str(let_off.held["plain"]["leverage"]) == "not held"
    name, message = failure({**fixed, "plain": rbc}, hold={"gap": lambda v: v.capital_return - v.loan_return})
    assert name == "plain" and "gap is 0, not 0.003017. No parameter moves it" in message
    name, message = failure(pair, hold="leverage", free={"leverage": "loan_share"})
    assert name == "collateral" and "no parameter 'loan_share'" in message
    with pytest.raises(SolutionError, match=r"'fixed' failed.*must be above 1"):
        compare(fixed, hold={"leverage": 0.8})
    with pytest.raises(SolutionError, match="independently"):
        compare(fixed, hold={"leverage": 3, "debt": Target(lambda v: v.loans / v.capital, 0.4, name="debt")})


@pytest.mark.slow
def test_a_value_beyond_a_parameters_bounds_is_not_reached(pair):
    # A loan-to-value ratio below one keeps leverage below 1 / (1 - 0.99).
    name, message = failure(pair, hold={"leverage": 150})
    assert name == "collateral" and "does not reach leverage = 150 by freeing loan_to_value" in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hold": "levrage"}, "Did you mean 'leverage'"),
        ({"hold": "leverage"}, "in 'plain', which has no leverage"),
        ({"hold": ["hours", Target("hours", 0.3)]}, "twice"),
        ({"hold": 2.0}, "names or targets"),
        ({"hold": [lambda v: v.hours]}, "needs a name"),
        ({"hold": {"hours": "high"}}, "finite number"),
        ({"free": {"hours": "habit"}}, "needs hold"),
        ({"hold": "hours", "free": "habit"}, "must be a dict"),
        ({"hold": "hours", "free": {"output": "habit"}}, "no held quantity 'output'"),
        ({"hold": "hours", "free": {"hours": "habbit"}}, "Did you mean 'habit'"),
        ({"hold": "hours", "free": {"hours": {"plane": "habit"}}}, "Did you mean 'plain'"),
        ({"hold": "hours", "free": {"hours": 3}}, "a parameter's name"),
    ],
)
def test_slips_are_refused(rbc, pair, options, words):
    with pytest.raises(ArgumentError, match=words):
        compare({"plain": rbc, **pair}, **options)


@pytest.mark.slow
def test_targets_hold_at_the_estimates(rbc, pair):
    data = solve(pair["collateral"]).simulate(80, seed=0, variables=["output"])
    priors = {"discount_factor": estimation.Prior("beta", 0.985, 0.001)}
    patient = pair | {"collateral": pair["collateral"].with_parameters(entrepreneur_discount_factor=0.95), "plain": rbc}
    with pytest.warns(EconblocksWarning, match="'plain' failed"):
        race = analysis.compare_fit(patient, data, priors=priors, hold={"leverage": LEVERAGE})
    discount_factor = race.estimates["collateral"].solution.parameters["discount_factor"]
    assert discount_factor < 0.989 and list(race.failures) == ["plain"]
    assert race.held["collateral"]["leverage"].after == pytest.approx((1 - 1 / LEVERAGE) / discount_factor)
    assert "loan_to_value" in str(race.table())

    priors = {"loan_share": estimation.Prior("beta", 0.5, 0.1)}
    for free in (None, {"leverage": "loan_share"}):
        with pytest.raises(EstimationError, match="'loan_share' has a prior"):
            analysis.compare_fit({"fixed": pair["fixed"]}, data, priors=priors, hold="leverage", free=free)


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["hours", "output"])
def test_the_parameter_that_moves_least_else_is_freed(rbc, quantity):
    base = rbc.with_parameters(labor_disutility=6.0)
    race = compare({"base": base, "taxed": base.with_parameters(labor_tax=0.3)}, hold=quantity)
    # The tax and the weight on labour enter labour supply only as their ratio.
    held = race.held["taxed"][quantity]
    assert (held.parameter, held.after) == ("labor_disutility", pytest.approx(0.7 * 6.0))


@pytest.mark.slow
def test_a_parameter_that_crosses_one_is_warned_of(rbc, pair):
    with pytest.warns(SwapWarning, match=r"'a', discount_factor goes from 0\.99 to 1\.002, which is above one") as said:
        race = compare({"a": rbc}, hold={"real_rate": 1 / 1.002})
    assert race.held["a"]["real_rate"].after == pytest.approx(1.002) and said[0].filename == __file__
    premium = {"premium": Target(lambda v: v.capital_return / v.loan_return, 0.9995, name="premium")}
    for fixed in (pair["fixed"], pair["fixed"].with_parameters(finance_premium=1)):
        with pytest.warns(SwapWarning, match=r"finance_premium goes from .* to 0\.9995, which is below one"):
            compare({"a": fixed}, hold=premium)
    # The value itself was asked for.
    compare({"a": pair["fixed"]}, hold={"finance_premium": 0.9995})


@pytest.mark.slow
def test_a_parameter_that_changes_sign_or_moves_far_unasked_is_warned_of(rbc, pair):
    with pytest.warns(SwapWarning, match=r"loan_share goes from 0\.6 to 0\.05, which differs by a factor of 12"):
        compare({"a": pair["fixed"].with_parameters(loan_share=0.6)}, hold={"leverage": 1 / 0.95})
    compare({"a": pair["fixed"]}, hold={"leverage": 1 / 0.95}, free={"leverage": "loan_share"})
    shifted = rbc.add(blocks.Definition("gap", lambda v: v.tfp + v.shift, parameters={"shift": 0.2}))
    with pytest.warns(SwapWarning, match=r"from 0\.2 to -0\.3, which changes its sign"):
        compare({"a": shifted}, hold={"gap": 0.7}, free={"gap": "shift"})


def test_a_gross_and_a_net_rate_are_not_held_at_one_value():
    with pytest.raises(ArgumentError, match="gross rate in one economy"):
        compare({"net": economies.new_keynesian(), "gross": economies.firm_default()}, hold="credit_spread")


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["hours", "output"])
def test_a_twin_does_not_change_what_is_freed(quantity):
    plain = economies.new_keynesian()
    found = []
    for base in (plain, plain.add(blocks.FlexiblePriceTwin())):
        race = compare({"base": base, "banks": base.replace(lender=blocks.GKBank())}, hold=quantity)
        assert [own[quantity].parameter for own in race.held.values()] == ["labor_disutility"] * 2
        found.append(race.held["banks"][quantity].after)
    assert found[0] == pytest.approx(found[1])


@pytest.mark.slow
def test_hours_are_held_by_one_parameter_beside_other_targets():
    base = economies.new_keynesian()
    entrants = {name: base.replace(borrower=BORROWERS[name]()) for name in ("BGG", "collateral")}
    race = compare(entrants, hold={"leverage": 2.0, "credit_spread": 0.005, "hours": 0.25})
    for name, own in race.held.items():
        assert [held.parameter for held in own.values()] == [*LEVERS[name], "labor_disutility"]


@pytest.mark.slow
def test_world_output_is_held_by_one_countrys_weight_on_labour():
    world = economies.two_country()
    with pytest.warns(SwapWarning, match="moves one sector alone"):
        race = compare({"a": world, "b": world.replace(**{"home.borrower": blocks.BGGEntrepreneur()})}, hold="output")
    (parameter,) = {own["output"].parameter for own in race.held.values()}
    assert parameter.endswith("labor_disutility")


@pytest.mark.slow
def test_a_friction_that_is_calibrated_away_is_warned_of():
    base = economies.new_keynesian()
    banks = base.replace(lender=blocks.GKBank())
    policy = {"banks": banks, "policy": banks.add(blocks.CreditPolicy(credit_policy_mean=0.1))}
    with pytest.warns(SwapWarning, match=r"credit_policy_mean goes from 0\.1 to .* is zero.*free="):
        compare(policy, hold="credit_spread")
    wedge = {"base": base, "wedge": base.replace(lender=blocks.RiskNeutralLender(spread_wedge=1.005))}
    with pytest.warns(SwapWarning, match=r"spread_wedge goes from 1\.005 to 1, which is one"):
        compare(wedge, hold="credit_spread")
    compare(wedge, hold="credit_spread", free={"credit_spread": {"wedge": "spread_wedge"}})


@pytest.mark.slow
def test_a_value_given_to_one_entrant_is_not_overridden_in_silence(pair):
    entrants = pair | {"collateral": pair["collateral"].with_parameters(loan_to_value=0.7)}
    with pytest.warns(SwapWarning, match=r"loan_to_value goes from 0\.7 .* this entrant was given"):
        compare(entrants, hold="leverage")
    compare(entrants, hold="leverage", free={"leverage": {"collateral": "loan_to_value"}})


@pytest.mark.slow
def test_a_common_parameter_that_only_some_entrants_free_is_warned_of(rbc):
    entrants = {"a": rbc, "b": rbc.with_parameters(labor_tax=0.2)}
    with pytest.warns(SwapWarning, match=r"'a', labor_disutility goes .* not freed in 'b'"):
        compare(entrants, hold={"hours": 0.3}, free={"hours": {"b": "labor_tax"}})


@pytest.mark.slow
def test_a_spread_that_vanishes_unasked_is_warned_of(pair):
    ratio = Target(lambda v: v.capital_return / v.loan_return, 1.0001, name="ratio")
    with pytest.warns(SwapWarning, match=r"finance_premium goes .* to 1\.0001, which takes .* to about zero"):
        compare({"a": pair["fixed"].with_parameters(finance_premium=1.005)}, hold=ratio)


@pytest.mark.slow
def test_a_banks_spread_that_is_calibrated_away_is_told():
    base = economies.risk_shocks()
    with pytest.warns(SwapWarning, match="takes bank_asset_value to about zero"):
        compare({"base": base, "banks": base.replace(lender=blocks.GKBank())}, hold=["credit_spread"])


@pytest.mark.slow
def test_a_share_that_holds_a_second_level_is_warned_of(rbc):
    entrants = {"a": rbc, "b": rbc.with_parameters(rent_financing=1.1)}
    with pytest.warns(SwapWarning, match=r"'b', capital_share goes from .* not only the economy's scale"):
        compare(entrants, hold=["output", "hours"])
    race = compare(entrants, hold=["output", "hours"], free={"output": "tfp_mean"})
    # Output per hour is proportional to (tfp / wedge ** share) ** (1 / (1 - share)).
    assert race.held["b"]["output"].after == pytest.approx(1.1 ** rbc.parameters["capital_share"], rel=1e-8)


@pytest.mark.slow
def test_holding_that_moves_output_far_is_warned_of():
    base = economies.new_keynesian()
    entrants = {name: base.replace(borrower=BORROWERS[name]()) for name in ("BGG", "collateral")}
    debt = {"debt": lambda v: v.loans / v.output}
    compare(entrants, hold=debt)
    with pytest.warns(SwapWarning, match="'BGG', capital_share goes .* takes steady-state output") as said:
        race = compare({"banks": base.replace(lender=blocks.GKBank()), "BGG": entrants["BGG"]}, hold=debt)
    direct = entrants["BGG"].with_parameters(capital_share=race.held["BGG"]["debt"].after)
    before, after = (float(solve(each).steady_state.sel(variable="output")) for each in (entrants["BGG"], direct))
    assert f"from {before:.3g} to {after:.3g}" in str(said[0].message)


@pytest.mark.slow
def test_a_scale_that_was_asked_for_is_not_warned_of(rbc):
    levels = solve(rbc).steady_state
    hours = 3 * float(levels.sel(variable="hours"))
    race = compare({"a": rbc}, hold={"hours": hours}, free={"hours": "labor_disutility"})
    output = race.steady_state.sel(economy="a", variable="output")
    assert float(output) == pytest.approx(3 * float(levels.sel(variable="output")))


@pytest.mark.slow
def test_without_an_output_the_median_level_is_watched():
    economy = Economy(
        share=blocks.Definition("share", lambda v: v.saving * v.noise, parameters={"saving": 0.6}, unit="share"),
        stock=blocks.Definition("stock", lambda v: 1 / (1 - v.share)),
        flow=blocks.Definition("flow", lambda v: 0.3 * v.stock),
        noise=blocks.AR1("noise"),
    )
    # The stock goes from 1 / 0.4 to 1 / 0.05.
    with pytest.warns(SwapWarning, match="multiplies the median steady-state level by 8"):
        compare({"a": economy}, hold={"share": 0.95}, free={"share": "saving"})


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, 0.55])
def test_the_manuals_debt_ratio_is_held_by_the_borrowers(value):
    base = economies.new_keynesian()
    entrants = {name: base.replace(borrower=BORROWERS[name]()) for name in ("BGG", "collateral")}

    def debt(v):
        return v.loans / v.capital

    race = compare(entrants, hold={"debt": debt} if value is None else [Target(debt, value, name="debt")])
    for name, own in race.held.items():
        assert own["debt"].parameter in LEVERS[name]
