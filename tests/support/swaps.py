"""What the tests of swaps share."""

import warnings
from functools import cache

from econblocks import Block, EconblocksWarning, Eq, Input, Output, economies
from support import assert_close, solve


class ConstantRate(Block):
    """A constant nominal rate, with prices that are known a period ahead."""

    inflation = Input()
    announced_inflation = Output(1.0, positive=True)
    policy_rate = Output(1.01, positive=True)

    def equations(self):
        yield "no surprise", Eq(self.inflation, self.announced_inflation(-1))
        yield "constant rate", Eq(self.policy_rate, 1 / 0.99)


@cache
def ready(name, *variant):
    return getattr(economies, name)(*variant)


def told(change):
    """The result of a call, and all that it warned of as one text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", EconblocksWarning)
        result = change()
    return result, "\n".join(f"{warning.category.__name__}: {warning.message}" for warning in said)


def assert_same_economy(actual, expected):
    """The two have the same names and values, and respond alike."""
    assert set(actual.shocks) == set(expected.shocks)
    assert set(actual.variables) == set(expected.variables)
    assert dict(actual.parameters) == dict(expected.parameters)
    assert set(actual.targets) == set(expected.targets)
    names = {"shocks": expected.shocks, "variables": ["output", "consumption"]}
    assert_close(solve(actual).irf(8, **names), solve(expected).irf(8, **names), 1e-8)
