"""The twin is the flexible economy, whatever the rigidities are called."""

import pickle

import numpy as np
import pytest

from econblocks import (
    ArgumentError,
    AssemblyError,
    Block,
    Economy,
    Eq,
    Input,
    Output,
    Parameter,
    Sector,
    blocks,
    economies,
)
from econblocks.blocks import AR1, Definition, FlexiblePriceTwin
from support import assert_close, solve
from support.swaps import ConstantRate

REAL = ["output", "consumption", "investment", "hours"]
SHOCKS = ["e_tfp", "e_government", "e_capital_quality"]


def flexible(economy):
    """The flexible economy, written without the twin."""
    roles = {**economy.blocks, "pricing": blocks.FlexiblePricing(), "policy": ConstantRate()}
    del roles["monetary"]
    declared = Economy(roles)
    known = {*declared.parameters, *declared.model.optional_inputs}
    return declared.with_parameters({name: value for name, value in economy.parameters.items() if name in known})


def assert_is_twin(twinned, expected, shocks=SHOCKS):
    twin, alone = solve(twinned), solve(expected)
    names = [f"{name}_flex" for name in REAL]
    assert_close(twin.steady_state.sel(variable=names), alone.steady_state.sel(variable=REAL), 1e-10)
    assert_close(twin.irf(variables=names, shocks=shocks), alone.irf(variables=REAL, shocks=shocks), 1e-8)


@pytest.mark.parametrize("wages", [pytest.param(blocks.UnionWages, marks=pytest.mark.slow), blocks.CalvoWages])
def test_wages_are_flexible_and_keep_their_markup(wages):
    base = economies.new_keynesian()
    twinned = base.add(FlexiblePriceTwin(), unions=wages(wage_elasticity=5))
    assert_is_twin(twinned, flexible(base).with_parameters(labor_tax=1 / 5))


@pytest.mark.slow
@pytest.mark.parametrize("lender", [blocks.DirectLender, blocks.RiskNeutralLender, blocks.GKBank, blocks.TwoLoanBank])
def test_a_cost_channel_and_nominal_debt_are_those_of_a_constant_nominal_rate(lender):
    base = economies.new_keynesian().add(blocks.WorkingCapital())
    base = base.replace(lender=lender(), borrower=blocks.BGGEntrepreneur(contract="loan_rate"))
    assert_is_twin(base.add(FlexiblePriceTwin()), flexible(base))


def test_the_twins_policy_rate_is_the_natural_one_under_a_cost_channel():
    interest = Definition("interest", lambda v: v.working_capital_repayment / v.working_capital_loans)
    economy = economies.new_keynesian().add(blocks.WorkingCapital(), interest, FlexiblePriceTwin())
    responses = solve(economy).irf(shocks=SHOCKS)
    for rate in ("policy_rate_flex", "interest_flex"):
        assert_close(responses.sel(variable=rate), responses.sel(variable="real_rate_flex"), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wedge",
    [
        lambda base: base.with_parameters(wage_financing=1.2),
        lambda base: base.replace(producer=blocks.Producer(wage_financing=1.2)),
        lambda base: base.add(tax=AR1("wage_financing", mean=1.2)),
        lambda base: base.add(tax=Definition("wage_financing", lambda v: 1.2, inline=True)),
        lambda base: base.add(own=Definition("wage_financing", lambda v: v.policy_rate**2, inline=True)),
    ],
    ids=["value", "setting", "process", "shorthand", "second cost channel"],
)
def test_the_twin_has_every_part_of_a_wedge(wedge):
    base = wedge(economies.new_keynesian().add(blocks.WorkingCapital()))
    assert_is_twin(
        base.add(FlexiblePriceTwin()), flexible(base), [name for name in base.shocks if name != "e_monetary"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        economies.small_open,
        lambda: economies.risk_shocks().replace(lender=blocks.GKBank()).with_parameters(working_capital_wage=0.5),
        lambda: economies.credit_uncertainty().replace(lender=blocks.GKBank()).add(blocks.CreditPolicy()),
    ],
    ids=["small_open", "risk_shocks", "credit_uncertainty"],
)
def test_natural_output_does_not_depend_on_the_nominal_side(build):
    economy = build().add(FlexiblePriceTwin())
    marks = ("calvo", "indexation", "taylor_smoothing", "taylor_output", "price_adjustment_cost")
    nominal = {name: 0.8 * value for name, value in economy.parameters.items() if any(m in name for m in marks)}
    before, after = solve(economy), solve(economy.with_parameters(nominal, taylor_inflation=2.1))
    natural = before.irf(variables="output_flex")
    assert_close(after.irf(variables="output_flex"), natural, 1e-8)
    assert np.abs(after.irf(variables="output") - before.irf(variables="output")).max() > 1e-4
    monetary = [shock for shock in economy.shocks if shock in ("e_monetary", "e_inflation_goal")]
    assert np.abs(natural.sel(shock=monetary)).max() < 1e-13
    assert before.steady_state.sel(variable="output_gap").item() == pytest.approx(0, abs=1e-10)


