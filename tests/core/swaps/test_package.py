"""Reports, processes, priors and observables leave with their friction, unless the new block has use for them."""

import pytest

from econblocks import (
    ArgumentError,
    AssemblyError,
    Block,
    Economy,
    Eq,
    Input,
    Output,
    Sector,
    Shock,
    SwapWarning,
    Target,
    UnusedNameWarning,
    blocks,
)
from support import solve
from support.swaps import assert_same_economy, ready, told

BASE = ready("new_keynesian")
BANKS = BASE.replace(lender=blocks.GKBank())


class BankReturn(Block):
    """A user's own report, with a state of its own."""

    bank_net_worth = Input()
    smooth_worth = Output()

    def equations(self):
        yield "smooth", Eq(self.smooth_worth, 0.7 * self.smooth_worth(-1) + 0.3 * self.bank_net_worth)


def test_all_that_belongs_to_a_bank_leaves_with_it():
    equipped = BANKS.add(
        blocks.AR1("divertible", std=0.03),
        blocks.StochasticVolatility("divertible"),
        blocks.News("divertible", horizon=2),
        blocks.CorrelatedShocks("e_tfp", "e_divertible", correlation=0.2),
        BankReturn(),
        blocks.Definition("doubled", lambda v: 2 * v.smooth_worth),
        blocks.Definition("exposure", lambda v: v.divertible * v.loans),
    )
    swapped, said = told(lambda: equipped.replace(lender=blocks.DirectLender()))
    assert_same_economy(swapped, BASE)
    assert set(swapped.blocks) == set(BASE.blocks)
    for name in (
        "e_divertible",
        "e_divertible_volatility",
        "e_divertible_news2",
        "smooth_worth",
        "doubled",
        "exposure",
    ):
        assert repr(name) in said
    assert "processes for 'divertible'." in said and said.count("Warning") == 1


def test_the_published_economy_without_entrepreneurs_is_one_swap_away():
    full = ready("risk_shocks")
    swapped, said = told(lambda: full.replace(borrower=blocks.EquityIssuer(), long_bond=None, term=None))
    cee = ready("risk_shocks", "cee")
    assert set(swapped.shocks) == set(cee.shocks)
    assert set(swapped.targets) == set(cee.targets)
    assert set(swapped.priors) == set(cee.priors)
    assert "credit_growth" in swapped.observables and "spread_obs" not in swapped.observables
    assert all(name in said for name in ("'e_risk'", "'e_survival'", "'default_rate_target'", "'spread_obs'"))
    assert solve(swapped).irf(4, variables="output").sel(shock="e_tfp").values == pytest.approx(
        solve(cee).irf(4, variables="output").sel(shock="e_tfp").values, rel=1e-8
    )


@pytest.mark.parametrize(
    ("name", "role", "other"),
    [
        ("credit_policy", "lender", blocks.DirectLender()),
        ("credit_uncertainty", "borrower", blocks.CollateralBorrower()),
        ("risk_shocks", "borrower", blocks.FixedShareBorrower()),
    ],
)
def test_swapping_back_restores_the_economy(name, role, other):
    base = ready(name)
    there, _ = told(lambda: base.replace(**{role: other}))
    back, said = told(lambda: there.replace(**{role: base.blocks[role]}))
    assert len(there.shocks) < len(base.shocks) and "are back" in said
    assert (back.variables, back.observables, dict(back.priors)) == (base.variables, base.observables, base.priors)
    assert_same_economy(back, base)


def test_a_process_stays_while_another_block_has_its_parameter():
    driven = BANKS.add(blocks.WorkingCapital(), blocks.AR1("divertible", mean=0.2))
    swapped, _ = told(lambda: driven.replace(lender=blocks.TwoLoanBank()))
    assert swapped.shocks == driven.shocks


def test_a_block_that_takes_the_place_of_a_sector_keeps_the_process_and_the_targets():
    base = ready("small_open")
    assert_same_economy(base.replace(lender=blocks.TwoLoanBank()), base)
    one_loan, said = told(lambda: base.replace(lender=blocks.GKBank()))
    assert "'bank_transfer' means something else" in said
    level = solve(one_loan).steady_state
    assert float(level.sel(variable="bank_leverage")) == pytest.approx(9)


def test_what_is_kept_from_a_sector_gives_way_to_the_user():
    sector = Sector(blocks.GKBank(), blocks.AR1("divertible")).calibrate(divertible_mean=("bank_leverage", 5))
    kept = BASE.replace(lender=sector).replace(lender=blocks.GKBank())
    assert "e_divertible" in kept.shocks
    assert kept.add(blocks.AR1("divertible", std=0.04)).parameters["divertible_std"] == 0.04
    assert kept.add(own=blocks.AR1("divertible", std=0.04)).parameters["divertible_std"] == 0.04
    constant, said = told(lambda: kept.with_parameters(divertible=0.3))
    assert_same_economy(constant, BANKS.with_parameters(divertible=0.3))
    assert "constant again" in said
    freed, _ = told(lambda: kept.calibrate(divertible=("bank_leverage", 6)))
    assert_same_economy(freed, BANKS.calibrate(divertible=("bank_leverage", 6)))
    brought, _ = told(lambda: kept.replace(lender=blocks.GKBank().calibrate(divertible=("bank_leverage", 6))))
    assert_same_economy(brought, freed)


