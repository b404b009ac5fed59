"""The households' budget constraint, which no economy contains and Walras' law implies.

Each function gives what households receive from one sector in a period, net of what they put into it, in
consumption goods. They are written from the blocks' docstrings, and use neither the blocks' equations nor any market.
"""

import sympy

from econblocks import blocks
from econblocks.core.language.sector import single_parts


class Accounts:
    """The quantities of an economy, as symbols: ``accounts("loans", -1)`` is last period's, whatever its name there."""

    def __init__(self, economy, symbols, country):
        own_roles = single_parts({country: economy.blocks[country]} if country else economy.blocks)
        self.blocks = [block for role, block in economy.model.blocks.items() if role in own_roles]
        self.supplies = economy.model.declared.supplies
        self.symbols = symbols

    def find(self, *classes):
        return [block for block in self.blocks if isinstance(block, classes)]

    def __call__(self, port, date=0, *, of=None, absent=None):
        """A port of the block `of`, or else of the first library sector that has it; `absent` if none is supplied."""
        holders = [of] if of else [block for block in self.blocks if not isinstance(block, blocks.Definition)]
        for block in holders:
            if port in block.ports and self.supplies(block.names[port]):
                return self.symbols[block.names[port]](date)
        if absent is None:
            raise KeyError(port)
        return sympy.Integer(absent)

    def carried(self, stock):
        """Last period's stock, in this period's units."""
        return stock / self("growth", absent=1)


def hours_paid(x):
    return x("labor_services") if x.find(blocks.UnionWages, blocks.CalvoWages) else x("hours")


def capital_in_place(x):
    return x.carried(x("capital", -1)) * x("capital_quality", absent=1) / x("investment_trend", absent=1)


def capital_bought(x):
    """What last period's capital cost."""
    return x.carried(x("tobin_q", -1) * x("capital", -1))


def home_price(x):
    producers = x.find(blocks.Producer)
    return x("relative_price", of=producers[0], absent=1) if producers else 1


def private_share(x, date):
    return 1 - x("government_credit_share", date, absent=0)


def workers(x, block):
    consumption_tax, labor_tax = x("consumption_tax", absent=0), x("labor_tax", absent=0)
    wages = x("wage") * hours_paid(x)
    lump_sum_rebate = consumption_tax * x("consumption") + labor_tax * wages
    return (1 - labor_tax) * wages - (1 + consumption_tax) * x("consumption") + lump_sum_rebate


def fixed_labor(x, block):
    return x("wage") - x("consumption")


def producers_and_retailers(x, block):
    """Producers break even. Retailers sell output, and buy it at marginal cost with the fixed cost and the waste."""
    bought = x("price_dispersion", of=block, absent=1) * x("output", of=block) + x("fixed_cost", absent=0)
    unit_cost = home_price(x) * x("marginal_cost", of=block)
    profit = home_price(x) * x("output", of=block) - unit_cost * bought
    if x.find(blocks.BGGEntrepreneur, blocks.CollateralBorrower):
        return profit
    # Where entrepreneurs keep no accounts of their own, their wage is the households'.
    return profit + x("entrepreneur_labor_share", absent=0) * unit_cost * bought


def price_adjustment(x, block):
    inflation = x("inflation", of=block)
    is_general = not x.supplies(block.names["general_inflation"])
    past = x("inflation" if is_general else "general_inflation", -1, of=block)
    weight = x("price_indexation", of=block)
    index = past**weight * x("inflation_target", of=block, absent=1) ** (1 - weight)
    sales = x("relative_price", of=block, absent=1) * x("output", of=block)
    return -x("price_adjustment_cost", of=block) / 2 * (inflation / index - 1) ** 2 * sales


def working_capital(x, block):
    """Producers count the interest as a cost of this period. A bank's loan is repaid in the next."""
    has_own_rate = x.supplies(block.names["working_capital_rate"])
    rate = "working_capital_rate" if has_own_rate else "policy_rate"
    if x.find(blocks.TwoLoanBank):
        return x(rate) * x("working_capital_loans") - working_capital_repaid(x)
    return (x(rate) - 1) * x("working_capital_loans")


