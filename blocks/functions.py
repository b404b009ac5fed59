"""Functional forms that several blocks share."""

from sympy import log

from econblocks.core.language.symbols import Eq, Expr, indicator


def box_cox(amount: Expr, curvature: Expr) -> Expr:
    """(amount^(1 - curvature) - 1) / (1 - curvature), which is the log at a curvature of one."""
    is_log = indicator(Eq(curvature, 1))
    power = 1 - curvature + is_log  # Never zero, so that both terms are finite.
    return is_log * log(amount) + (1 - is_log) * (amount**power - 1) / power
