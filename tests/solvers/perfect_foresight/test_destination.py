"""Where a permanent change leads, and what ``x.ss`` means on the way, if there are several steady states."""

import numpy as np
import pytest
from scipy.optimize import brentq

from econblocks import HorizonWarning, NonUniqueWarning, solvers
from support import assert_close, read_text


def economy(tmp_path, variables, equations, guesses, a):
    text = f"var {variables}; varexo e; parameters a; a = {a}; model; {equations} end; initval; {guesses} end;"
    return read_text(tmp_path, text).economy


def path_to(new, old, periods=150, **options):
    return solvers.PerfectForesight(periods).solve(new).transition(periods, start=old, **options).values


def laffer(tmp_path):
    return economy(tmp_path, "t n", "t*n = a + e; n = (1 - t)^2;", "t = 0.4; n = 1;", 0.1)


def tax_rates(spending):
    """The roots of t (1 - t)^2 = spending, from the lowest."""
    return np.sort(np.roots([1, -2, 1, -spending]))


def test_the_economy_stays_on_its_side_of_the_laffer_curve(tmp_path):
    old = laffer(tmp_path)
    with pytest.warns(NonUniqueWarning, match=r"continues from the old has t = 0\.177.*guesses lead to t = 0\.519"):
        path = path_to(old.with_parameters(a=0.12), old, 5)
    assert_close(path[:, 0], [tax_rates(0.12)[0]] * 5, 1e-10)
    path = path_to(old.with_parameters(a=0.12).with_guesses(t=0.15, n=0.7), old, 5)
    assert_close(path[:, 0], [tax_rates(0.12)[0]] * 5, 1e-10)


def test_guesses_for_the_new_economy_alone_choose_the_branch(tmp_path):
    old = laffer(tmp_path)
    with pytest.warns(NonUniqueWarning, match="since you gave those guesses"):
        path = path_to(old.with_parameters(a=0.12).with_guesses(t=0.5, n=0.25), old, 5)
    assert_close(path[:, 0], [tax_rates(0.12)[1]] * 5, 1e-10)


def test_a_branch_is_not_followed_through_another(tmp_path):
    # The endemic share, 1 - 0.2/a, passes through zero and turns negative.
    old = economy(tmp_path, "i", "i = 0.8*i(-1) + a*i(-1)*(1 - i(-1));", "i = 0.5;", 0.4)
    assert_close(path_to(old.with_parameters(a=0.1), old)[0], [0.8 * 0.5 + 0.1 * 0.25], 1e-12)


def labour_market(tmp_path):
    equations = """u = (1 - f)*u(-1) + a*n(-1) + e; n = (1 - a)*n(-1) + f*u(-1) - e;
    f = 0.3 + 2*(u(-1) - steady_state(u));"""
    return economy(tmp_path, "u n f", equations, "u = 0.0625; n = 0.9375; f = 0.3;", 0.02)


def test_a_conserved_total_sets_the_steady_state_that_equations_read(tmp_path):
    old = labour_market(tmp_path)
    unemployment = [0.0625]
    for _ in range(150):
        finding = 0.3 + 2 * (unemployment[-1] - 0.04 / 0.34)
        unemployment.append((1 - finding) * unemployment[-1] + 0.04 * (1 - unemployment[-1]))
    assert_close(path_to(old.with_parameters(a=0.04), old)[:, 0], unemployment[1:], 1e-8)


def test_an_open_level_that_has_not_settled_is_told(tmp_path):
    equations = "y = 0.9*y(-1) + 0.1*a + e; p = p(-1) + a - y; gap = p - steady_state(p);"
    old = economy(tmp_path, "y p gap", equations, "y = 2; p = 3;", 2)
    # The level rises by 0.5 (0.9 + 0.9^2 + ...) = 4.5 in all.
    assert_close(path_to(old.with_parameters(a=2.5), old, 250)[0, 2], 0.45 - 4.5, 1e-7)
    with pytest.warns(HorizonWarning, match="steady state of p, which is where the path ends"):
        path_to(old.with_parameters(a=2.5), old, 20)


def test_foreign_debt_sets_the_steady_state_that_equations_read(tmp_path):
    equations = "c = c(+1); b = 1.04*b(-1) + y - c; y = 0.8*y(-1) + 0.2*a + e; gap = c/steady_state(c) - 1;"
    old = economy(tmp_path, "c b y gap", equations, "c = 2; b = 0; y = 2;", 2)
    path = path_to(old.with_parameters(a=2.4), old)
    permanent_income = 2.4 - 0.4 * 0.8 * 0.04 / (1.04 - 0.8)
    assert_close(path[:, [0, 3]], [[permanent_income, 0]] * 150, 1e-7)


def test_the_basin_sets_the_steady_state_that_equations_read(tmp_path):
    equations = "k = 0.9*k(-1) + a + 0.15*k(-1)^8/(1 + k(-1)^8) + e; gap = k/steady_state(k) - 1;"
    rich = economy(tmp_path, "k gap", equations, "k = 0.5;", 0.1)
    new = rich.with_parameters(a=0.05)  # The guess now leads to the low steady state.
    high = brentq(lambda k: 0.05 + 0.15 * k**8 / (1 + k**8) - 0.1 * k, 1.5, 3)
    with pytest.warns(NonUniqueWarning, match="continues from the old"):
        assert_close(path_to(new, rich, 300)[-1], [high, 0], 1e-8)
    # Other equations have no branch to follow, but their level is in the high basin too.
    other = economy(tmp_path, "k", "k = 30*a + e;", "k = 3;", 0.1)
    assert_close(path_to(new, other, 300)[-1], [high, 0], 1e-8)


def test_an_end_that_is_no_steady_state_is_told(tmp_path):
    # The only steady state is a. While x.ss is a, x also rests at a + 2, and the old level is in that basin.
    gap = "(x(-1) - steady_state(x))"
    equations = f"x = x(-1) - 0.1*{gap}*({gap} - 1)*({gap} - 2) + 0.1*(a - steady_state(x)) + e;"
    old = economy(tmp_path, "x", equations, "x = 3;", 4.5)
    with pytest.warns(NonUniqueWarning, match="ends at x = 5, but its equations read the steady state as x = 3,"):
        path_to(old.with_parameters(a=3), old)
