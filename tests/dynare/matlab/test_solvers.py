"""Solvers and distributions against closed forms, since plain Octave lacks many of them."""

from math import erf, exp, log, nan, pi, sqrt

import numpy as np
import pytest

from support.matlab import run

FILES = {
    "gap": "function r = gap(x, a, b)\nr = a * x.^2 - b;",
    "disc": "function [c, e] = disc(x)\nc = x(1)^2 + x(2)^2 - 8; e = [];",
}


@pytest.mark.parametrize(
    ("code", "expected", "tolerance"),
    [
        # The nearer change of sign is found, and the left one first.
        ("[x, ~, e] = fzero(@sin, 4.6);", [pi, 1], 1e-14),
        ("[x, ~, e] = fzero(@(x) x^2 - 4, 0);", [-2, 1], 1e-14),
        ("[x, ~, e] = fzero('gap', [0 9], [], 2, 6);", [sqrt(3), 1], 1e-14),
        ("[x, ~, e] = fzero(@(x) sqrt(x) + 1, 2);", [nan, -4], 0),
        ("[x, ~, e] = fzero(@tan, [1 2]);", [pi / 2, -5], 1e-14),
        ("[x, ~, e] = fsolve('gap', [1 -1], optimset('Display', 'off'), 2, 6);", [sqrt(3), -sqrt(3), 1], 1e-14),
        ("[x, ~, e] = fsolve(@(x) [10 * (x(2) - x(1)^2); 2 - x(1)], [-1.2; 1]);", [2, 4, 1], 1e-14),
        ("[x, ~, e] = fsolve(@(k) 0.3 * k^-0.7 - 0.035, 1);", [(0.3 / 0.035) ** (1 / 0.7), 1], 1e-13),
        ("[x, ~, e] = fsolve(@(x) [x - 2, x^2 - 4], 5, optimoptions('fsolve', 'TolFun', 1e-9));", [2, 1], 1e-14),
        ("[~, x, e] = fsolve(@(x) x^2 + 3, 2);", [3, -2], 1e-9),
        ("[x, e] = csolve('gap', 1, [], 1e-8, 100, 2, 6);", [sqrt(3), 0], 1e-14),
        ("[x, e] = csolve(@(x) log(x) + 3, 2, [], 1e-8, 100);", [exp(-3), 0], 1e-14),
        ("[~, e] = csolve(@(x) x^2 + 3, 2, [], 1e-8, 100); x = e > 0; e = [];", [1], 0),
        ("[x, ~, e] = fminsearch(@(x) sum((x - [2 3]).^2), [1 1], optimset('TolX', 1e-9));", [2, 3, 1], 1e-8),
        ("[x, ~, e] = fminbnd(@cos, 2, 5, optimset('TolX', 1e-9));", [pi, 1], 1e-7),
        ("[x, ~, e] = fminunc(@(x) exp(x) - 3 * x, 0);", [log(3), 1], 1e-7),
        ("[x, ~, ~, e] = lsqnonlin(@(x) [x - 2; x - 5], 0, 0, 3);", [3, 1], 1e-9),
        ("[x, ~, e] = fmincon(@(x) -x(1) * x(2), [1 1], [1 2], 8, [], [], [0 0]);", [4, 2, 1], 1e-7),
        ("[x, ~, e] = fmincon(@(x) -sum(x), [1 0], [], [], [], [], [], [], @disc);", [2, 2, 1], 1e-7),
    ],
)
def test_a_solver_gives_its_answer_and_flag(code, expected, tolerance, tmp_path):
    found = run(f"{code} r = [x(:); e];", tmp_path, **FILES).get("r")
    np.testing.assert_allclose(found.ravel(), expected, rtol=tolerance)


def test_an_option_that_is_not_implemented_is_not_ignored(tmp_path):
    found = run("x = fsolve(@sin, 3, optimset('OutputFcn', @cos));", tmp_path).get("x")
    assert "outputfcn is not supported" in found.reason


NORMAL = (1 + erf(0.4 / sqrt(2))) / 2
WIDTH = (2 / 3) ** 0.2 / 0.6745


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("normcdf(2.2, 1, 3)", NORMAL),
        ("normpdf(2.2, 1, 3)", exp(-0.08) / (3 * sqrt(2 * pi))),
        (f"norminv({NORMAL})", 0.4),
        ("logncdf(exp(2.2), 1, 3)", NORMAL),
        ("lognpdf(exp(2.2), 1, 3)", exp(-0.08 - 2.2) / (3 * sqrt(2 * pi))),
        (f"logninv({NORMAL}, 1, 3)", exp(2.2)),
        ("ksdensity([1 3], 2)", exp(-0.5 / WIDTH**2) / (WIDTH * sqrt(2 * pi))),
        ("gamcdf(3, 2, 4)", 1 - 1.75 * exp(-0.75)),
        ("betacdf(0.3, 2, 3)", 6 * 0.3**2 - 8 * 0.3**3 + 3 * 0.3**4),
        ("tcdf(3, 2)", 0.5 + 3 / (2 * sqrt(11))),
        ("chi2inv(0.3, 2)", -2 * log(0.7)),
        ("fcdf(3, 2, 4)", 1 - 2.5**-2),
        ("exppdf(3, 2)", exp(-1.5) / 2),
        ("unifinv(0.25, 2, 10)", 4),
        ("wblcdf(3, 2, 4)", 1 - exp(-(1.5**4))),
    ],
)
def test_a_distribution_has_matlabs_parameters(call, expected, tmp_path):
    assert run(f"x = {call};", tmp_path).get("x").item() == pytest.approx(expected, rel=1e-12)