class OwnPhillipsCurve(Block):
    marginal_cost = Input()
    inflation = Output(1.0, positive=True)
    markup = Parameter(1.25)

    def equations(self):
        yield "Phillips curve", Eq(self.inflation - 1, 0.1 * (self.markup * self.marginal_cost - 1))


def test_a_users_own_pricing_keeps_its_markup_in_any_role():
    base = economies.new_keynesian()
    twinned = base.replace(pricing=Sector(shops=OwnPhillipsCurve())).add(FlexiblePriceTwin())
    assert_is_twin(twinned, flexible(base).with_parameters(price_elasticity=5))


class SluggishRents(Block):
    policy_rate = Input()
    rent_wedge = Output(1.1)
    rent_markup = Parameter(1.1)

    def equations(self):
        yield "rents", Eq(self.rent_wedge, self.rent_markup * self.policy_rate(-1) / self.policy_rate)


class FlexibleRents(Block):
    rent_wedge = Output(1.1)
    rent_markup = Parameter(1.5)

    def equations(self):
        yield "rents", Eq(self.rent_wedge, self.rent_markup)


@pytest.mark.parametrize(("stand_in", "wedge"), [(FlexibleRents(), 1.1), (None, 1)])
def test_a_rigidity_that_the_twin_cannot_know_is_named(stand_in, wedge):
    base = economies.new_keynesian()
    twin = FlexiblePriceTwin(flexible={"rents": stand_in})
    twinned = base.add(twin, rents=SluggishRents().rename(rent_wedge="rent_financing"))
    assert_is_twin(pickle.loads(pickle.dumps(twinned)), flexible(base).with_parameters(rent_financing=wedge))


def test_a_rule_on_the_gap_sees_none_inside_the_twin():
    base = economies.new_keynesian()
    tax = Definition("labor_tax", lambda v: 0.2 + 0.1 * v.output_gap)
    report = Definition("rate_gap", lambda v: v.real_rate - v.real_rate_flex)
    twinned = base.add(FlexiblePriceTwin(), tax, report)
    assert_is_twin(twinned, flexible(base).with_parameters(labor_tax=0.2))
    assert "rate_gap_flex" not in twinned.variables


def test_the_twin_has_no_floor():
    economy = economies.new_keynesian().with_parameters(rate_floor=1).add(FlexiblePriceTwin())
    floors = [equation.role for equation in economy.equations if "rate_floor" in map(str, equation.symbols)]
    assert floors == ["policy"]


def test_refusals():
    with pytest.raises(AssemblyError, match="without money is its own twin"):
        economies.rbc().add(FlexiblePriceTwin())
    with pytest.raises(AssemblyError, match=r"role 'pricng'.*Did you mean 'pricing'"):
        economies.new_keynesian().add(FlexiblePriceTwin(flexible={"pricng": None}))
    with pytest.raises(ArgumentError, match="maps roles"):
        FlexiblePriceTwin(flexible=blocks.FlexiblePricing())
