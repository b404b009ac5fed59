"""Values and targets survive swaps while their ports exist, and the user is told when one does not."""

import pytest

from econblocks import (
    Block,
    Economy,
    Eq,
    Input,
    Output,
    Parameter,
    ParameterError,
    SwapWarning,
    Target,
    UnreadWarning,
    blocks,
    estimation,
)
from support import read_text, solve
from support.swaps import assert_same_economy, ready, told

BASE = ready("new_keynesian")


def level(economy, name):
    return float(solve(economy).steady_state.sel(variable=name))


def test_the_latest_value_survives_any_series_of_swaps():
    first = BASE.replace(household=blocks.Household(habit=0.5, discount_factor=0.995))
    second = first.replace(household=blocks.TwoAgentHousehold())
    assert (second.parameters["habit"], second.parameters["discount_factor"]) == (0.5, 0.995)
    without_habit, _ = told(lambda: first.replace(household=blocks.GHHHousehold()))
    back, _ = told(lambda: without_habit.replace(household=blocks.Household()))
    assert_same_economy(back, first)
    assert second.with_parameters(habit=0.3).replace(household=blocks.Household()).parameters["habit"] == 0.3
    assert second.replace(household=blocks.Household(habit=0.2)).parameters["habit"] == 0.2


def test_a_process_that_is_swapped_keeps_what_the_new_one_does_not_say():
    values = BASE.replace(tfp=blocks.AR1("tfp", std=0.02)).parameters
    assert (values["tfp_persistence"], values["tfp_std"]) == (0.95, 0.02)


def test_a_value_for_an_input_survives():
    costly = BASE.replace(producer=blocks.Producer(fixed_cost=0.05))
    assert_same_economy(costly.replace(producer=blocks.Producer()), costly)


def test_a_value_that_the_new_block_refuses_is_not_forced_on_it():
    with pytest.warns(
        SwapWarning, match="'monetary_std' stays at 0.0025, but AR1 measures it in levels and not in logs"
    ):
        levels = BASE.replace(monetary=blocks.AR1("monetary", transform="level", mean=-0.5))
    with pytest.warns(SwapWarning, match=r"'monetary_mean' goes from -0\.5 to 1"):
        assert levels.replace(monetary=blocks.AR1("monetary", std=0.002)).parameters["monetary_mean"] == 1


def test_a_constant_gets_back_the_mean_and_the_target_of_its_process():
    assert ready("credit_uncertainty").remove("risk").parameters["risk"] == 0.3
    taxed = BASE.add(blocks.AR1("labor_tax", mean=0.2))
    with pytest.warns(SwapWarning, match=r"'labor_tax' goes from 0\.2 to 0\. To keep it"):
        assert_same_economy(taxed.remove("labor_tax"), BASE)
    assert "tfp" not in BASE.remove("tfp").parameters
    calm, _ = told(lambda: ready("risk_shocks").remove("risk"))
    assert level(calm, "default_rate") == pytest.approx(0.0055885693)


def test_a_new_blocks_value_for_a_driven_constant_is_the_mean_of_its_process():
    swapped = ready("credit_uncertainty").replace(borrower=blocks.BGGEntrepreneur(contract="threshold", risk=0.22))
    assert level(swapped, "risk") == pytest.approx(0.22)


def test_another_default_and_another_unit_are_told():
    banks = BASE.replace(lender=blocks.GKBank()).add(blocks.WorkingCapital())
    with pytest.warns(SwapWarning, match=r"'divertible' goes from 0\.381 to 0\.119 in TwoLoanBank"):
        banks.replace(lender=blocks.TwoLoanBank())
    with pytest.warns(SwapWarning, match=r"'labor_disutility' stays at 3\.409, but GHHHousehold measures it in goods"):
        ready("credit_policy").replace(household=blocks.GHHHousehold())
    calibrated = ready("rbc").calibrate(labor_disutility=("hours", 0.3))
    assert level(calibrated.replace(household=blocks.GHHHousehold()), "hours") == pytest.approx(0.3)


def test_targets_outlive_the_block_that_brought_them():
    base = ready("firm_default")
    assert_same_economy(base.replace(household=blocks.GHHHousehold()), base)
    twice = base.replace(household=blocks.Household()).replace(household=blocks.TwoAgentHousehold())
    assert level(twice, "hours") == pytest.approx(1)
    medium = ready("risk_shocks")
    assert_same_economy(medium.replace(producer=blocks.Producer()), medium)


