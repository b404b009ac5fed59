"""A limit written with the Fischer-Burmeister function is the complementarity that it stands for."""

import numpy as np
import pytest
from sympy import exp, sqrt

from econblocks import IgnoredKinkWarning, solvers
from support import assert_close, read_text, toy
from support.constrained import periods_binding, run_text

# A multiplier this small is lost when it is added to the slack.
UNIT = 1e-18
WANTED = 1.2 + 1.5 * 0.7 ** np.arange(4)
CAPPED = np.minimum(WANTED, 2) - 1.2

SPELLINGS = {
    "usual": lambda a, b: (a + b - sqrt(a**2 + b**2), 0),
    "negated": lambda a, b: (0, sqrt(b**2 + a**2) - a - b),
    "two sides": lambda a, b: (a + b, (a**2.0 + b**2.0) ** 0.5),
    "one term moved": lambda a, b: (a, sqrt(a**2 + b**2) - b),
    "times a number": lambda a, b: (0.3 * (a + b - sqrt(a**2 + b**2)), 0),
    "weighted": lambda a, b: (3 * a + b / 7 - sqrt((3 * a) ** 2 + (b / 7) ** 2), 0),
}


def capped(limit):
    return toy(
        x=lambda v: (v.x, 0.7 * v.x(-1) + v.e),
        b=lambda v: (v.b, 1.2 + v.x - v.mu / UNIT),
        mu=limit,
    ).with_guesses(x=0, b=1.2, mu=0)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_tiny_multiplier_holds_the_limit(spelling):
    economy = capped(lambda v: SPELLINGS[spelling](v.mu, 2 - v.b))
    path = solvers.PerfectForesight(50).solve(economy).irf(4, size=1.5, variables="b")
    assert_close(path[0, 0], CAPPED, 1e-10)
    assert periods_binding(path) == [1, 2]


def test_arguments_and_the_function_may_be_scaled_by_variables():
    def limit(v):
        side, _ = SPELLINGS["usual"](v.mu * exp(v.x) / v.b**3, 2 - v.b)
        return exp(v.x) * side, 0

    assert_close(solvers.PerfectForesight(50).solve(capped(limit)).irf(4, size=1.5, variables="b")[0, 0], CAPPED, 1e-10)


def test_the_local_solvers_see_the_limit():
    economy = capped(lambda v: SPELLINGS["usual"](v.mu, 2 - v.b))
    assert_close(solvers.PiecewiseLinear().solve(economy).irf(4, size=1.5, variables="b")[0, 0], CAPPED, 1e-10)
    with pytest.warns(IgnoredKinkWarning, match="crosses the min in equation 'mu'"):
        solvers.Perturbation().solve(economy).irf(4, size=1.5)


@pytest.mark.parametrize(
    "limit",
    [
        "mu + (cap - b) - sqrt(mu^2 + (cap - b)^2) = 0",
        "((b - cap)^2 + mu*mu)^(1/2) = mu + cap - b",
        "(mu/b + cap - b - sqrt((mu/b)^2 + (cap - b)^2))/cap",
        "mu*exp(x(+1)) + cap - b = sqrt((mu*exp(x(+1)))^2 + (cap - b)^2)",
    ],
)
def test_a_file_may_spell_it_so(tmp_path, limit):
    text = f"""var b x mu; varexo e; parameters cap; cap = 2;
    model; x = 0.7*x(-1) + e; b = 1.2 + x - mu/{UNIT}; {limit}; end; initval; b = 1.2; end;
    shocks; var e; periods 1; values 1.5; end; perfect_foresight_setup(periods=80); perfect_foresight_solver;"""
    assert_close(np.asarray(run_text(tmp_path, text))[1:5, 0] - 1.2, CAPPED, 1e-10)


@pytest.mark.parametrize(
    ("equation", "level"),
    [
        ("y + x - sqrt(y^2 + x^2 + 0.6) = 0", 0.1),  # Smoothed: 2 x y = 0.6.
        ("y + x - sqrt(y^2 + x^2) = 2", 4.0),
        ("2*y + x - sqrt(y^2 + x^2) = 1", (np.sqrt(124) - 8) / 6),
        ("y = sqrt(x^2 + 4^2)", 5.0),
    ],
)
def test_other_square_roots_are_left_as_they_are(tmp_path, equation, level):
    text = f"var y x; varexo e; model; x = 3 + e; {equation}; end; initval; y = 1; end;"
    assert float(solvers.steady_state(read_text(tmp_path, text).economy)[0]) == pytest.approx(level, rel=1e-9)
