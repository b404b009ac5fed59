"""What a swap changed. Expected values are closed forms, or follow from how each economy is built."""

import math
import pickle

import pytest

from econblocks import ArgumentError, Economy, Eq, Sector, Target, blocks, economies, estimation
from econblocks.analysis.changes import changes_between
from support import read_text, toy

MODEL = """
var y x gap; varexo e u; parameters rho mean;
rho = 0.6; mean = {mean};
model;
[name='supply'] y = {weight} * x + 3 + u;
[name='driver'] x = (1 - rho) * mean + rho * x(-1) + e;
[name='gap'] gap = y - {weight} * x - 3;
end;
shocks; var e; stderr 0.1; var u; stderr 0.2; end;
"""


@pytest.fixture(scope="module")
def rbc():
    return economies.rbc()


@pytest.fixture(scope="module")
def keynesian():
    return economies.new_keynesian()


def test_an_economy_built_twice_does_not_differ(rbc):
    changes = changes_between(rbc, economies.rbc())
    assert not changes and repr(changes) == "Nothing differs." and changes.to_frame().empty
    assert "Nothing differs." in changes._repr_html_()
    with pytest.raises(ArgumentError, match="Call it"):
        changes_between(economies.rbc, rbc)


def test_ratios_are_those_of_the_closed_form(rbc):
    base = rbc.with_parameters(capital_share=0.3, discount_factor=0.98, depreciation=0.02)
    changes = changes_between(base, base.with_parameters(depreciation=0.05))
    assert dict(changes.parameters) == {"depreciation": ("changed", 0.02, 0.05, "")}
    assert not (changes.blocks or changes.shocks or changes.targets or changes.missing)
    capital = [0.3 / (1 / 0.98 - 1 + depreciation) for depreciation in (0.02, 0.05)]
    assert changes.steady_state["capital / output"][1:3] == pytest.approx(capital)
    assert changes.steady_state["investment / output"][1:3] == pytest.approx([0.02 * capital[0], 0.05 * capital[1]])
    assert "real_rate" not in changes.steady_state and "output" in changes.steady_state
    assert changes.to_frame().loc[("parameters", "depreciation"), "after"] == 0.05
    assert "7.424 -> 4.261; -43%" in str(changes)
    assert pickle.loads(pickle.dumps(changes)) == changes


def test_money_is_neutral_under_flexible_prices(keynesian):
    flexible = keynesian.replace(pricing=blocks.FlexiblePricing())
    changes = changes_between(keynesian, flexible)
    assert changes.blocks["pricing"][:3] == ("changed", "CalvoPricing", "FlexiblePricing")
    assert list(changes.shocks) == ["e_monetary"] and not changes.steady_state
    assert changes.shocks["e_monetary"].after == ("inflation", "policy_rate")
    assert "e_monetary  no longer moves output, consumption" in str(changes)
    assert "now moves output, consumption" in changes_between(flexible, keynesian).shocks["e_monetary"].note


@pytest.mark.filterwarnings("ignore::econblocks.EconblocksWarning")
def test_a_process_that_nothing_reads_is_named(rbc):
    idle = rbc.add(blocks.AR1("sunshine"))
    assert changes_between(rbc, idle).shocks["e_sunshine"] == ("added", None, (), "no equilibrium block reads it")
    cut_off = rbc.replace(producer=blocks.Producer().rename(tfp="other_tfp"))
    changes = changes_between(rbc, cut_off)
    assert "no equilibrium block reads it any more" in changes.shocks["e_tfp"].note
    assert changes.blocks["producer"][1:3] == ("Producer with tfp = tfp", "Producer with tfp = other_tfp")


@pytest.mark.parametrize("unit", [1e-11, 1.0, 1e9])
def test_a_lost_effect_is_weighed_in_any_units(unit):
    def economy(weight):
        return toy("e u", x=lambda v: (v.x, unit * (2 + weight * v.e + 4 * v.u)), y=lambda v: (v.y, v.x(-1) / unit))

    changes = changes_between(economy(3), economy(0))
    # 3 ** 2 / (3 ** 2 + 4 ** 2)
    assert changes.shocks["e"][:3] == ("changed", ("x", "y"), ())
    assert "was 36% of the variance" in changes.shocks["e"].note
    assert list(changes.shocks) == ["e"] and changes.blocks["toy"].note == "differs in 'x'"


def test_a_shock_that_loses_most_of_its_effect_is_listed():
    def economy(weight, other=4):
        return toy("e u", x=lambda v: (v.x, 2 + weight * v.e + other * v.u))

    # 5 ** 2 / (5 ** 2 + 4 ** 2) and 0.6 ** 2 / (0.6 ** 2 + 4 ** 2)
    assert changes_between(economy(5), economy(0.6)).shocks["e"].note == "weaker: 61% -> 2% of the variance of x"
    assert changes_between(economy(0.6), economy(5)).shocks["e"].note == "stronger: 2% -> 61% of the variance of x"
    assert not changes_between(economy(5), economy(3)).shocks
    assert "e" not in changes_between(economy(5), economy(5, other=40)).shocks


@pytest.mark.slow
def test_each_prefixed_sector_has_its_own_figures(rbc):
    country = Sector(**rbc.blocks)
    world = Economy(home=country.prefixed("h_"), foreign=country.prefixed("f_"))
    world = world.with_parameters(h_capital_share=0.3, h_discount_factor=0.98, h_depreciation=0.02)
    figures = changes_between(world, world.with_parameters(h_discount_factor=0.97)).steady_state
    capital = [0.3 / (1 / discount_factor - 1 + 0.02) for discount_factor in (0.98, 0.97)]
    assert figures["h_capital / h_output"][1:3] == pytest.approx(capital)
    assert figures["h_real_rate"][1:3] == pytest.approx([1 / 0.98, 1 / 0.97])
    assert all(name.startswith("h_") for name in figures)


