"""Recognising a limit that is written with the Fischer-Burmeister function.

    a + b - sqrt(a^2 + b^2) = 0    if and only if    min(a, b) = 0.

The left form adds a multiplier to a slack, which have different units, so rounding can hide the smaller of the two.
The right form does not, and solvers see it as the constraint that it is.
"""

import math
from dataclasses import replace
from itertools import product

import sympy

from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, minimum, nodes, symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.tape import Tape


def as_complementarity(equation: Equation) -> Equation:
    """``min(a, b) = 0`` if the equation is a multiple of that function, however arranged; and otherwise itself."""
    # Under an mcp tag an equation need not hold, and the sign of its residual counts.
    if equation.bound:
        return equation
    limit = _limit(equation.left, equation.right)
    if limit is not None:
        return replace(equation, left=limit, right=sympy.S.Zero)
    for side, other_side in ((equation.left, equation.right), (equation.right, equation.left)):
        if side.is_Mul and other_side.is_Number and other_side.is_zero:
            return _with_limits_as_factors(equation, side)
    return equation


def _with_limits_as_factors(equation: Equation, side: Expr) -> Equation:
    """For ``scale * (a + b - sqrt(a^2 + b^2)) = 0``. The scale stays, since it may be zero too."""
    limits = [_limit(factor, sympy.S.Zero) for factor in side.args]
    if all(limit is None for limit in limits):
        return equation
    factors = [factor if limit is None else limit for factor, limit in zip(side.args, limits, strict=True)]
    return replace(equation, left=sympy.Mul(*factors, evaluate=False), right=sympy.S.Zero)


def _limit(left: Expr, right: Expr) -> Expr | None:
    """``min(a, b)``, if ``left - right`` is a number times the function of a and b."""
    norms = [node for node in nodes(left, right) if _is_root_of_two_terms(node)]
    if not norms:
        return None
    tape = Tape()
    inputs = {symbol: tape.input(slot) for slot, symbol in enumerate(symbols_in(left, right))}
    lowering = Lowering(tape, inputs.__getitem__)
    residual = _sum(left, _times(-1, right))
    for norm in norms:
        weight = -lowering.weight(norm, residual)
        if not weight:
            continue
        first, second = map(_square_root, norm.base.args)
        # A square does not tell the sign of its root; the terms outside the square root do.
        for first_sign, second_sign in product((1, -1), repeat=2):
            a = _times(first_sign, first)
            b = _times(second_sign, second)
            if lowering.difference(residual, _times(weight, _sum(a, b, _times(-1, norm)))) == tape.zero:
                multiplier, slack = sorted((a, b), key=_unlike_a_multiplier)
                return minimum(multiplier, slack)
    return None


def _is_root_of_two_terms(node: Expr) -> bool:
    if not (node.is_Pow and node.exp.is_Number):
        return False
    return bool(float(node.exp) == 0.5 and node.base.is_Add and len(node.base.args) == 2)


def _square_root(square: Expr) -> Expr:
    """An expression with this square. Sympy may have multiplied it out, as ``(2 x / y)^2`` to ``4 x^2 y^-2``."""
    if square.is_Number and square > 0:
        return sympy.Float(math.sqrt(square), 17)
    if square.is_Mul and len(square.args) == 2 and square.args[0] == square.args[1]:
        return square.args[0]
    if square.is_Mul:
        return sympy.Mul(*map(_square_root, square.args), evaluate=False)
    if square.func is sympy.exp:
        return sympy.exp(square.args[0] / 2, evaluate=False)
    base, exponent = square.args if square.is_Pow else (square, sympy.S.One)
    if exponent.is_Number and float(exponent) == 2:
        return base
    return sympy.Pow(base, exponent / 2, evaluate=False)


def _unlike_a_multiplier(argument: Expr) -> tuple[bool, int]:
    """The function is symmetric. As a rule the multiplier is an Euler equation's residual, or else the shorter one."""
    looks_ahead = any(symbol.lead > 0 for symbol in symbols_in(argument))
    return not looks_ahead, len(list(nodes(argument)))


def _times(weight: float, expression: Expr) -> Expr:
    return expression if weight == 1 else sympy.Mul(weight, expression, evaluate=False)


def _sum(*terms: Expr) -> Expr:
    return sympy.Add(*terms, evaluate=False)
