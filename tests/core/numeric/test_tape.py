import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from econblocks import normcdf
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape

X, Y = Symbol("x"), Symbol("y")
UNARY = [
    sympy.sin,
    sympy.cos,
    sympy.atan,
    sympy.tanh,
    sympy.erf,
    sympy.erfc,
    sympy.asinh,
    normcdf,
    lambda a: sympy.log(1 + a**2),
    lambda a: sympy.exp(sympy.cos(a)),
    lambda a: sympy.acos(sympy.sin(a) / 2),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (2 + b**2),
    lambda a, b: (1 + a**2) ** sympy.sin(b),
]
EXPRESSIONS = st.recursive(
    st.sampled_from([X, Y, sympy.Float(0.7)]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


def value_and_gradient(expression, point):
    tape = Tape()
    node = Lowering(tape, lambda symbol: tape.input("xy".index(symbol.name)))(expression)
    gradient = tape.gradient(node, {0, 1})
    return Program(tape, [node, gradient.get(0, tape.zero), gradient.get(1, tape.zero)])(point)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(EXPRESSIONS)
def test_values_and_derivatives_agree_with_sympy(expression):
    assume(expression.free_symbols)
    expected = [float(e.subs({X: 0.6, Y: -1.3}).evalf()) for e in (expression, expression.diff(X), expression.diff(Y))]
    assert value_and_gradient(expression, [0.6, -1.3]) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (sympy.Max(X, 2 * Y), [6, 0, 2]),
        (sympy.Min(X, 2 * Y), [-2, 1, 0]),
        (sympy.Abs(X) * sympy.sign(Y), [2, -1, 0]),
        (sympy.Piecewise((sympy.log(X), X > 0), (X * Y, True)), [-6, 3, -2]),
        (sympy.Piecewise((X, (X <= -2) & (Y >= 4)), (Y, (X < -5) | (Y > 1)), (0, True)), [3, 0, 1]),
    ],
)
def test_kinked_functions_follow_the_branch_taken(expression, expected):
    assert value_and_gradient(expression, [-2.0, 3.0]) == expected