@pytest.mark.slow
def test_a_countrys_bank_shows_beside_the_worlds_aggregates():
    world = economies.two_country()
    figures = changes_between(world, world.replace(**{"home.lender": blocks.GKBank()})).steady_state
    assert {"output", "home_output", "foreign_output"} <= figures.keys() and len(figures) <= 20
    assert figures["home_bank_leverage"].kind == "added" and "foreign_credit_spread" not in figures
    assert figures["home_credit_spread"].before == 0 < figures["home_credit_spread"].after


def test_a_variable_that_moves_far_shows_beside_the_usual_names(rbc):
    reports = [blocks.Definition(f"wear{k}", lambda v, k=k: v.depreciation**k) for k in range(1, 6)]
    base = rbc.add(*reports).with_parameters(depreciation=0.02)
    figures = changes_between(base, base.with_parameters(depreciation=0.05)).steady_state
    assert figures["wear2"][1:3] == pytest.approx([0.02**2, 0.05**2]) and "output" in figures
    assert "wear1" not in figures and "also far: wear1" in figures["wear2"].note and "wage" not in str(figures)


def test_targets_and_what_they_set(rbc):
    def calibrated(rate):
        return rbc.calibrate(discount_factor=Target("real_rate", rate))

    low, high = calibrated(1.02), calibrated(1.03)
    changes = changes_between(low, high)
    assert dict(changes.targets) == {"discount_factor": ("changed", "real_rate = 1.02", "real_rate = 1.03", "")}
    assert changes.parameters["discount_factor"][1:3] == pytest.approx([1 / 1.02, 1 / 1.03])
    assert changes_between(low, calibrated(1.02000001)).targets["discount_factor"].after == "real_rate = 1.02000001"
    assert changes_between(rbc, low).targets["discount_factor"].kind == "added"
    assert "dropped: real_rate = 1.02" in str(changes_between(low, rbc))
    assert "discount_factor" not in changes_between(low, low.with_parameters(depreciation=0.04)).parameters


def test_a_sector_goes_by_its_parts_with_its_shock_prior_and_observable(rbc):
    prior = estimation.Prior("gamma", 0.01, 0.005)
    roles = dict(rbc.blocks) | {"drivers": Sector(quality=blocks.AR1("capital_quality"))}
    base = Economy(roles, priors={"capital_quality_std": prior}, observables=["output", "capital_quality"])
    changes = changes_between(base, Economy(rbc.blocks, observables=["output"]))
    assert dict(changes.blocks) == {"drivers.quality": ("dropped", "AR1", None, "")}
    assert changes.shocks["e_capital_quality"].kind == "dropped"
    assert dict(changes.priors) == {"capital_quality_std": ("dropped", prior, None, "")}
    assert list(changes.observables) == ["capital_quality"]


def test_a_file_shows_its_equations_and_the_levels_that_move_most(tmp_path):
    base = read_text(tmp_path, MODEL.format(mean=2, weight=0.7)).economy
    other = read_text(tmp_path, MODEL.format(mean=5, weight=0.7)).economy
    changes = changes_between(base, other)
    assert list(changes.steady_state) == ["x", "y"] and not changes.blocks
    assert changes.steady_state["y"][1:3] == pytest.approx([4.4, 6.5])
    edited = read_text(tmp_path, MODEL.format(mean=2, weight=0.9)).economy
    assert [change.note for change in changes_between(base, edited).blocks.values()] == ["differs in 'supply', 'gap'"]
    replaced = changes_between(base, base.replace_equations({"supply": lambda v: Eq(v.y, 4.4 + v.u)}))
    assert "no longer moves y" in replaced.shocks["e"].note and "'supply'" in str(replaced)


def test_what_cannot_be_solved_is_said_and_the_rest_is_listed(keynesian):
    passive = changes_between(keynesian, keynesian.with_parameters(taylor_inflation=0.5, depreciation=0.04))
    assert set(passive.parameters) == {"taylor_inflation", "depreciation"} and passive.steady_state
    assert "the new economy has no first-order solution" in str(passive) and "indeterminacy" in str(passive)

    sound = toy(x=lambda v: (v.x**2, 4 + v.e))
    broken = changes_between(toy("e u", x=lambda v: (v.x**2, -4 + v.e + v.u)), sound)
    assert broken.shocks["u"] == ("dropped", None, None, "") and not broken.steady_state
    assert "the base has no steady state" in str(broken)


@pytest.mark.slow
def test_an_unsolved_calibration_has_no_value(rbc):
    changes = changes_between(rbc, rbc.calibrate(discount_factor=Target("real_rate", -2)))
    assert "discount_factor" in changes.targets and "discount_factor" not in changes.parameters
    assert not any(math.isnan(change.after) for change in changes.parameters.values()) and changes.missing


def test_html_keeps_text_as_text(tmp_path):
    text = MODEL.replace("supply", "<b>supply")
    base, edited = (read_text(tmp_path, text.format(mean=2, weight=weight)).economy for weight in (0.7, 0.9))
    markup = changes_between(base, edited)._repr_html_()
    assert "&lt;b&gt;supply" in markup and "<b>" not in markup
