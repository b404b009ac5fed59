"""Prefixed sectors are sealed, and their parts swap by path."""

import pickle

import pytest

from econblocks import (
    ArgumentError,
    AssemblyError,
    Block,
    Contribution,
    Economy,
    Eq,
    Input,
    Market,
    Output,
    Parameter,
    Sector,
    Target,
    blocks,
    economies,
    solvers,
)
from econblocks.blocks import AR1, Definition
from econblocks.core.language.sector import flatten, sectors_in
from econblocks.core.language.sector_parts import with_part, without_parts
from support import assert_close, solve

RBC = economies.rbc()
COUNTRY = Sector(**RBC.blocks)


class Buyer(Block):
    taste = Input(2)
    budget = Parameter(3.0)
    purchases = Output()
    demand = Contribution()

    def equations(self):
        yield "purchases", Eq(self.purchases, self.taste * self.budget)
        yield self.demand.add(self.purchases)


class Seller(Block):
    demand = Market()
    sales = Output()

    def equations(self):
        yield "sales", Eq(self.sales, self.demand)


TOWN = Sector(Buyer(), Seller())


def levels(economy):
    return solvers.steady_state(economy).to_series()


def wiring(sector):
    return {role: dict(block.names) for role, block in flatten({"sector": sector}, {}).items()}


@pytest.mark.slow
def test_two_prefixed_countries_are_two_closed_economies():
    world = Economy(home=COUNTRY.prefixed("h_"), foreign=COUNTRY.prefixed("f_")).with_parameters(h_labor_tax=0.2)
    for prefix, alone in (("h_", RBC.with_parameters(labor_tax=0.2)), ("f_", RBC)):
        responses = solve(world).irf(shocks=f"{prefix}e_tfp", variables=[prefix + name for name in RBC.variables])
        assert_close(responses, solve(alone).irf(), 1e-9)


def test_an_outside_block_does_not_feed_an_optional_input():
    economy = Economy([Buyer(), Seller(), AR1("taste", mean=5)], town=TOWN.prefixed("t_"))
    assert levels(economy)[["sales", "t_sales"]].tolist() == pytest.approx([15, 6])


def test_inputs_that_are_given_values_stay_apart():
    towns = {name: Sector(Buyer(taste=taste), Seller()).prefixed(f"{name}_") for name, taste in (("a", 4), ("b", 7))}
    assert levels(Economy(towns))[["a_sales", "b_sales"]].tolist() == pytest.approx([12, 21])


@pytest.mark.parametrize(
    "town",
    [
        Sector(Buyer().rename(taste="fashion"), Seller()).prefixed("t_"),
        TOWN.rename(taste="fashion").prefixed("t_"),
        TOWN.prefixed("t_").rename(t_taste="fashion"),
        TOWN.prefixed("t_").rename(taste="fashion"),
        Sector(TOWN.prefixed("_").rename(taste="fashion")).prefixed("t"),
    ],
)
def test_a_renamed_input_reaches_the_outside_also_after_a_swap(town):
    assert levels(Economy(AR1("fashion", mean=5), town=town))["t_sales"] == pytest.approx(15)
    swapped = with_part(town, "buyer" if "buyer" in town.blocks else "sector.buyer", Buyer(budget=7))
    assert levels(Economy(AR1("fashion", mean=5), town=swapped))["t_sales"] == pytest.approx(35)


def test_a_required_input_and_a_market_that_is_added_up_outside_stay_open():
    town = Sector(Buyer(), Definition("budget", lambda v: 2 * v.grant))
    economy = Economy([Seller(), AR1("grant", mean=5)], a=town.prefixed("a_"), b=town.prefixed("b_"))
    assert levels(economy.with_parameters(b_taste=3))["sales"] == pytest.approx(2 * 10 + 3 * 10)


@pytest.mark.parametrize(
    "town",
    [TOWN.rename(demand="shared").prefixed("t_"), TOWN.prefixed("t_").rename(demand="shared")],
)
def test_renaming_the_sector_opens_its_market(town):
    assert levels(Economy(Buyer(budget=5).rename(demand="shared"), town=town))["t_sales"] == pytest.approx(16)


def test_a_market_that_two_parts_were_renamed_to_share_is_inside():
    town = Sector(Buyer().rename(demand="orders"), Seller().rename(demand="orders"))
    assert levels(Economy(a=town.prefixed("a_"), b=town.prefixed("b_")))["a_sales"] == pytest.approx(6)


def test_an_outsider_adds_to_a_sealed_market_by_its_full_name():
    economy = Economy(town=TOWN.prefixed("t_"))
    assert levels(economy.add(Buyer(budget=5).rename(demand="t_demand")))["t_sales"] == pytest.approx(16)
    with pytest.raises(AssemblyError, match="t_demand"):
        economy.add(Buyer())


