"""What the tests of the solvers for constraints share."""

import sympy

from econblocks import dynare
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
