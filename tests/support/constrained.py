"""What the tests of the solvers for constraints share."""

import sympy

from econblocks import dynare
from econblocks.core.language.symbols import indicator
from support import toy


def periods_binding(result, name=""):
    return [period + 1 for period, label in enumerate(result["binding"].values.ravel()) if label and name in label]


def run_text(folder, text):
    (folder / "run.mod").write_text(text)
    return dynare.run(folder / "run.mod")[-1].results["simulation"]


def impossible_economy():
    """``x = 2 max(x, 1) - 2 + e`` has no solution for e above one."""
    return toy(x=lambda v: (v.x, 2 * sympy.Max(v.x, 1) - 2 + v.e)).with_guesses(x=0)


def slow_economy():
    """After a shock of minus one, the constraint in y binds for 230 periods."""
    return toy(x=lambda v: (v.x, 0.99 * v.x(-1) + v.e), y=lambda v: (v.y, 0.5 * v.y(+1) + sympy.Max(v.x, -0.1)))


# Ways to write max(x, -1).
FLOORS = {
    "floor last": lambda x: sympy.Piecewise((x, x > -1), (-1, True)),
    "floor first": lambda x: sympy.Piecewise((-1, x <= -1), (x, True)),
    "no default": lambda x: sympy.Piecewise((x, x >= -1), (-1, x < -1)),
    "numbers": lambda x: x * indicator(x > -1) - indicator(x <= -1),
    "not": lambda x: sympy.Piecewise((x, sympy.Not(x < -1, evaluate=False)), (-1, True)),
    "and": lambda x: sympy.Piecewise((-1, (x < -1) & (x > -50)), (x, True)),
    "or": lambda x: sympy.Piecewise((-1, (x < -1) | (x > 50)), (x, True)),
    "abs": lambda x: (x - 1 + sympy.Abs(x + 1)) / 2,
    "sign": lambda x: (x - 1 + (x + 1) * sympy.sign(x + 1)) / 2,
    "nested": lambda x: sympy.Piecewise((sympy.Max(x, -1), x < -0.5), (x, True)),
}


def floored(spelling, std=1):
    return toy(x=lambda v: (v.x, 0.5 * v.x(-1) + std * v.e), y=lambda v: (v.y, 0.5 * v.y(+1) + FLOORS[spelling](v.x)))
