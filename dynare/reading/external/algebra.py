"""Arithmetic on terms, each of which is a float or an expression."""

from typing import Any

import sympy

from econblocks.core.language.symbols import Expr, nodes, symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.tape import Tape
from econblocks.dynare.reading import expressions
from econblocks.dynare.reading.expressions import product, symbolic, total
from econblocks.dynare.syntax.arithmetic import OPERATORS, calculate

Term = Any


def are_numbers(*terms: Term) -> bool:
    return all(isinstance(term, float) for term in terms)


def _is_number(term: Term, number: float) -> bool:
    return isinstance(term, float) and term == number


def plus(left: Term, right: Term) -> Term:
    if are_numbers(left, right):
        return left + right
    if _is_number(left, 0) or _is_number(right, 0):
        return right if are_numbers(left) else left
    # A sum that grows in a loop stays flat.
    earlier = left.args if isinstance(left, sympy.Add) else (left,)
    return total(*earlier, right)


def minus(left: Term, right: Term) -> Term:
    return plus(left, times(-1.0, right))


def times(left: Term, right: Term) -> Term:
    if are_numbers(left, right):
        return left * right
    if _is_number(left, 1) or _is_number(right, 1):
        return right if are_numbers(left) else left
    earlier = left.args if isinstance(left, sympy.Mul) else (left,)
    return product(*earlier, right)


def over(left: Term, right: Term) -> Term:
    if are_numbers(left, right):
        return calculate(OPERATORS["/"], left, right)
    return times(left, raised(right, -1.0))


def raised(base: Term, exponent: Term) -> Term:
    if are_numbers(base, exponent):
        return calculate(OPERATORS["^"], base, exponent)
    return expressions.power(base, exponent)


def applied(function: Any, term: Term) -> Expr:
    return function(symbolic(term), evaluate=False)


def folded(term: Term) -> Term:
    """The term as a float if it holds no symbol."""
    if are_numbers(term) or symbols_in(term):
        return term
    tape = Tape()
    lower = Lowering(tape, lambda symbol: tape.zero)
    return tape.constants[lower(term)]


def cases(condition: tuple[str, Term, Term], chosen: Term, otherwise: Term) -> Expr:
    """`chosen` where the relation of `condition`, ``>`` or ``==``, holds between its two terms, or else `otherwise`."""
    sign, left, right = condition
    holds = expressions.comparison(sign, left, right)
    if any(isinstance(node, sympy.Piecewise) for node in nodes(symbolic(left), symbolic(right))):
        # sympy would multiply out cases inside a condition.
        return plus(times(holds, chosen), times(minus(1.0, holds), otherwise))
    relation = holds.args[0].cond
    return sympy.Piecewise((symbolic(chosen), relation), (symbolic(otherwise), sympy.true), evaluate=False)
