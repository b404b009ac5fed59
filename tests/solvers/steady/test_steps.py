"""A steady state on a jump, where rounding picks the side."""

import pytest
import sympy

from econblocks import NonUniqueWarning, solvers
from support import toy

STEPS = {
    "below": lambda x, limit: sympy.Piecewise((2, x < limit), (5, True)),
    "at most": lambda x, limit: sympy.Piecewise((2, x <= limit), (5, True)),
    "equal": lambda x, limit: sympy.Piecewise((2, sympy.Eq(x, limit)), (5, True)),
    "sign": lambda x, limit: 5 + sympy.sign(x - limit),
}
ROUNDED = 1 + 1e-15


def economy(step, ratio, level=1.25):
    """x rests at `level`, and the threshold is `ratio` times that."""
    return toy(x=lambda v: (v.x, level * sympy.exp(v.e)), y=lambda v: (v.y, step(v.x, level * ratio)))


def rest(*arguments):
    return float(solvers.steady_state(economy(*arguments)).sel(variable="y"))


@pytest.mark.parametrize("level", [1.25, 3e-9, 7e9])
@pytest.mark.parametrize("step", STEPS)
def test_a_tie_to_rounding_is_told(step, level):
    with pytest.warns(NonUniqueWarning, match="lies on a jump of .*y.*arbitrary"):
        rest(STEPS[step], ROUNDED, level)


def test_a_solver_tells_it_too():
    with pytest.warns(NonUniqueWarning, match="lies on a jump"):
        solvers.PerfectForesight(compiled=False).solve(economy(STEPS["below"], ROUNDED))


@pytest.mark.parametrize(("ratio", "expected"), [(1, 5), (1 + 1e-8, 2), (1 - 1e-8, 5)])
def test_an_exact_tie_and_a_clear_side_are_silent(ratio, expected):
    assert rest(STEPS["below"], ratio) == pytest.approx(expected)


def test_a_tie_at_which_nothing_jumps_is_silent():
    def kink(x, limit):
        return sympy.Piecewise((x, x < limit), (limit, True))

    def not_taken(x, limit):
        return sympy.Piecewise((3, x > 1), (2, x < limit), (5, True))

    assert rest(kink, ROUNDED) == pytest.approx(1.25)
    assert rest(not_taken, ROUNDED) == pytest.approx(3)