def test_a_process_leaves_when_the_new_block_determines_its_variable():
    swapped, said = told(lambda: ready("risk_shocks").replace(government=blocks.Government()))
    assert "'e_government'" in said and "e_government" not in swapped.shocks
    level = solve(swapped).steady_state.to_series()
    assert level["government_spending"] / level["output"] == pytest.approx(0.2)


def test_programs_that_clear_away_by_hand_still_work():
    swapped, _ = told(lambda: ready("credit_policy").replace(lender=blocks.DirectLender(), credit_policy=None))
    assert_same_economy(swapped.remove("divertible", "bank_reports"), ready("credit_policy", "frictionless"))
    with pytest.warns(UnusedNameWarning, match="'divertible_std' has no effect"):
        waiting = swapped.with_parameters(divertible_std=0.07)
    with pytest.warns(SwapWarning, match="are back"):
        assert waiting.replace(lender=blocks.GKBank()).parameters["divertible_std"] == 0.07
    assert swapped.calibrate(divertible_mean=None).targets == {}
    assert "bank_reports" in swapped.add(bank_reports=blocks.Definition("z", lambda v: v.loans)).blocks


def test_a_block_of_the_equilibrium_is_never_dropped():
    taxed = BANKS.add(blocks.Definition("labor_tax", lambda v: 0.01 * v.bank_leverage))
    with pytest.raises(AssemblyError, match="needs the input 'bank_leverage'"):
        taxed.replace(lender=blocks.DirectLender())

    class Solow(Block):
        tfp = Input()
        k = Output()

        def equations(self):
            yield "saving", Eq(self.k, 0.9 * self.k(-1) + 0.2 * self.tfp * self.k(-1) ** 0.3)

    solow = Economy([Solow(), blocks.AR1("tfp"), blocks.Definition("y", lambda v: v.k**0.3)])
    with pytest.raises(AssemblyError, match="needs the input 'tfp'"):
        solow.remove("tfp")


def test_a_new_report_that_lacks_an_input_is_an_error():
    with pytest.raises(AssemblyError, match="needs the input 'bank_net_worth'"):
        BASE.replace(spread=BankReturn())
    with pytest.raises(AssemblyError, match="declared twice"):
        BASE.add(again=blocks.CreditSpread())


def test_roles_inside_sectors():
    country = Sector(**ready("rbc").blocks)
    world = Economy(home=country.prefixed("h_"), foreign=country.prefixed("f_"))
    banks = world.replace(**{"home.lender": blocks.GKBank()}).add(**{"home.margin": blocks.AR1("divertible")})
    assert "h_e_divertible" in banks.shocks
    alone = solve(ready("rbc").replace(lender=blocks.GKBank())).steady_state.sel(variable="output")
    assert float(solve(banks).steady_state.sel(variable="h_output")) == pytest.approx(float(alone))
    with pytest.warns(SwapWarning, match="'h_e_divertible' leave"):
        assert banks.replace(**{"home.lender": blocks.DirectLender()}).variables == world.variables
    assert "h_e_divertible" not in banks.remove("home.margin").shocks
    with pytest.raises(ArgumentError, match=r"Inside sectors there is 'home\.lender', 'foreign\.lender'"):
        world.replace(lender=blocks.GKBank())
    with pytest.raises(ArgumentError, match="is taken"):
        world.add(**{"home.lender": blocks.GKBank()})
    with pytest.raises(ArgumentError, match="lies in no sector"):
        world.add(**{"home.lender.bank": blocks.GKBank()})
    with pytest.raises(ArgumentError, match="changed too"):
        world.replace(**{"home": None, "home.lender": blocks.GKBank()})


def test_a_sector_inside_another_brings_its_targets():
    inner = Sector(blocks.Household()).calibrate(labor_disutility=Target("hours", 0.27))
    level = solve(ready("rbc").replace(household=Sector(inner))).steady_state
    assert float(level.sel(variable="hours")) == pytest.approx(0.27)


def test_a_blocks_own_shock_is_missed():
    class NervousLender(blocks.DirectLender):
        e_nerves = Shock(std=0.01)

        def equations(self):
            yield "pricing", Eq(1 + self.e_nerves, self.discount(+1) * self.loan_return(+1))

    with pytest.warns(SwapWarning, match="'e_nerves' leave"):
        BASE.replace(lender=NervousLender()).replace(lender=blocks.GKBank())


@pytest.mark.parametrize("role", ["government", "tfp"])
def test_a_block_that_is_wired_into_one_country_is_refused_in_the_other(role):
    world = ready("two_country")
    with pytest.raises(ArgumentError, match="wired into the sector 'home'"):
        world.replace(**{f"foreign.{role}": world.blocks["home"].blocks[role]})
