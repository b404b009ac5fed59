"""A block that cannot fill a role is refused with the reason, a next step that works, and the blocks that can."""

import re
import warnings

import pytest

from econblocks import AssemblyError, Block, EconblocksWarning, Economy, Eq, Input, Output, Sector, blocks, economies
from econblocks.analysis.catalogue import catalogue, own_sectors, topics
from econblocks.blocks.roles import KINDS
from econblocks.cli import main
from support import solve


def refusal(change, **roles):
    with pytest.raises(AssemblyError) as caught:
        change(**roles)
    return str(caught.value)


def offered(message):
    (line,) = re.findall(r"Library blocks that can: (.*)\.", message)
    return line.split(", ")


def following(economy, message, blank=""):
    """The economy after the call of `add` or `replace` that the reason advises, run as it is written."""
    (call,) = re.findall(r"((?:add|replace)\(.*\))\.$", message.splitlines()[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EconblocksWarning)
        return eval(f"economy.{call}".replace("...", blank), {**vars(blocks), "Sector": Sector, "economy": economy})


@pytest.fixture(scope="module")
def rbc():
    return economies.rbc()


@pytest.fixture(scope="module")
def new_keynesian():
    return economies.new_keynesian()


def test_a_borrower_is_no_lender(rbc):
    message = refusal(rbc.replace, lender=blocks.BGGEntrepreneur())
    assert message.startswith("BGGEntrepreneur cannot fill the role 'lender' here. It is a borrower")
    assert "that of a lender" in message
    assert "declared twice" in message
    assert offered(message) == ["DirectLender", "GKBank"]


def test_a_monetary_economy_needs_a_price_level(new_keynesian):
    message = refusal(new_keynesian.replace, pricing=blocks.PerfectCompetition())
    assert "no price level" in message and "use FlexiblePricing" in message
    assert offered(message) == ["FlexiblePricing", "RotembergPricing", "CalvoPricing"]


def test_a_bank_with_two_loans_needs_working_capital(new_keynesian):
    message = refusal(new_keynesian.replace, lender=blocks.TwoLoanBank())
    assert "lends for working capital" in message
    assert offered(message) == ["DirectLender", "RiskNeutralLender", "GKBank"]
    assert (
        "bank_leverage"
        in solve(following(new_keynesian, message).replace(lender=blocks.TwoLoanBank())).economy.variables
    )


@pytest.mark.parametrize("name", ["FlexiblePricing", "RotembergPricing", "CalvoPricing"])
def test_retailers_need_a_monetary_policy(rbc, name):
    message = refusal(rbc.replace, pricing=getattr(blocks, name)())
    assert "no monetary policy" in message
    assert offered(message) == ["PerfectCompetition"]
    steady_state = solve(following(rbc, message, blank=f"{name}()")).steady_state
    assert float(steady_state.sel(variable="policy_rate")) == pytest.approx(1 / 0.99)


@pytest.mark.parametrize(
    ("role", "name"),
    [
        ("lender", "RiskNeutralLender"),
        ("deposits", "NominalDeposits"),
        ("wages", "UnionWages"),
        ("working_capital", "WorkingCapital"),
    ],
)
def test_nominal_blocks_need_a_monetary_side(rbc, role, name):
    verb = "replace" if role in rbc.blocks else "add"
    newcomer = {role: getattr(blocks, name)()}
    message = refusal(getattr(rbc, verb), **newcomer)
    assert "no monetary side" in message
    steady_state = solve(getattr(following(rbc, message), verb)(**newcomer)).steady_state
    assert float(steady_state.sel(variable="inflation")) == pytest.approx(1)


def test_a_second_lender_is_a_swap(rbc):
    message = refusal(rbc.add, bank=blocks.GKBank())
    assert "already has a lender" in message
    assert "bank_leverage" in following(rbc, message, blank="GKBank()").variables


def test_a_bank_for_defaulting_firms_needs_them():
    base = economies.firm_default()
    message = refusal(base.replace, lender=blocks.LoanToDepositBank())
    assert float(solve(following(base, message)).steady_state.sel(variable="default_rate")) > 0


@pytest.mark.slow
def test_a_role_is_known_by_its_block_and_not_by_its_name():
    base = economies.small_open()
    message = refusal(base.replace, import_pricing=blocks.PerfectCompetition())
    assert "no price level" in message
    assert offered(message) == ["FlexiblePricing", "RotembergPricing", "CalvoPricing"]
    in_a_sector = refusal(base.replace, lender=blocks.CollateralBorrower())
    assert offered(in_a_sector) == ["DirectLender", "RiskNeutralLender", "GKBank", "TwoLoanBank"]


@pytest.mark.slow
def test_each_country_is_judged_by_its_own_blocks(rbc, new_keynesian):
    monetary = new_keynesian.add(working_capital=blocks.WorkingCapital())
    world = Economy(home=Sector(**rbc.blocks).prefixed("h_"), foreign=Sector(**monetary.blocks).prefixed("f_"))
    message = refusal(world.replace, **{"home.lender": blocks.RiskNeutralLender()})
    assert message.startswith("RiskNeutralLender cannot fill the role 'home.lender' here. It deals in nominal terms")
    assert offered(message) == ["DirectLender", "GKBank"]
    solve(following(world, message).replace(**{"home.lender": blocks.RiskNeutralLender()}))

    world = Economy(home=Sector(**new_keynesian.blocks).prefixed("h_"), foreign=world.blocks["foreign"])
    message = refusal(world.replace, **{"home.lender": blocks.TwoLoanBank()})
    solve(following(world, message).replace(**{"home.lender": blocks.TwoLoanBank()}))


@pytest.mark.slow
@pytest.mark.parametrize(("role", "name"), [("wages", "UnionWages"), ("lender", "GKBank")])
def test_a_block_belongs_inside_a_country(role, name):
    world = economies.two_country()
    message = refusal(world.add, **{role: getattr(blocks, name)()})
    assert "belongs inside one" in message
    assert len(solve(following(world, message, blank=f"{name}()")).economy.variables) > len(world.variables)


OWN_SECTORS = [(home, kind) for home, kinds in own_sectors().items() for kind in kinds]


@pytest.mark.parametrize(("home", "kind"), OWN_SECTORS, ids=lambda each: getattr(each, "__name__", each))
def test_the_sector_of_one_economy_says_so_elsewhere(rbc, home, kind, capsys):
    role = next((role for role, known in KINDS.items() if kind in known.blocks), "firms")
    message = refusal(rbc.replace if role in rbc.blocks else rbc.add, **{role: kind()})
    assert f"It is a sector of economies.{home}()" in message
    main(["show", kind.__name__])
    assert f"A sector of the economy {home}" in capsys.readouterr().out


@pytest.mark.parametrize("home", ["intermediary", "firm_default"])
def test_a_general_block_says_so_among_the_sectors_of_one_economy(home):
    message = refusal(getattr(economies, home)().replace, producer=blocks.Producer())
    assert f"built on the sectors of economies.{home}()" in message


def test_the_sectors_of_one_economy_are_listed_apart(capsys):
    assert len(OWN_SECTORS) == 9
    main(["list", "blocks"])
    general, _, apart = capsys.readouterr().out.partition("Sectors of intermediary")
    manual_general, _, manual_apart = catalogue().partition("## Sectors of `intermediary`")
    for _, kind in OWN_SECTORS:
        assert not any(kind in kinds for kinds in topics().values())
        assert f"  {kind.__name__} " in apart and f"  {kind.__name__} " not in general
        assert f"### {kind.__name__}\n" in manual_apart and f"### {kind.__name__}\n" not in manual_general


class Forecaster(Block):
    sunspot = Input()
    forecast = Output()

    def equations(self):
        yield "forecast", Eq(self.forecast, self.sunspot(+1))


def test_nothing_is_guessed_of_blocks_and_roles_that_the_library_does_not_know(rbc):
    assert refusal(rbc.add, forecaster=Forecaster()).startswith("Missing input")
    assert refusal(rbc.replace, goods=Forecaster()).count("cannot fill") == 0
    message = refusal(rbc.replace, lender=Forecaster())
    assert message.startswith("Forecaster cannot fill the role 'lender' here.\n")
    assert offered(message) == ["DirectLender", "GKBank"]


def test_a_block_that_fits_is_not_blamed_for_another_change(rbc):
    assert "cannot fill" not in refusal(rbc.replace, lender=blocks.GKBank(), deposits=None)
    message = refusal(rbc.replace, lender=blocks.GKBank(), deposits=blocks.NominalDeposits())
    assert message.startswith("NominalDeposits cannot fill") and "GKBank cannot" not in message


def test_a_miswired_block_is_told_that_its_class_fits(rbc):
    message = refusal(rbc.replace, lender=blocks.GKBank().rename(loans="lons"))
    assert offered(message) == ["DirectLender", "GKBank at its defaults"]


def test_a_rewired_nominal_input_is_not_put_down_to_a_real_economy(new_keynesian):
    message = refusal(new_keynesian.replace, deposits=blocks.NominalDeposits().rename(inflation="core_inflation"))
    assert "monetary side" not in message