def working_capital_repaid(x):
    inflation = x("inflation", of=x.find(blocks.TwoLoanBank)[0])
    return x.carried(x("working_capital_rate", -1) * x("working_capital_loans", -1)) / inflation


def capital_tax(x, block):
    """Rebated in a lump sum: the tax on rent, less the allowance for depreciation at historical cost."""
    rent = x("net_rental_rate" if x.find(blocks.VariableUtilization) else "rental_rate") * capital_in_place(x)
    allowance = x("depreciation") * capital_bought(x) / x("inflation", of=block, absent=1)
    return x("capital_tax", absent=0) * (rent - allowance)


def capital_producers(x, block):
    """They buy used capital and investment goods, and sell new capital."""
    goods = x("investment")
    if isinstance(block, blocks.CapitalAdjustmentCost):
        trend = x("growth", absent=1)
        steady_rate = getattr(trend, "ss", trend) * x("investment_trend", absent=1) - 1 + x("depreciation")
        excess = x("investment") / capital_in_place(x) - steady_rate
        goods += x("capital_adjustment_cost") / 2 * excess**2 * capital_in_place(x)
    used = (1 - x("depreciation")) * capital_in_place(x)
    profit = x("tobin_q") * (x("capital") - used) - x("investment_price", of=block, absent=1) * goods
    if block.options.get("textbook_return"):
        # They pay the owners of capital for the adjustment cost that it saves.
        saved = x("capital_adjustment_cost") / 2 * ((excess + steady_rate) ** 2 - steady_rate**2)
        profit -= x("investment_price", of=block, absent=1) * saved * capital_in_place(x)
    return profit + capital_tax(x, block)


def capital_producers_who_break_even(x, block):
    return capital_tax(x, block)


def owners(x, block):
    earned = x("capital_return", of=block) * capital_bought(x) - x("loan_return", of=block) * x.carried(x("loans", -1))
    return earned - x("net_worth")


def entrepreneurs(x, block):
    payout = (1 - x("entrepreneur_consumption_share")) * x("entrepreneur_payout")
    return payout - x("entrepreneur_transfer", of=block, absent=0)


def loans_repaid(x):
    """To private lenders."""
    return x("loan_return") * x.carried(private_share(x, -1) * x("loans", -1))


def direct_lending(x, block):
    return loans_repaid(x) - private_share(x, 0) * x("loans")


def banks(x, block):
    """Deposits, the net worth of bankers who exit, and the funds of those who enter."""
    owed = x("deposit_return") * x.carried(x("deposits", -1))
    if isinstance(block, blocks.TwoLoanBank):
        receipts = loans_repaid(x) + working_capital_repaid(x)
        start_up = x("bank_transfer") * x("bank_net_worth").ss
    else:
        receipts = loans_repaid(x)
        start_up = x("bank_transfer") * x("claim_revaluation", absent=1) * x.carried(x("loans", -1))
    return owed - x("deposits") + (1 - x("bank_survival")) * (receipts - owed) - start_up


def central_bank(x, block):
    """Its profit, less the bonds that it sells to households to pay for its loans."""
    held = x("government_credit_share") * x("loans")
    repaid = x("loan_return") * x.carried(x("government_credit_share", -1) * x("loans", -1))
    return repaid - held - x("credit_policy_cost") * held


def taxes_for_purchases(x, block):
    (market,) = x.find(blocks.GoodsMarket)
    buys_home_goods = block.names["goods_demand"] == market.names["goods_demand"]
    return -(home_price(x) if buys_home_goods else 1) * x("government_spending")


def taxes_for_public_wages(x, block):
    return -x("wage") * x("public_hours")


def importers(x, block):
    return x("import_price", of=block) * x("import_demand") - x("real_exchange_rate") * x("imports")


