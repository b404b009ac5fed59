"""What a newcomer takes over when a sector is on either side of a swap, and what leaves with the old block."""

import pytest

from econblocks import Economy, Eq, Sector, SwapWarning, blocks, economies


def equations(economy):
    return {(equation.left, equation.right) for equation in economy.equations}


def test_a_sector_takes_over_the_prefix_of_a_sector():
    country = Sector(**economies.rbc().blocks)
    world = Economy(home=country.prefixed("h_"), foreign=country.prefixed("f_"))
    assert equations(world.replace(home=country)) == equations(world)
    assert equations(world.replace(home=Sector(**world.blocks["home"].blocks))) == equations(world)
    with pytest.warns(SwapWarning, match="'h_e_tfp' leave"):
        assert "g_output" in world.replace(home=country.prefixed("g_")).variables


def test_a_block_takes_over_the_prefix_of_a_sector_and_hands_it_on():
    bank = Sector(blocks.GKBank(divertible=0.35)).prefixed("b_").rename(claim_revaluation="claim_revaluation")
    banks = economies.new_keynesian().replace(lender=bank)
    swapped = banks.replace(lender=blocks.GKBank())
    assert swapped.parameters["b_divertible"] == 0.35
    assert equations(swapped) == equations(banks)
    assert equations(swapped.replace(lender=blocks.GKBank())) == equations(banks)


def test_a_block_that_replaces_a_prefixed_sector_is_not_sealed():
    base = economies.new_keynesian()
    direct = base.replace(lender=Sector(blocks.DirectLender()).prefixed("b_"))
    expected = base.replace(lender=blocks.GKBank().prefixed("b_"))
    assert equations(direct.replace(lender=blocks.GKBank())) == equations(expected)


def test_a_sector_takes_over_the_prefix_of_a_block():
    base = economies.new_keynesian()
    banks = base.replace(lender=blocks.GKBank().prefixed("b_"))
    swapped = banks.replace(lender=Sector(bank=blocks.GKBank(), margin=blocks.AR1("divertible")))
    assert "b_divertible" in swapped.variables and "divertible" not in swapped.variables
    assert equations(swapped.replace(**{"lender.bank": blocks.GKBank()})) == equations(swapped)
    # A sector that is wired by hand is left as it is.
    by_hand = banks.replace(lender=Sector(blocks.GKBank().prefixed("b_")))
    assert equations(by_hand) == equations(banks)


@pytest.mark.slow
def test_a_sector_takes_over_the_wiring_of_a_block_and_hands_it_on():
    base = economies.small_open()
    wrapped = base.replace(import_pricing=Sector(blocks.RotembergPricing()))
    assert equations(wrapped) == equations(base.replace(import_pricing=blocks.RotembergPricing()))
    assert equations(wrapped.replace(import_pricing=blocks.CalvoPricing())) == equations(base)


def with_premium():
    premium = {"households price loans": lambda v: Eq(v.discount(+1) * v.loan_return(+1), 1.002)}
    return economies.new_keynesian().replace_equations(premium)


@pytest.mark.parametrize("lender", [blocks.GKBank, blocks.DirectLender])
def test_a_formula_leaves_with_the_block_whose_equation_it_replaced(lender):
    again = {"households price loans": lambda v: Eq(v.discount(+1) * v.loan_return(+1), 1.003)}
    with pytest.warns(SwapWarning, match="'households price loans'.*leave with the block"):
        swapped = with_premium().replace_equations(again).replace(lender=lender())
    assert equations(swapped) == equations(economies.new_keynesian().replace(lender=lender()))


def test_a_formula_leaves_with_a_removed_block_unless_the_economy_needs_its_condition():
    base = economies.new_keynesian()
    reported = base.add(blocks.Definition("productivity", lambda v: v.output / v.hours))
    changed = reported.replace_equations({"productivity": lambda v: Eq(v.productivity, v.output / v.capital)})
    with pytest.warns(SwapWarning, match="'productivity'.*leave with the block"):
        assert equations(changed.remove("productivity")) == equations(base)
    assert equations(with_premium().remove("lender")) == equations(with_premium())