@pytest.mark.parametrize(
    "town",
    [
        TOWN.calibrate(budget=("sales", 10)),
        Sector(Buyer().calibrate(budget=("sales", 10)), Seller()),
        Sector(Buyer(), Seller().calibrate(budget=Target(lambda v: v.sales(-1), 10, name="sales_target"))),
        Sector(TOWN.calibrate(budget=("sales", 10))),
    ],
)
def test_targets_are_prefixed(town):
    economy = Economy(a=town.prefixed("a_"), b=town.prefixed("b_")).with_parameters(b_sales_target=14)
    assert set(economy.targets) == {"a_budget", "b_budget"}
    assert levels(economy)[["a_sales", "b_sales"]].tolist() == pytest.approx([10, 14])


def test_a_target_that_was_written_with_the_prefix_keeps_its_names():
    town = Sector(Buyer().calibrate(budget=("t_sales", 10)), Seller()).prefixed("t_")
    assert levels(Economy(town=town).with_parameters(t_sales_target=14))["t_sales"] == pytest.approx(14)


def test_targets_follow_a_renamed_output_and_a_prefixed_block():
    assert levels(Economy(TOWN.calibrate(budget=("sales", 10)).rename(sales="sold")))["sold"] == pytest.approx(10)
    economy = Economy(Seller(), buyer=Buyer().calibrate(budget=("purchases", 10)).prefixed("b_"))
    assert levels(economy.with_parameters(b_purchases_target=14))["sales"] == pytest.approx(14)
    swapped = economy.replace(buyer=Buyer().calibrate(budget=("purchases", 8)))
    assert levels(swapped)["b_purchases"] == pytest.approx(8)


def finished(**finance):
    others = {role: block for role, block in RBC.blocks.items() if role not in ("borrower", "lender")}
    country = Sector(**others, finance=Sector(**finance).rename(loans="credit"))
    return country.rename(capital="machines").prefixed("h_").rename(h_growth="trend").prefixed("w_")


def test_a_new_part_is_wired_as_if_it_had_been_there_from_the_start():
    direct = finished(borrower=blocks.EquityIssuer(), lender=blocks.DirectLender())
    parts = {"borrower": blocks.BGGEntrepreneur(), "lender": blocks.GKBank(), "policy": blocks.CreditPolicy()}
    parts |= {"spread": blocks.CreditSpread(), "risk": AR1("risk")}
    swapped = pickle.loads(pickle.dumps(direct))
    for role, block in parts.items():
        swapped = with_part(swapped, f"finance.{role}", block)
    assert wiring(swapped) == wiring(finished(**parts))
    bank = swapped.blocks["finance"].blocks["lender"].names
    assert [bank[port] for port in ("loans", "growth", "divertible")] == ["w_h_credit", "trend", "w_h_divertible"]
    assert bank["government_credit_share"] == "w_h_government_credit_share"
    assert list(sectors_in({"home": swapped})) == ["home", "home.finance"]


def test_a_new_part_supplies_what_was_read_from_outside():
    town = Sector(Buyer(), Definition("budget", lambda v: 2 * v.grant)).prefixed("t_")
    town = with_part(with_part(town, "grant", AR1("grant", mean=4)), "seller", Seller())
    economy = Economy([AR1("grant", mean=9), Buyer().rename(budget="grant"), Seller()], town=town)
    assert levels(economy)[["sales", "t_sales"]].tolist() == pytest.approx([18, 16])


def test_a_part_that_leaves_opens_no_door():
    town = Sector(Buyer(), Seller(), Definition("tax", lambda v: v.sales / 10)).prefixed("t_")
    left = without_parts(town, ["seller"])
    assert wiring(left) == {role: names for role, names in wiring(town).items() if role != "sector.seller"}
    with pytest.raises(AssemblyError, match="t_demand"):
        Economy([Buyer(), Seller()], town=left)


def test_a_part_may_be_written_with_the_prefix_and_the_targets_stay():
    town = TOWN.calibrate(budget=("sales", 10)).prefixed("t_")
    same = with_part(town, "buyer", town.blocks["buyer"])
    assert wiring(same) == wiring(town)
    driven = Economy(town=with_part(town, "taste", AR1("t_taste", mean=4)))
    assert levels(driven)[["t_taste", "t_sales"]].tolist() == pytest.approx([4, 10])
    assert solve(driven).parameters["t_budget"] == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("path", "block", "words"),
    [("buyer.taste", Buyer(), "not a Sector"), ("byer", None, "'buyer'"), ("shop.buyer", Buyer(), "no role 'shop'")],
)
def test_a_wrong_path_is_refused(path, block, words):
    with pytest.raises(ArgumentError, match=words):
        with_part(TOWN, path, block)


def test_an_economy_swaps_one_country_s_lender():
    world = Economy(home=COUNTRY.prefixed("h_"), foreign=COUNTRY.prefixed("f_"))
    bank = blocks.GKBank().calibrate(divertible=("bank_leverage", 6))
    swapped = levels(world.replace(**{"home.lender": bank}))
    assert swapped["h_output"] == pytest.approx(levels(RBC.replace(lender=bank))["output"])
    assert swapped["f_output"] == pytest.approx(levels(RBC)["output"])


