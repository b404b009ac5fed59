"""A swap uses the value that was typed, and tells of a level that it cannot keep."""

import pytest
from sympy import log

from econblocks import Block, Economy, Eq, Output, Parameter, Shock, SwapWarning, Target, blocks
from support import solve
from support.swaps import ready, told

BASE = ready("rbc")


def tax_rule(level):
    return blocks.Definition(
        "labor_tax", lambda v: v.tax_level + 0.1 * log(v.output / v.output.ss), parameters={"tax_level": level}
    )


class SecondOrder(Block):
    depreciation = Output(0.03, positive=True)
    e_wear = Shock(std=0.01)
    usual_wear = Parameter(0.04)

    def equations(self):
        gaps = [log(self.depreciation(-lag) / self.usual_wear) for lag in range(3)]
        yield "wear", Eq(gaps[0], 1.2 * gaps[1] - 0.4 * gaps[2] + self.e_wear)


def test_a_new_definitions_value_overrides_an_earlier_one():
    direct = Economy(**BASE.blocks, labor_tax=tax_rule(0.3))
    earlier = BASE.add(tax_rule(0.1)).with_parameters(tax_level=0.2)
    assert earlier.replace(labor_tax=tax_rule(0.3)).parameters == direct.parameters
    assert earlier.remove("labor_tax").add(tax_rule(0.3)).parameters == direct.parameters


def test_a_new_definitions_value_meets_a_target_as_a_constructors_does():
    target = Target("hours", 0.3)
    inherited = BASE.add(tax_rule(0.1).calibrate(tax_level=target))
    with pytest.warns(SwapWarning, match="is dropped.*tax_level is now 0.3"):
        swapped = inherited.replace(labor_tax=tax_rule(0.3))
    assert swapped.parameters == Economy(**BASE.blocks, labor_tax=tax_rule(0.3)).parameters
    with pytest.warns(SwapWarning, match="still sets 'tax_level'"):
        BASE.add(tax_rule(0.1)).calibrate(tax_level=target).replace(labor_tax=tax_rule(0.3))


def test_a_new_definitions_value_reaches_a_parameter_that_it_shares():
    report = blocks.Definition("stock", lambda v: v.habit * v.consumption, parameters={"habit": 0.2})
    for earlier in (BASE.with_parameters(habit=0.6), BASE.replace(household=blocks.Household(habit=0.6))):
        assert earlier.add(report).parameters == BASE.with_parameters(habit=0.2).parameters


@pytest.mark.parametrize(
    "holder",
    [
        SecondOrder(),
        blocks.Definition("depreciation", lambda v: 0.04 * v.output / v.output.ss),
        blocks.Definition("depreciation", lambda v: v.wear, parameters={"wear": 0.04}, inline=True),
    ],
)
def test_a_variable_that_becomes_a_parameter_at_another_level_is_told(holder):
    with pytest.warns(SwapWarning, match=r"'depreciation' is a parameter again, at 0\.03,"):
        removed = BASE.with_parameters(depreciation=0.03).add(wear=holder).remove("wear")
    assert removed.parameters == BASE.with_parameters(depreciation=0.03).parameters


@pytest.mark.parametrize(
    "holder",
    [SecondOrder(), blocks.Definition("depreciation", lambda v: v.wear, parameters={"wear": 0.04}, inline=True)],
)
def test_a_variable_that_rested_at_the_parameters_value_leaves_in_silence(holder):
    direct = BASE.with_parameters(depreciation=0.04)
    removed, said = told(lambda: direct.add(wear=holder).remove("wear"))
    assert not said and removed.parameters == direct.parameters


def test_a_process_in_place_of_a_formula_asks_for_its_mean():
    base = ready("new_keynesian")
    with pytest.warns(
        SwapWarning, match=r"'neutral_rate' now rests at 1, in place of its default .*policy_rate.*mean="
    ):
        base.add(blocks.AR1("neutral_rate"))
    driven = base.add(blocks.AR1("neutral_rate", mean=1 / base.parameters["discount_factor"]))
    names = ["inflation", "policy_rate", "consumption"]
    expected = solve(base).steady_state.sel(variable=names).values
    assert solve(driven).steady_state.sel(variable=names).values == pytest.approx(expected)
