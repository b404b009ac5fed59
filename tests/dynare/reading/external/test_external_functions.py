"""Functions in equations that Dynare leaves to MATLAB: those of statistics, and a package's own files."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from econblocks import ModFileError, ModFileWarning, dynare, solvers
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.dynare.reading.external.statistics import FORMULAS, formula
from support.oracle import run_dynare

X, P, Q = 0.6, 0.3, 1.7
MODEL = """var x y w; varexo u; parameters p q; p = 0.3; q = 1.7;
{declaration}
model; x = 0.3 + 0.5*x(-1) + u; y = {call}; w = 0.5*w(+1); end;
initval; x = 0.6; y = 1; end;
shocks; var u; stderr 0.01; end;
"""


def read(folder, code, call="f(x, p)", declaration="external_function(name=f, nargs=2);", **others):
    for name, text in {"f": code, **others}.items():
        (folder / f"{name}.m").write_text(text)
    (folder / "model.mod").write_text(MODEL.format(declaration=declaration, call=call))
    return dynare.read(folder / "model.mod").economy


def derivatives(expression, order, **point):
    """The value and the derivatives by x."""
    tape = Tape()
    found = [Lowering(tape, lambda symbol: tape.input(list(point).index(symbol.name)))(expression)]
    for _ in range(order):
        found.append(tape.gradient(found[-1], {0}).get(0, tape.zero))
    return Program(tape, found)(list(point.values()))


def right_side(economy, x, order=0):
    return derivatives(economy.model.equations[1].right, order, x=x, p=P, q=Q)


def slope(function, x):
    return (function(x + 1e-6) - function(x - 1e-6)) / 2e-6


LOGNORMAL, WEIBULL = stats.lognorm(Q, scale=math.exp(P)), stats.weibull_min(Q, scale=P)
IN_SCIPY = ("erfinv", "erfcinv", "erfcx", "expm1", "log1p", "gamma", "gammaln")
STATISTICS = {
    "normcdf": ((P, Q), stats.norm(P, Q).cdf),
    "normpdf": ((P, Q), stats.norm(P, Q).pdf),
    "norminv": ((P, Q), stats.norm(P, Q).ppf),
    "logncdf": ((P, Q), LOGNORMAL.cdf),
    "lognpdf": ((P, Q), LOGNORMAL.pdf),
    "logninv": ((P, Q), LOGNORMAL.ppf),
    "wblcdf": ((P, Q), WEIBULL.cdf),
    "wblpdf": ((P, Q), WEIBULL.pdf),
    "wblinv": ((P, Q), WEIBULL.ppf),
    "expcdf": ((Q,), stats.expon(scale=Q).cdf),
    "exppdf": ((Q,), stats.expon(scale=Q).pdf),
    "expinv": ((Q,), stats.expon(scale=Q).ppf),
    "gampdf": ((Q, P), stats.gamma(Q, scale=P).pdf),
    "betapdf": ((P, Q), stats.beta(P, Q).pdf),
    **{name: ((), getattr(special, name)) for name in IN_SCIPY},
    "log2": ((), math.log2),
    "reallog": ((), math.log),
    "realsqrt": ((), math.sqrt),
    "power": ((Q,), lambda x: x**Q),
    "realpow": ((Q,), lambda x: x**Q),
    "nthroot": ((3.0,), np.cbrt),
    "hypot": ((Q,), lambda x: math.hypot(x, Q)),
    "beta": ((Q,), lambda x: special.beta(x, Q)),
    "betaln": ((Q,), lambda x: special.betaln(x, Q)),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_statistics_functions_agree_with_scipy(name):
    others, function = STATISTICS[name]
    found = derivatives(formula(name, [Symbol("x"), *others]), 1, x=X)
    assert found == pytest.approx([function(X), slope(function, X)], rel=1e-8)
    assert formula(name, [X, *others]) == pytest.approx(function(X), rel=1e-13)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("norminv", lambda p: mpmath.sqrt(2) * mpmath.erfinv(2 * p - 1)),
        ("erfcx", lambda x: mpmath.exp(x**2) * mpmath.erfc(x)),
        ("gammaln", mpmath.loggamma),
        ("expm1", mpmath.expm1),
        ("log1p", mpmath.log1p),
    ],
)
def test_higher_derivatives_are_exact(name, function):
    expected = [float(mpmath.diff(function, X, order)) for order in range(5)]
    assert derivatives(formula(name, [Symbol("x")]), 4, x=X) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("op", "points"),
    [
        (Op.NORMINV, [0, 1e-300, 1e-20, 1e-3, 0.2499, 0.2501, 0.5, 0.5 + 1e-9, 0.9, 1 - 1e-13, 1, 1.1]),
        (Op.ERFCX, [-30, -3, 0.3, 5.99, 6.01, 30, 1e200]),
        (Op.POLYGAMMA, [-1.5, 1e-5, 0.3, 7, 1e6]),
    ],
)
def test_the_compiled_functions_hold_in_the_tails(op, points):
    tape = Tape()
    orders = [[tape.constant(order)] for order in (0.0, 1.0, 2.0, 5.0)] if op == Op.POLYGAMMA else [[]]
    program = Program(tape, [tape.apply(op, tape.input(0), *order) for order in orders])
    for point in map(float, points):
        np.testing.assert_allclose(program.array([point], compiled=True), program([point]), rtol=1e-13)


def test_a_statistics_function_needs_no_file_and_is_told_to_be_declared(tmp_path):
    with pytest.warns(ModFileWarning, match=r"external_function\(name = logncdf, nargs = 3\)"):
        economy = read(tmp_path, "", "logncdf(x, p, q)", declaration="")
    assert right_side(economy, X) == pytest.approx([LOGNORMAL.cdf(X)])


def test_a_file_goes_before_the_statistics_function_of_its_name(tmp_path):
    own = "function y = logncdf(x)\ny = 3*x;"
    economy = read(tmp_path, "", "logncdf(x)", "external_function(name=logncdf);", logncdf=own)
    assert right_side(economy, X) == pytest.approx([3 * X])


def test_the_steady_state_block_takes_statistics_functions_and_files(tmp_path):
    (tmp_path / "f.m").write_text("function y = f(a)\ny = 2*a;\nif ~isreal(sqrt(-a)), y = 3*a; end")
    for call, expected in (("erfcinv(p)", special.erfcinv(P)), ("f(p)", 3 * P)):
        model = f"var y; varexo u; parameters p q; p = 0.3; model; y = q + u; end; steady_state_model; q = {call};"
        (tmp_path / "model.mod").write_text(f"{model} y = q; end;")
        solution = solvers.Perturbation().solve(dynare.read(tmp_path / "model.mod").economy)
        assert solution.steady_state.sel(variable="y") == pytest.approx(expected)


BODIES = {
    "y = -a.^2/b + erfc(a) - abs(a - 1)": lambda a: -(a**2) / P + math.erfc(a) - abs(a - 1),
    "y = a*b; if nargout > 1, d = fzero(@(z) z - a, 0); end": lambda a: a * P,
    "y = a*b; d = floor(a)": lambda a: a * P,
    "if nargin < 3, c = 4; end; y = c*twice(a) + other(a)": lambda a: 8 * a + a**3,
    "g = @(z) z^2 + b; h = @exp; y = g(a) + feval(g, 2) + h(a)": lambda a: a**2 + 4 + 2 * P + math.exp(a),
    "v = [a, 2; b, a^2]; w = v'*[1; 3]; y = w(end) + sum(v(:, 1))": lambda a: 2 + 3 * a**2 + a + P,
    "v = zeros(1, 2); for k = 1:3, v(k) = a^k; end; v(1) = []; y = prod(v)/numel(v)": lambda a: a**5 / 2,
    "y = 0; for z = [a, b, 2], y = y + z^2; end": lambda a: a**2 + P**2 + 4,
    "y = mean(exp(a*linspace(0, 1, 300)))": lambda a: np.exp(a * np.linspace(0, 1, 300)).mean(),
    "s.v = [a b]; s.v(3) = 2; c = {s, a}; y = c{1}.v(2)*c{2} + max(s.v)": lambda a: P * a + max(a, 2),
    "[m, n] = deal(a, b); y = dot([m n], [2; 3])": lambda a: 2 * a + 3 * P,
    "y = a*fzero(@(z) z^2 - 2, [1 2]) + norminv(0.9)": lambda a: a * math.sqrt(2) + special.ndtri(0.9),
    "k = 0; y = a; while k < 3, y = (y + a/y)/2; k = k + 1; break; end": lambda a: (a + 1) / 2,
    "if a > 1, y = log(a - 1); elseif a <= b || ~(a < 9), y = 7; else, y = a^2; end": (
        lambda a: math.log(a - 1) if a > 1 else 7 if a <= P else a**2
    ),
    "y = a; if a >= 1 & b, return; end; y = 3*y": lambda a: a if a >= 1 else 3 * a,
    "v = [a 0.5 2*a]; y = sum(v(v > 0.45)) + (a ~= 2)": lambda a: sum(v for v in (a, 0.5, 2 * a) if v > 0.45) + 1,
    "switch b, case 1, y = 0; case {2, 0.3}, y = a^2; otherwise, y = 1; end": lambda a: a**2,
    "if ~isreal(a) || isnan(a), error('bad %g', a); end; y = a^3": lambda a: a**3,
    "global M_; y = M_.params(2)*a + get_param_by_name('q')^2": lambda a: Q * a + Q**2,
    "global M_; for k = 1:M_.param_nbr, eval([M_.param_names{k} ' = M_.params(k);']); end; y = p*a^q": (
        lambda a: P * a**Q
    ),
}


@pytest.mark.parametrize("body", BODIES)
def test_a_file_becomes_a_formula(tmp_path, body):
    code = f"function [y, d] = f(a, b, c)\n{body};\nend\nfunction y = twice(a)\ny = 2*a;\nend"
    economy = read(tmp_path, code, other="function y = other(a)\ny = a^3;")
    for x in (0.2, X, 2.5):
        assert right_side(economy, x, 1) == pytest.approx([BODIES[body](x), slope(BODIES[body], x)], rel=1e-7, abs=1e-8)


def test_a_call_may_hold_another_with_cases(tmp_path):
    economy = read(tmp_path, "function y = f(a, b)\nif a > 0.5, y = a/2; else, y = a + b; end", "f(f(x, p), p)")
    assert [right_side(economy, x)[0] for x in (0.1, 0.4, 0.8, 3)] == pytest.approx([0.7, 0.35, 0.7, 0.75])


def test_a_function_has_no_value_where_it_raises_an_error(tmp_path):
    economy = read(tmp_path, "function y = f(a, b)\nif a <= 0, error('negative'); end\ny = a^2;")
    assert math.isnan(right_side(economy, -1.0)[0])
    assert solvers.Perturbation().solve(economy).steady_state.sel(variable="y") == pytest.approx(X**2)
    dynare.write(economy, tmp_path / "written.mod")
    assert right_side(dynare.read(tmp_path / "written.mod").economy, X) == pytest.approx([X**2])


def test_parameters_of_the_global_follow_a_change(tmp_path):
    economy = read(tmp_path, "function y = f(a, b)\nglobal M_\ny = M_.params(2)*a + b;")
    economy = pickle.loads(pickle.dumps(economy)).with_parameters(q=4.0)
    assert solvers.Perturbation().solve(economy).steady_state.sel(variable="y") == pytest.approx(4 * X + P)


@pytest.mark.filterwarnings("ignore::econblocks.SkippedWarning")
def test_a_file_is_found_on_the_path(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "g.m").write_text("function y = g(a)\ny = a^3;")
    economy = read(tmp_path, "", "g(x)", "addpath('code');\nexternal_function(name=g);")
    assert right_side(economy, X) == pytest.approx([X**3])


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("y = fzero(@(z) z^3 - a, 1);", "fzero has no formula"),
        ("y = fzero(@(z) z - get_param_by_name('q'), 1);", "fzero has no formula"),
        ("y = a; while abs(y^2 - a) > 1e-9, y = (y + a/y)/2; end", "until it converges"),
        ("y = a; while y > 1, y = y - 1; end", "more than 32 comparisons"),
        ("y = a; for k = 1:500, y = exp(-y); end", "nested more than 100"),
        pytest.param("y = 0; for k = 1:9, y = y + (a > k); end", "more than 256 ways", marks=pytest.mark.slow),
        ("global scale; y = scale*a;", "global scale is set outside"),
        ("persistent n; y = a;", "earlier calls"),
        ("v = [1 2]; y = v(a);", "A subscript depends"),
        ("y = sum(1:a);", "A range depends"),
        ("y = floor(a);", "floor has no formula"),
        ("y = [a 1; 2 b]\\[1; 2];", "no formula for matrices"),
        ("try, y = floor(a); catch, y = 0; end", "floor has no formula"),
        ("y = missing_one(a);", "missing_one is not"),
        ("y = a.field;", "neither fields"),
        ("error('always');", "always"),
    ],
)
def test_what_has_no_formula_is_refused_at_its_line(tmp_path, line, reason):
    with pytest.raises(ModFileError, match=rf"(?s)f\.m, line 2.*{reason}.*model\.mod, line 3.*as equations"):
        read(tmp_path, f"function y = f(a, b)\n{line}\n")


@pytest.mark.parametrize(
    ("declaration", "call", "reason"),
    [
        ("external_function(name=f);", "f(x, p)", "nargs = 1, but has 2"),
        ("external_function(name=g);", "g(x)", "no file g.m"),
        ("", "g(x)", "not a known variable or function"),
        ("external_function(nargs=2);", "x", "name = NAME"),
        ("external_function(name=f, narg=2);", "x", "no option narg"),
        ("external_function(name=f, nargs=2);", "f(x, p)", "gives 2 numbers"),
    ],
)
def test_a_wrong_declaration_or_call_is_refused(tmp_path, declaration, call, reason):
    with pytest.raises(ModFileError, match=reason):
        read(tmp_path, "function y = f(a, b)\ny = [a b];", call, declaration)


@pytest.mark.slow
def test_dynare_agrees_and_runs_what_is_written(tmp_path):
    code = "function y = f(a, b)\nif a < 0, error('negative'); end\ny = norminv(a)*erfcx(a) + gammaln(a + b)*expm1(a);"
    economy = read(tmp_path, code)
    expected = right_side(economy, X, 2)
    original = (tmp_path / "model.mod").read_text() + "steady; stoch_simul(order=2, irf=0);"
    _, results = run_dynare(original, files=[tmp_path / "f.m"])
    row = list(results["dr"]["order_var"]).index(2)
    found = [results["dr"]["ys"][1], results["dr"]["ghu"][row], results["dr"]["ghuu"][row]]
    assert found[:2] == pytest.approx(expected[:2], rel=1e-6)
    # Dynare's second differences divide rounding errors by the square of a step near 1e-6.
    assert found[2] == pytest.approx(expected[2], rel=1e-3)

    dynare.write(economy, tmp_path / "written.mod")
    _, results = run_dynare((tmp_path / "written.mod").read_text())
    assert [results["dr"]["ys"][1], results["dr"]["ghu"][row]] == pytest.approx(expected[:2], rel=1e-6)
    assert right_side(dynare.read(tmp_path / "written.mod").economy, X, 2) == pytest.approx(expected)