@pytest.mark.slow
def test_a_twin_copies_its_own_sector_only():
    closed = economies.new_keynesian().add(twin=blocks.FlexiblePriceTwin())
    country = Sector(**closed.blocks)
    world = Economy(home=country.prefixed("h_"), foreign=country.prefixed("f_"), parameters={"f_habit": 0.7})
    banks = world.replace(**{"foreign.lender": blocks.GKBank()})
    gap = solve(banks).irf(shocks=[f"f_{shock}" for shock in closed.shocks], variables=["f_output_gap", "h_output_gap"])
    assert_close(gap[:, :1], solve(closed.replace(lender=blocks.GKBank())).irf(variables="output_gap"), 1e-8)
    assert abs(gap[:, 1]).max() < 1e-12


@pytest.mark.slow
def test_a_twin_of_a_country_that_trades_is_refused():
    with pytest.raises(AssemblyError, match="closed"):
        economies.two_country().add(**{"home.twin": blocks.FlexiblePriceTwin()})


@pytest.mark.slow
def test_a_block_in_a_prefixed_role_has_its_own_parameters():
    base = economies.small_open("base")
    economy = base.replace(pricing=blocks.RotembergPricing(), import_pricing=blocks.RotembergPricing())
    values = solve(base).parameters
    beta = values["discount_factor"]
    costs = {}
    for prefix, name in (("", "calvo_price"), ("import_", "calvo_import")):
        keep = values[name]
        costs[f"{prefix}price_adjustment_cost"] = (
            (values[f"{prefix}price_elasticity"] - 1) * keep / ((1 - keep) * (1 - beta * keep))
        )
    assert len(set(costs.values())) == 2
    names = ["gdp", "home_inflation", "import_inflation"]
    assert_close(solve(economy.with_parameters(costs)).irf(variables=names), solve(base).irf(variables=names), 1e-8)
    # The cost is in consumption goods, and so is the market that pays it.
    assert economy.blocks["import_pricing"].names["goods_demand"] == base.blocks["household"].names["goods_demand"]


def test_a_role_keeps_its_prefix_through_swaps():
    economy = Economy(Seller(), role=Buyer().prefixed("b_")).replace(role=Sector()).replace(role=Buyer(budget=4))
    assert levels(economy)["b_purchases"] == pytest.approx(8)
    assert "b_sales" in Economy(role=Buyer().prefixed("b_"), seller=Seller()).replace(role=Seller()).variables


PREFIXED_PROCESSES = [
    Sector(AR1("tfp")).prefixed("f_"),
    AR1("tfp").prefixed("f_"),
    Sector(Sector(AR1("tfp")).prefixed("_")).prefixed("f"),
]


@pytest.mark.parametrize("process", PREFIXED_PROCESSES)
@pytest.mark.parametrize(
    "attached",
    [
        blocks.News("f_tfp", horizon=2, correlation=0.4),
        blocks.StochasticVolatility("f_tfp"),
        blocks.CorrelatedShocks("e_f_tfp", "e_tfp", correlation=0.4),
        blocks.MarkovChain("f_tfp"),
        blocks.DiscreteShock("e_f_tfp"),
    ],
    ids=lambda block: type(block).__name__,
)
def test_blocks_attach_to_a_prefixed_process_as_to_any_other(process, attached):
    economy = Economy(AR1("tfp"), foreign=process, attached=attached)
    plain = Economy(AR1("tfp"), foreign=AR1("f_tfp"), attached=attached)
    assert economy.shocks == tuple("f_e_tfp" if shock == "e_f_tfp" else shock for shock in plain.shocks)
    assert_close(solve(economy).irf(), solve(plain).irf(), 1e-12)
    assert list(economy.model.domains) == ["f_e_tfp" if name == "e_f_tfp" else name for name in plain.model.domains]


@pytest.mark.parametrize("process", PREFIXED_PROCESSES)
def test_news_of_one_process_does_not_move_its_prefixed_namesake(process):
    economy = Economy([AR1("tfp"), blocks.News("tfp")], foreign=process)
    assert not solve(economy).irf(shocks=["e_tfp", "e_tfp_news2"], variables="f_tfp").any()


def test_news_finds_a_prefixed_process_inside_another_sector():
    inner = Sector(blocks.News("f_tfp", horizon=2), foreign=PREFIXED_PROCESSES[0])
    plain = Economy([blocks.News("f_tfp", horizon=2), AR1("f_tfp")])
    assert_close(solve(Economy(inner.prefixed("w_"))).irf(), solve(plain).irf(), 1e-12)


def test_a_prefixed_process_is_wired_to_shared_volatility_by_rename():
    shared = AR1("tfp").prefixed("f_").rename(tfp_volatility="tfp_volatility")
    economy = Economy([AR1("tfp", std=0.03), blocks.StochasticVolatility("tfp")], foreign=shared)
    assert solve(economy).irf(1, shocks="f_e_tfp", variables="f_tfp").item() == pytest.approx(0.03)
