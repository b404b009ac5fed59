import math

import numpy as np
import pytest
import sympy

from econblocks import (
    AssemblyError,
    BlanchardKahnError,
    Block,
    BlockError,
    Contribution,
    DerivativeError,
    Eq,
    Input,
    Output,
    Parameter,
    SteadyStateError,
    blocks,
    check_block,
    economies,
)
from support import solve

BASE = economies.new_keynesian()


def mine(*formulas, **ports):
    def equations(self):
        for number, formula in enumerate(formulas):
            yield f"rule {number}", formula(self)

    return type("Mine", (Block,), {"x": Output(), "output": Input(), "equations": equations, **ports})()


@pytest.mark.parametrize(
    ("block", "error", "words"),
    [
        (
            mine(lambda self: Eq(self.x, self.inflaton), inflaton=Input()),
            AssemblyError,
            "'inflaton'.*Did you mean 'inflation'",
        ),
        (mine(lambda self: Eq(self.x, 1), wage=Output()), AssemblyError, "'wage' is declared twice.*Producer"),
        (
            mine(lambda self: Eq(self.x, 1), lambda self: Eq(self.output, 1)),
            AssemblyError,
            "(?s)too many.*2 equations for 1",
        ),
        (mine(lambda self: Eq(self.x, self.y), y=Output()), AssemblyError, "(?s)too few.*1 equations for 2"),
        (mine(lambda self: Eq(self.output, 1)), AssemblyError, "Under-determined: x of 'mine'"),
        (mine(lambda self: Eq(self.x, math.log(self.output))), BlockError, "(?s)math.log.*sympy.*line"),
        (mine(lambda self: Eq(self.x, np.exp(self.output))), BlockError, "numpy.exp"),
        (mine(lambda self: Eq(self.x, 1 if self.output > 0 else 2)), BlockError, "Python `if`"),
        (mine(lambda self: Eq(self.x, 1 if self.output else 2)), BlockError, "Python `if`"),
        (mine(lambda self: Eq(self.x, 1 if self.a == 1 else 2), a=Parameter(1)), BlockError, "Python `if`"),
        (mine(lambda self: Eq(self.x, max(self.output, 1))), BlockError, "sympy.Max"),
        (mine(lambda self: Eq(self.x, self.output ^ 2)), BlockError, r"\*\*"),
        (mine(lambda self: Eq(self.x, self.output[-1])), BlockError, "round brackets"),
        (mine(lambda self: Eq(self.x, self.output(0.5))), BlockError, "whole number"),
        (mine(lambda self: self.x == self.output), BlockError, "=="),
        (mine(lambda self: Eq(self.x, "__import__('os')")), BlockError, "Sympify"),
        (mine(lambda self: Eq(self.x, sympy.Symbol("y"))), BlockError, "not one of its ports"),
        (mine(lambda self: Eq(self.x, sympy.floor(self.output))), BlockError, "floor is not a function"),
        (mine(lambda self: Eq(self.x, self.x(-1) + 1)), SteadyStateError, "'rule 0'.*misses by"),
        (mine(lambda self: Eq(self.x**2, -self.output)), SteadyStateError, "'rule 0'.*misses by"),
        (mine(lambda self: Eq(self.x, sympy.log(-self.output))), SteadyStateError, "cannot be evaluated"),
        (mine(lambda self: Eq(self.x, -self.output), x=Output(positive=True)), SteadyStateError, "must be above 0"),
        (
            mine(lambda self: Eq(self.x, sympy.sqrt(self.output - self.output(-1)))),
            DerivativeError,
            "by output.*not finite",
        ),
        (mine(lambda self: Eq(self.x, sympy.Max(self.output, self.output.ss))), DerivativeError, "kink"),
        (
            mine(lambda self: Eq(self.x, 1.5 * self.x(-1) + self.output)),
            BlanchardKahnError,
            "(?s)no stable.*1.5 should be below",
        ),
        (
            mine(lambda self: Eq(self.x, 2 * self.x(+1) + self.output)),
            BlanchardKahnError,
            "(?s)many stable.*0.5 should be above",
        ),
        (mine(lambda self: Eq((self.x - 1) ** 2, 0)), BlanchardKahnError, "singular"),
        (
            mine(lambda self: Eq(self.x, self.capital**0.3), capital=Input()),
            AssemblyError,
            r"period off.*capital\(-1\)",
        ),
    ],
)
def test_each_mistake_names_the_block_and_the_cause(block, error, words):
    with pytest.raises(error, match=words) as caught:
        solve(BASE.add(block))
    assert "'mine'" in str(caught.value)


@pytest.mark.parametrize("coefficient", [0.0, 0.5, 0.9])
def test_a_passive_taylor_rule_is_named(coefficient):
    with pytest.raises(BlanchardKahnError, match=r"(?s)indeterminacy.*CalvoPricing.*TaylorRule.*Taylor principle"):
        solve(BASE.with_parameters(taylor_inflation=coefficient, taylor_output=0))


def test_capital_accumulated_a_period_late_is_named():
    class LateCapital(blocks.CapitalAdjustmentCost):
        def equations(self):
            yield "accumulation", Eq(self.capital(+1), (1 - self.depreciation) * self.capital + self.investment)
            yield from list(super().equations())[1:]

    with pytest.raises(
        BlanchardKahnError, match=r"'capital' may be dated a period off in block 'capital' \(LateCapital\)"
    ):
        solve(economies.rbc().replace(capital=LateCapital(capital_adjustment_cost=0)))


def test_an_economy_without_a_steady_state_says_where_it_ends():
    economy = BASE.replace(borrower=blocks.BGGEntrepreneur()).with_parameters(entrepreneur_survival=0.995)
    with pytest.raises(
        SteadyStateError, match=r"(?s)BGGEntrepreneur.*no need to borrow.*ends at entrepreneur_survival = 0\.989"
    ):
        solve(economy)


def test_the_check_lists_every_problem():
    block = mine(
        lambda self: Eq(self.x(+1), self.x),
        x=Output(stock=True),
        y=Output(),
        a=Parameter(2, below=1),
        demand=Contribution(),
    )
    with pytest.raises(BlockError) as caught:
        check_block(block)
    for words in ("too few equations", "Input 'output' is in no", "added to 'demand'", "must be below 1", "period off"):
        assert words in str(caught.value)


def test_ports_are_checked_when_declared():
    with pytest.raises(BlockError, match="lacks its brackets"):
        mine(y=Input)
    with pytest.raises(BlockError, match="not between its bounds"):
        Output(-1, positive=True)
    with pytest.raises(BlockError, match="immutable"):
        blocks.Household().habit = 0.5


def test_a_contribution_that_is_not_yielded_is_an_error_in_an_economy():
    class Forgetful(Block):
        output = Input()
        goods_demand = Contribution()

        def equations(self):
            yield self.goods_demand.add(0.01)
            self.goods_demand.add(self.output / 10)

    with pytest.raises(BlockError, match="adds output/10 to 'goods_demand' without `yield`"):
        BASE.add(Forgetful())


def test_guesses_returned_as_a_dict_are_explained():
    with pytest.raises(BlockError, match=r"steady_state\(\) must yield its items"):
        BASE.add(mine(lambda self: Eq(self.x, self.output), steady_state=lambda self: {self.x: 1}))
