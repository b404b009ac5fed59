import threading
from fractions import Fraction

import numpy as np
import pytest
import sympy

from econblocks import (
    Block,
    BlockError,
    BranchWarning,
    Economy,
    Eq,
    Input,
    Option,
    Output,
    Parameter,
    Target,
    blocks,
    check_block,
)

BRANCHES = [
    lambda x: x,
    lambda x: not x,
    lambda x: (x > 5) & (x < 9),
    lambda x: sympy.Or(x > 5, x < 1),
    lambda x: ~((x > 5) & (x < 9)),
    lambda x: (x > 0) == True,  # noqa: E712
    lambda x: np.any(x),
    lambda x: np.all([x, x + 1]),
    lambda x: np.array_equal([x], [1]),
    lambda x: x == 1,
    lambda x: x != 0,
    lambda x: x in (1, 2),
    lambda x: (x - 1) == 0,
    lambda x: 2 * x == 1,
    lambda x: x**2 != 1.5,
    lambda x: x - 1,
    lambda x: sympy.log(x),
    lambda x: sympy.Max(x, 0) == 0,
    lambda x: x(-1) == np.float64(1),
    lambda x: x.ss == np.int64(1),
    lambda x: np.float64(1) == x,
    lambda x: np.int64(1) == x + 1,
    lambda x: x == Fraction(1, 2),
    lambda x: Fraction(1, 2) == x / 2,
    lambda x: x == sympy.S.One,
    lambda x: x == sympy.pi,
    lambda x: sympy.Integer(1) == x,
    lambda x: sympy.Rational(1, 2) != x + 1,
    lambda x: sympy.Float(0.5) == x,
    lambda x: [term for term in (x, 2 * x) if term != 0],
    lambda x: any(term == 1 for term in [x]),
    lambda x: x.is_positive,
    lambda x: x.is_nonzero,
    lambda x: x(-1).is_nonnegative,
    lambda x: x.equals(2),
]


class Autoregression(Block):
    x = Output()
    a = Parameter(0.5)
    b = Parameter(0.3)
    root = Option(lambda block: block.a)
    guess = Option(lambda block: 0)

    def equations(self):
        yield "law", Eq(self.x, self.root(self) * self.x(-1) + self.a + self.b)

    def steady_state(self):
        yield self.x, self.guess(self)


PLACES = {
    "equations": lambda formula: Economy(Autoregression(root=formula)),
    "steady state": lambda formula: Economy(Autoregression(guess=formula)),
    "definition": lambda formula: blocks.Definition("y", formula),
    "target": lambda formula: Target(formula, 1, name="goal"),
    "input": Input,
    "replacement": lambda formula: Economy(Autoregression()).replace_equations({"law": lambda v: Eq(v.x, formula(v))}),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("condition", BRANCHES)
def test_a_branch_on_a_symbol_is_warned_of_wherever_it_is_written(place, condition):
    with pytest.warns(BranchWarning, match="Python `if`") as caught:
        PLACES[place](lambda v: 0.5 if condition(v.a) else 0.25)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("condition", BRANCHES)
def test_the_check_of_a_block_refuses_every_branch(condition):
    with pytest.raises(BlockError, match="Python `if`"):
        check_block(Autoregression(root=lambda v: 0.5 if condition(v.a) else 0.25))


def test_a_branch_is_caught_in_a_static_method_that_a_constructor_calls():
    class Early(Autoregression):
        def __init__(self):
            super().__init__()
            self.is_log = self.is_one(self.a)

        @staticmethod
        def is_one(value):
            return value == 1

    with pytest.warns(BranchWarning, match="a == 1"):
        Early()


@pytest.mark.parametrize("condition", [lambda v: v.a == v.b, lambda v: v.a != v.b, lambda v: v.a.is_zero])
def test_questions_that_may_be_sound_are_caught_where_they_spell_out_parameters(condition):
    block = Autoregression(root=lambda v: 0.5 if condition(v) else 0.25)
    with pytest.warns(BranchWarning, match="Python `if`"):
        Economy(block)
    with pytest.raises(BlockError, match="Python `if`"):
        check_block(block)


def test_a_branch_is_caught_in_any_constructor_and_outside_all_blocks():
    class Early(Autoregression):
        def __init__(block):
            super().__init__()
            root = block.a
            block.is_log = root == 1

    def is_log(block):
        return block.a == 1

    for ask in (Early, lambda: is_log(Autoregression()), lambda: is_log(Autoregression().prefixed("foreign_"))):
        with pytest.warns(BranchWarning, match="a == 1"):
            ask()
    # Looking at finished equations is no branch.
    (equation,) = Economy(Autoregression()).equations
    assert equation.left != 0 and not equation.left.is_positive


def test_an_equation_is_no_test_of_an_option():
    with pytest.raises(BlockError, match="test an Option with `==`"):
        Economy(Autoregression(root=lambda v: 0.5 if Eq(2, 2) else 0.25))


class Ramp(sympy.Function):
    @classmethod
    def eval(cls, x):
        return 0 if x.is_negative else None


def larger(x, y):
    try:
        return max(x, y)
    except TypeError:
        return sympy.Max(x, y)


@pytest.mark.parametrize(
    "root",
    [
        lambda v: Ramp(v.a).args[0],
        lambda v: larger(v.a, v.b).args[0],
        lambda v: sum(term for term in (v.a, v.b - v.b) if not term.is_zero),
        lambda v: sum(port for port in (v.a, v.b) if port != v.b),
        lambda v: v.a if v.a != v.x and v.a + 1 == 1 + v.a else v.b,
        lambda v: v.a if v.a is not None and v.a != "log" else v.b,
        lambda v: {v.a: v.a, v.b: v.b, 1: 0}[v.a],
        lambda v: v.a if v.a in [v.b, v.a] else v.b,
        lambda v: v.a if v.a - v.a == 0 and sympy.Integer(2) else v.b,
        lambda v: v.a if sympy.Symbol("own") + 1 != 0 else v.b,
        lambda v: sympy.simplify(sympy.diff(v.a**2 / 2, v.a) * (v.b + 1) / (1 + v.b)),
        lambda v: sympy.Piecewise((v.b, (v.a > 1) & (v.a < 2) | (v.b > 3)), (v.a, True)).args[1][0],
        lambda v: sympy.solve(2 * v.b - 2 * v.a, v.b)[0],
        lambda v: sympy.Matrix([[v.a, 0], [v.b, 1]]).det() if sympy.ImmutableMatrix([v.a]) else v.b,
        lambda v: np.array([v.a, v.b]) @ np.array([1, 0]),
    ],
)
def test_sound_code_and_sympy_itself_are_left_alone(root):
    (equation,) = Economy(Autoregression(root=root)).equations
    assert str(equation.right) == "a*x(-1) + a + b"


def test_other_threads_are_not_guarded_and_sympy_is_left_as_it_was():
    expression = Economy(Autoregression()).equations[0].right
    before = dict(vars(sympy.Expr)), dict(vars(sympy.Integer))
    answers = []

    def elsewhere():
        blocks.Definition("y", lambda v: v.x)
        answers.append((expression == 0, bool(expression)))

    def root(block):
        thread = threading.Thread(target=elsewhere)
        thread.start()
        thread.join()
        # The other thread has come and gone, and this one is still guarded.
        return 0.5 if block.a - 1 else 0.25

    with pytest.raises(BlockError, match="Python `if`"):
        check_block(Autoregression(root=root))
    assert answers == [(False, True)]
    assert (dict(vars(sympy.Expr)), dict(vars(sympy.Integer))) == before
    assert expression != 0
