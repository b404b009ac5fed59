import math

import numpy as np
import pytest
import scipy.special
import scipy.stats
import sympy

from econblocks import Block, BlockError, Contribution, Eq, Option, Output, check_block


class Mine(Block):
    x = Output()
    y = Output()
    market = Contribution()
    nothing = Option(None)
    right = Option(None)

    def equations(self):
        yield "rule", Eq(self.x, self.right(self))


def error_of(right):
    with pytest.raises(BlockError) as caught:
        check_block(Mine(right=right))
    return caught.value


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("right", "hint"),
    [
        (lambda b: math.log(b.x + 1), "Use sympy's"),
        (lambda b: np.exp(2 * b.x), "Use sympy's"),
        (lambda b: scipy.special.erf(b.x), "Use sympy's"),
        (lambda b: scipy.stats.norm.cdf(b.x), "sympy"),
        (lambda b: min(b.x, 1), "sympy.Min"),
        (lambda b: np.maximum(b.x, 1), "sympy.Max"),
        (lambda b: b.x - 1 == 0, "Eq(left, right)"),
        (lambda b: (b.x * b.y)(+1), "only a port"),
        (lambda b: b.x[-1], "round brackets"),
        (lambda b: b.market + 1, "a Contribution is not"),
        (lambda b: b.x * b.market, "a Contribution is not"),
        (lambda b: b.market(-1), "a Contribution is not"),
        (lambda b: b.market.ss, "a Contribution is not"),
        (lambda b: b.market, "a Contribution is not"),
        (lambda b: b.x ^ 2, "`**`"),
        (lambda b: b.x ^ 0.3, "`**`"),
        (lambda b: b.x ^ b.y, "`**`"),
        (lambda b: b.x ^ (1 - b.y), "`**`"),
        (lambda b: 2 * b.x ^ 2, "`**`"),
        (lambda b: 2 * (b.x ^ b.y), "`**`"),
        (lambda b: 0.99 ^ 4, "`**`"),
    ],
)
def test_a_slip_gets_its_hint_and_keeps_the_error(right, hint):
    error = error_of(right)
    assert hint in str(error).splitlines()[0]
    assert str(error.__cause__).rstrip(".") in str(error)


@pytest.mark.parametrize(
    "right",
    [
        lambda b: b.nothing[0] * b.x,
        lambda b: b.nothing(1) * b.x,
        lambda b: sympy.Integer(2)(b.x),
        lambda b: sympy.pi[0],
        lambda b: np.exp(b.nothing) * b.x,
        lambda b: np.isnan(b.nothing) * b.x,
        lambda b: np.add("a", 1),
        lambda b: float(sympy.Symbol("own")),
        lambda b: b.x if np.ones(2) else b.y,
        lambda b: b.market.add(),
        lambda b: sympy.Piecewise((1, b.x + 1), (0, True)),
        lambda b: sympy.And(b.x + 1, b.y),
        lambda b: {1} ^ b.nothing,
        lambda b: fail(ValueError("the truth value of my ufunc is not subscriptable")),
    ],
)
def test_another_error_is_given_as_it_is(right):
    error = error_of(right)
    cause = error.__cause__
    assert str(error).startswith(f"Block 'mine' (Mine): {type(cause).__name__}: {str(cause).rstrip('.')}.")