def test_a_target_that_was_taken_over_gives_way_to_the_user():
    base = ready("firm_default")
    with pytest.warns(SwapWarning, match="'hours_target' = 1, which set 'labor_disutility', is dropped"):
        by_block = base.replace(household=blocks.GHHHousehold(labor_disutility=0.4))
    with pytest.warns(SwapWarning, match="releases the target 'hours_target'"):
        by_value = base.replace(household=blocks.GHHHousehold()).with_parameters(labor_disutility=0.4)
    assert_same_economy(by_block, by_value)
    assert by_block.parameters["labor_disutility"] == 0.4
    own = base.replace(household=blocks.GHHHousehold().calibrate(labor_disutility=("hours", 0.8)))
    assert level(own, "hours") == pytest.approx(0.8)


def test_one_quantity_is_not_targeted_twice():
    first = BASE.replace(lender=blocks.GKBank().calibrate(divertible=("bank_leverage", 5)))
    second = first.replace(lender=blocks.GKBank().calibrate(bank_survival=("bank_leverage", 4.5)))
    assert list(second.targets) == ["bank_survival"]
    assert level(second, "bank_leverage") == pytest.approx(4.5)


def test_the_economys_target_comes_before_a_new_blocks_value_and_says_so():
    calibrated = BASE.calibrate(labor_disutility=("hours", 0.3))
    with pytest.warns(SwapWarning, match="'hours_target' still sets 'labor_disutility'"):
        assert level(calibrated.replace(household=blocks.Household(labor_disutility=2)), "hours") == pytest.approx(0.3)


def test_a_target_rests_while_its_quantity_is_missing():
    both = BASE.replace(borrower=blocks.BGGEntrepreneur(), lender=blocks.GKBank())
    both = both.calibrate(divertible=Target("loan_rate", 1.019))
    with pytest.warns(SwapWarning, match=r"the economy has no 'loan_rate', and divertible is now 0\.381"):
        equity = both.replace(borrower=blocks.EquityIssuer())
    assert_same_economy(equity, BASE.replace(lender=blocks.GKBank()))
    again, said = told(lambda: equity.replace(borrower=blocks.BGGEntrepreneur()))
    assert level(again, "loan_rate") == pytest.approx(1.019) and "'loan_rate_target'" in said
    settled = equity.with_parameters(divertible=0.3).replace(borrower=blocks.BGGEntrepreneur())
    assert settled.parameters["divertible"] == 0.3


@pytest.mark.parametrize("role", ["household", "policy", "tfp"])
def test_a_countrys_own_block_can_be_put_back(role):
    world = ready("two_country").with_parameters(home_taylor_inflation=3)
    other = {"household": blocks.GHHHousehold(), "policy": blocks.InflationPeg(), "tfp": blocks.AR1("preference")}
    away, _ = told(lambda: world.replace(**{f"home.{role}": other[role]}))
    back, _ = told(lambda: away.replace(**{f"home.{role}": world.blocks["home"].blocks[role]}))
    assert back.variables == world.variables and back.shocks == world.shocks
    assert dict(back.parameters) == dict(world.parameters)


def test_a_countrys_own_block_comes_back_with_its_target():
    bank = blocks.GKBank().calibrate(divertible=("bank_leverage", 5))
    world = ready("two_country").replace(**{"home.lender": bank})
    away, _ = told(lambda: world.replace(**{"home.lender": blocks.DirectLender()}))
    back = away.replace(**{"home.lender": world.blocks["home"].blocks["lender"]})
    assert back.parameters["home_bank_leverage_target"] == 5 and list(back.targets) == ["home_divertible"]


def test_a_target_that_comes_back_keeps_the_value_that_the_economy_gave_it():
    base = ready("small_open")
    assert dict(base.replace(lender=base.blocks["lender"]).parameters) == dict(base.parameters)
    away, _ = told(lambda: base.replace(lender=blocks.DirectLender()))
    assert dict(away.replace(lender=base.blocks["lender"]).parameters) == dict(base.parameters)


def test_a_process_comes_back_with_the_target_of_its_mean():
    base = ready("risk_shocks", "cee")
    away, _ = told(lambda: base.replace(government=blocks.Government()))
    back, said = told(lambda: away.replace(government=blocks.PublicPurchases()))
    assert set(back.targets) == set(base.targets) and "'government_share' is back" in said


def test_the_mean_of_one_variable_is_not_that_of_another():
    shares = BASE.with_parameters(government_mean=0.25)
    process = blocks.AR1("government_spending", stem="government")
    for purchases, expected in (
        (blocks.PublicPurchases(government_spending=0.1), 0.1),
        (blocks.PublicPurchases(), 0.2),
    ):
        swapped, _ = told(lambda purchases=purchases: shares.replace(government=purchases, spending=process))
        assert level(swapped, "government_spending") == pytest.approx(expected)


def test_an_input_takes_the_target_of_its_processs_mean():
    assert level(BASE.calibrate(tfp_mean=("output", 1.5)).remove("tfp"), "output") == pytest.approx(1.5)