def commodities(x, block):
    revenue = x("real_exchange_rate") * x("commodity_price", absent=1) * x("commodity_output")
    return x("commodity_domestic_share") * revenue


def foreign_bonds(x, block):
    rate = x("foreign_rate", -1) * x("country_premium", -1, absent=1) / x("foreign_inflation", absent=1)
    return x("real_exchange_rate") * (rate * x.carried(x("foreign_assets", -1)) - x("foreign_assets"))


def international_bond(v, country):
    """What the home country draws on its bond, the foreign one pays, in its own goods and for each of its people."""
    drawn = v.international_rate(-1) * v.home_bond_position(-1) - v.home_bond_position
    return drawn if country == "home" else -drawn / (v.real_exchange_rate * v.foreign_population)


def equity_value(x, date):
    return x("capital_price", date) * x("capital_growth", date)


def equity_holding_banks(x, block):
    def deposits(date):
        return (private_share(x, date) - x("net_worth_share", date)) * equity_value(x, date)

    owed = x("real_rate", -1) * x.carried(deposits(-1))
    receipts = x("capital_return") * x.carried(private_share(x, -1) * equity_value(x, -1))
    start_up = x("bank_transfer") * equity_value(x, 0)
    return owed - deposits(0) + (1 - x("bank_survival")) * (receipts - owed) - start_up


def public_equity(x, block):
    held = x("government_credit_share") * equity_value(x, 0)
    repaid = x("capital_return") * x.carried(x("government_credit_share", -1) * equity_value(x, -1))
    return repaid - held - x("credit_policy_cost") * held


def one_period_firms(x, block):
    """Owners put in equity, and get what output leaves after wages and the bank."""
    return x("output") - x("wage") * x("hours") - x("bank_receipts") - x("capital") / x("firm_leverage")


def depositors(x, block):
    return x("deposit_rate") * x("deposits", -1) - x("trend_growth") * x("deposits")


LEDGER = {
    (blocks.Household, blocks.GHHHousehold): workers,
    blocks.FixedLaborHousehold: fixed_labor,
    blocks.Producer: producers_and_retailers,
    blocks.RotembergPricing: price_adjustment,
    blocks.WorkingCapital: working_capital,
    (blocks.InvestmentAdjustmentCost, blocks.CapitalAdjustmentCost): capital_producers,
    blocks.ConcaveInstallation: capital_producers_who_break_even,
    blocks.FixedShareBorrower: owners,
    (blocks.BGGEntrepreneur, blocks.CollateralBorrower): entrepreneurs,
    (blocks.DirectLender, blocks.RiskNeutralLender): direct_lending,
    (blocks.GKBank, blocks.TwoLoanBank): banks,
    blocks.CreditPolicy: central_bank,
    (blocks.Government, blocks.PublicPurchases): taxes_for_purchases,
    blocks.PublicEmployment: taxes_for_public_wages,
    blocks.Importers: importers,
    blocks.Commodities: commodities,
    blocks.ForeignBond: foreign_bonds,
    blocks.EquityHoldingBank: equity_holding_banks,
    blocks.PremiumCreditPolicy: public_equity,
    blocks.DefaultingFirms: one_period_firms,
    blocks.LoanToDepositBank: depositors,
}


def with_budget(economy, country=None):
    """The economy with `budget_gap`: households' receipts less their outlays, over their consumption.

    `country` is ``"home"`` or ``"foreign"`` in `two_country`.
    """

    def gap(symbols):
        x = Accounts(economy, symbols, country)
        ledger = dict(LEDGER)
        if x.find(blocks.LoanToDepositBank):
            # There a DirectLender only prices the deposits.
            del ledger[blocks.DirectLender, blocks.RiskNeutralLender]
        flows = [flow(x, block) for classes, flow in ledger.items() for block in x.find(classes)]
        if country:
            flows.append(international_bond(symbols, country))
        return sum(flows) / x("consumption")

    return economy.add(budget=blocks.Definition("budget_gap", gap, unit="raw"))