def test_a_value_that_gives_way_to_a_block_is_told():
    with pytest.warns(UnreadWarning, match="0.8 for the wedge 'wage_marginal_cost' is not used"):
        BASE.with_parameters(wage_marginal_cost=0.8).add(blocks.UnionWages())
    wedged = BASE.replace(lender=blocks.RiskNeutralLender(spread_wedge=1.01))
    with pytest.warns(UnreadWarning, match="1.01 for the wedge 'spread_wedge' is not used"):
        wedged.add(fee=blocks.Definition("spread_wedge", lambda v: 1.002, inline=True))
    ruled = BASE.add(blocks.Definition("labor_tax", lambda v: 0.1 * v.output))
    with pytest.warns(SwapWarning, match="labor_tax=0.2 is not used"):
        ruled.replace(household=blocks.Household(labor_tax=0.2))


class LaborTax(Block):
    labor_tax = Parameter(0.25)
    wage = Input()
    revenue = Output()

    def equations(self):
        yield "revenue", Eq(self.revenue, self.labor_tax * self.wage)


def test_a_tax_leaves_with_its_block():
    taxed = BASE.add(tax=LaborTax(labor_tax=0.3)).replace(tax=LaborTax())
    assert taxed.parameters["labor_tax"] == 0.3
    with pytest.warns(SwapWarning, match=r"'labor_tax' goes from 0\.3 to 0"):
        untaxed = taxed.remove("tax")
    assert_same_economy(untaxed.replace(household=blocks.Household()), BASE)
    with pytest.warns(SwapWarning, match=r"'labor_tax' stays at 0\.4 without its block"):
        taxed.with_parameters(labor_tax=0.4).remove("tax")


def test_a_driven_parameter_that_changes_is_told():
    class LaxBank(blocks.GKBank):
        divertible = Parameter(0.3)

    driven = BASE.replace(lender=blocks.GKBank()).add(blocks.AR1("divertible"))
    with pytest.warns(SwapWarning, match=r"'divertible_mean' goes from 0\.381 to 0\.3 in LaxBank"):
        driven.replace(lender=LaxBank())


def test_a_process_with_another_stem_keeps_its_values():
    with pytest.warns(SwapWarning, match="'e_government' is now 'e_government_share'"):
        values = BASE.replace(spending=blocks.AR1("government_share", std=0.02)).parameters
    assert (values["government_share_persistence"], values["government_share_std"]) == (0.97, 0.02)


def test_a_process_that_takes_a_files_variable_tells_of_its_level_and_of_the_old_shock(tmp_path):
    text = "var y g; varexo e; model; y = 0.5*y(+1) + g; [name='law'] g = 0.02 + 0.8*g(-1) + e; end;"
    economy = read_text(tmp_path, text + " shocks; var e; stderr 0.01; end;").economy
    _, said = told(lambda: economy.replace_equations({"law": blocks.AR1("g", transform="level")}))
    assert "'g' now rests at 0," in said and "The shock 'e' " in said
    _, said = told(lambda: economy.replace_equations({"law": blocks.AR1("g", mean=0.1).rename(shock="e")}))
    assert not said


def test_a_prior_whose_parameter_becomes_a_process_is_missed():
    estimated = Economy(BASE.blocks, parameters={"habit": 0.7}, priors={"habit": estimation.Prior("beta", 0.5, 0.1)})
    with pytest.warns(SwapWarning, match="priors of 'habit' are not used"):
        estimated.add(blocks.AR1("habit"))


def test_a_value_for_an_input_that_no_block_takes_now_is_told():
    with pytest.warns(SwapWarning, match=r"1\.2 for the input 'investment_efficiency' is no longer used"):
        BASE.with_parameters(investment_efficiency=1.2).replace(capital=blocks.CapitalAdjustmentCost())
    with pytest.warns(SwapWarning, match=r"0\.3 for the input 'labor_tax' is no longer used"):
        BASE.with_parameters(labor_tax=0.3).add(blocks.Definition("labor_tax", lambda v: 0.1 * v.output))
    assert BASE.with_parameters(labor_tax=0.3).add(blocks.AR1("labor_tax")).parameters["labor_tax_mean"] == 0.3


def test_a_process_on_a_parameter_that_a_block_frees_gets_the_remedy():
    banks = BASE.replace(lender=blocks.GKBank().calibrate(divertible=("bank_leverage", 5)))
    with pytest.raises(ParameterError, match=r"First calibrate\(divertible=None\)"):
        banks.add(blocks.AR1("divertible"))
    assert "e_divertible" in banks.calibrate(divertible=None).add(blocks.AR1("divertible")).shocks
