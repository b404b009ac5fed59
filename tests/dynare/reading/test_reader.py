import pickle
import random
import re

import numpy as np
import pytest

from econblocks import (
    ArgumentError,
    EconblocksError,
    EconblocksWarning,
    Eq,
    ModFileError,
    ParameterError,
    SteadyStateError,
    UnreadWarning,
    UnusedNameWarning,
    blocks,
    compare,
    dynare,
)
from support import REFERENCE, assert_close, read_text, solve
from support.oracle import assert_matches_dynare, run_dynare
from support.published import CASES, assert_matches_reference, mod_path, reference

GROWTH = (REFERENCE / "growth.mod").read_text()
TWO_SHOCKS = (
    "var x y; varexo e u; parameters r; r = 0.5; model; x = r*x(-1) + e; y = 0.3*y(-1) + u; end; "
    "shocks; var e = 0.04; var u = 0.09; end;\n"
)
SMALL = "var x; varexo e; parameters p q;\n{}\nmodel; x = p*x(-1) + e; end;\nshocks; var e = 1; end;\n{}"


def parameter(tmp_path, before, after="", name="p", **options):
    return read_text(tmp_path, SMALL.format(before, after), **options).economy.parameters[name]


@pytest.mark.filterwarnings("ignore:.*Skipped")
@pytest.mark.parametrize(("name", "variant"), CASES)
def test_every_published_file_matches_its_reference(name, variant):
    economy = dynare.read(mod_path(name), CASES[name, variant][1]).economy
    assert_matches_reference(solve(economy), reference(name, variant))


def test_the_intermediary_file_matches_its_reference():
    expected = reference("intermediary")["perturbation"]
    assert_matches_reference(solve(dynare.read(mod_path("intermediary")).economy), expected)


TRAPS = """
var pi lambda if N n E z w; varexo e u; varexo_det d; parameters beta gamma I S;
s0 = 2^3^2/128;
beta = s0; gamma = -2^2*-0.1; I = 2^-1^2;
q = 1; S = 5;
S = (2^-1^2)*(1 < 2) + normcdf(0.3, 0.1, 2) + LOG(1.5);
MODEL;
# q = EXPECTATION(-2)(pi(+1));
pi = beta*pi(+3)*I + gamma*lambda(-3) + e + 0.3*u(-2) + u(+1) + d;
lambda = I*lambda(-1) + u - 0.2*q;
if = STEADY_STATE(N + 1)*max(pi, -1) + min(2, lambda)^2*beta(-1) + abs(N)^-S;
ln(N) = 0.2 + sqrt(n) - normpdf(pi, 1, 3) + erf(lambda);
n = 1 + (pi > -1)*tan(pi) + cbrt(8 + e) + log10(3 + pi);
E = exp(lambda(+2)*pi(+1))*atan(n) + sign(n)*cos(pi - 1);
z = 0.9*z(-1) + pi; w = -pi^2 + 1d-3;
end;
initval; N = 5; n = N/2; u = 0.1; d = 0; end;
shocks; var e = 1; var u; stderr 2; var e, u = 0.5; end;
"""

TRENDS = """
var g r; trend_var(growth_factor=g) A; var(deflator=A) y c; varexo e; parameters b;
b = 0.9;
model; log(g) = 0.01 + 0.5*log(g(-1)) + e; y = A^0.3*y(-1)^0.7; c = 0.5*y + 0.2*c(-2); 1/c = b*r/c(+1); end;
initval; g = 1; r = 1; y = 1; c = 1; end; shocks; var e = 0.01; end;
"""


@pytest.mark.parametrize("text", [GROWTH, TRAPS, TRENDS], ids=["growth", "traps", "trends"])
def test_the_language_against_dynare(text, tmp_path):
    model, results = run_dynare(text + "steady(tolf=1e-13); stoch_simul(order=1, irf=0, noprint, nomoments);")
    economy = read_text(tmp_path, text).economy
    assert_matches_dynare(solve(economy), model, results, 1e-8, economy.variables)


def test_what_stands_beside_the_economy(tmp_path):
    priors = (
        "estimated_params; rho, 0.8, 0, 0.99, BETA_PDF, 0.5, 0.2; stderr e, inv_gamma_pdf, 0.01, inf; lambda, 2; end;"
    )
    file = read_text(tmp_path, GROWTH + "stoch_simul; varobs y c;" + priors)
    assert_close(file.shock_covariance, [[4e-4, -3.2e-5], [-3.2e-5, 1.6e-5]], 1e-14)
    assert file.observables == ("y", "c") and file.long_names == {"c": "consumption; 100% of it"}
    assert [(prior.family, prior.start) for prior in file.priors.values()] == [
        ("beta", 0.8),
        ("inverse_gamma_1", None),
        ("flat", 2),
    ]
    assert file.priors["rho"].limits == (0, 0.99)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("p = 0.1; p = 0.2;", "stoch_simul; p = 0.3;", 0.2),
        ("p = 0.1;", "steady; check; p = 0.3; stoch_simul;", 0.3),
        ("p = 0.1;\nz=1; p=0.5;", "", 0.1),
        ("p = 0.1;\nz=1; p=0.5;\nw = p / ...\n 2\np = w;", "", 0.25),
        ("q = 0.2; set_param_value('p', q*2)", "", 0.4),
        ("z = rand(3); z = 0.3;\np = z; q = unknown(2);", "", 0.3),
        ("p = 0.1;\nfor i = 1:3\n disp('end; 50% //'); w = i;\nend", "", 0.1),
        ("verbatim;\nz = 0.7;\nend;\np = z;", "", 0.7),
        ("p = 0.1; /*\n@#define A = 3\n*/ p = @{A}/10;", "", 0.3),
        ("%{\np = 0.6;\n%}", "", 0.6),
        ("p = 0.5;\nif 1 > 0\np = 0.2;\nend", "", 0.2),
        ("z = 0.5;\nfor i = 1:2, z = z/2; end\np = z;", "", 0.125),
        ("z = fzero(@(v) v - 0.3, 0);\np = z;", "", 0.3),
        ("p = 0.5;\nM_.params(1) = 0.2;", "", 0.2),
        ("p = 0.5;\neval('p = 1');", "", 0.5),
        ("", "estimated_params; p, 0.4; end; estimation(datafile=x);", 0.4),
    ],
)
def test_a_file_is_a_script(before, after, expected, tmp_path):
    assert parameter(tmp_path, before, after) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2*3^2 - -1", 20),
        ("length((1:5) | (4:7)) + length([1,2,3] & [2]) + sum([1,2,3] - [2])", 12),
        ("sum([i^2 for i in 1:4 when i != 2])", 26),
        ("length([i in 1:6 when mod(i, 2) == 0])", 3),
        ('(real)("1" + "2") + length("abc"[2:3])', 14),
        ("(1:2:9)[3] + length([1,2]*[3,4,5]) + length([1,2]^3)", 19),
        ('(real)(2 in [1,2] && !("a" == "b") || false)', 1),
        ("twice(twice(2)) + (real)defined(twice)", 9),
    ],
)
def test_macro_expressions(expression, expected, tmp_path):
    assert parameter(tmp_path, f"@#define twice(v) = 2*v\np = 0; q = @{{{expression}}};", name="q") == expected


def test_macro_directives_and_defines(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "more.inc").write_text("q = q + 100;\n")
    text = """p = 0; q = 0;
    @# define pairs = [(1, "a"), \\\\
       (2, "b"), (3, "c")]  // a comment
    @#for (number, word) in pairs when number > 1
      @#if word == MODE
        q = q + 10*@{number};
      @#elseif word == "c"
        q = q + 1;
      @#else
        @#include "parts/more.inc"
      @#endif
    @#endfor"""
    assert [parameter(tmp_path, text, name="q", defines={"MODE": mode}) for mode in "bc"] == [21, 130]
    with pytest.warns(EconblocksWarning, match="never uses the macro variable 'MOOD'"):
        parameter(tmp_path, "p = 0;", defines={"MOOD": 1})


@pytest.mark.parametrize(
    ("before", "line", "words"),
    [
        ("load values.mat\np = 0.5;", 2, "no file values.mat.*skip=\\[2\\]"),
        ("p = 0.5;\ncalibrate_it", 3, "calibrate_it"),
        ("p = 0.5;\nramsey_model;", 3, "Optimal policy"),
        ("p = __import__(1);", 2, "parameter p has no known value"),
        ("p = sqrt(-1);", 3, "not a finite real"),
        ("", 3, "p has no value"),
        ("p = 2^3^2;", 2, "column 8.*brackets"),
        ("p = 1\nq = 2;", 3, "semicolon"),
        ('@#define long = "1 + 2 + 3"\n@#for i in 1:2\np = @{long} + * 2;\n@#endfor', 4, "column 15.*unexpected '\\*'"),
        ("p = @{nothing};", 2, "column 7.*not defined"),
        ("@#if 1\np = 1;", 2, "never closed"),
        ("/* p = 1;", 2, "comment is never closed"),
        ('@#include "model.mod"', 2, "includes itself"),
        ('@#include "absent.mod"', 2, "no file"),
        ("@#for i in 1:1e12\n@#endfor", 2, "limit"),
        ("@#for i in 1:2000\n@#for j in 1:2000\n@#endfor\n@#endfor", 3, "limit"),
        ("@#define f(v) = f(v)\np = @{f(1)};", 3, "nested"),
        ("@#define a = [1]\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor", 4, "limit"),
        ("@#if 1\n" * 60, 52, "nested"),
        ("p = " + "exp(" * 500 + "1" + ")" * 500 + ";", 2, "nested"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_followed_is_named_with_its_line(before, line, words, tmp_path):
    with pytest.raises(ModFileError, match=words) as caught:
        parameter(tmp_path, before)
    assert caught.value.line == line and "model.mod" in str(caught.value)


def test_the_ways_forward(tmp_path):
    assert parameter(tmp_path, "load values\np = z/2;", parameters={"z": 0.8}) == 0.4
    assert parameter(tmp_path, "p = 0.5;\ncalibrate_it", skip=[3]) == 0.5
    with pytest.raises(ModFileError, match=r"load.*parameter p"):
        parameter(tmp_path, "z = 1;\nload values\np = z/2;", parameters={"q": 1})
    text = "var x; parameters p q; p = 2; model; x^2 = p*q; end;"
    (tmp_path / "model_steadystate.m").touch()
    with pytest.raises(ModFileError, match=r"model_steadystate\.m"):
        read_text(tmp_path, text)
    by_function = read_text(tmp_path, text, steady_state=lambda values: {"x": -3, "q": 9 / values["p"]}).economy
    assert solve(by_function.with_parameters(p=3)).parameters["q"] == 3
    assert solve(read_text(tmp_path, text, parameters={"q": 8}, guesses={"x": -1}).economy).steady_state[
        0
    ] == pytest.approx(-4)


def test_skipped_lines_get_one_notice(tmp_path):
    (tmp_path / "a.mod").write_text(SMALL.format("close all\np = 0.5;\nfigure", "stoch_simul;\nunknown_plot"))
    with pytest.warns(EconblocksWarning, match=r"Skipped 2 lines.*: 2, 4") as caught:
        dynare.read(tmp_path / "a.mod")
    assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.parametrize("before", ["", "stoch_simul(order=1);"])
def test_a_prior_on_a_correlation_is_kept_wherever_it_stands(before, tmp_path):
    priors = "estimated_params; r, beta_pdf, 0.6, 0.1; corr e, u, normal_pdf, 0.2, 0.3; end;"
    (tmp_path / "a.mod").write_text(TWO_SHOCKS + before + priors)
    read = dynare.read(tmp_path / "a.mod")
    assert {name: prior.mean for name, prior in read.priors.items()} == {"r": 0.6, "corr_e_u": 0.2}
    assert dict(read.economy.parameters) == pytest.approx({"r": 0.5, "stderr_e": 0.2, "stderr_u": 0.3, "corr_e_u": 0})


def test_a_prior_that_no_parameter_takes_is_named(tmp_path):
    (tmp_path / "a.mod").write_text(TWO_SHOCKS + "estimated_params; corr x, y, normal_pdf, 0.2, 0.3; end;")
    with pytest.warns(UnusedNameWarning, match="corr_x_y"):
        assert not dynare.read(tmp_path / "a.mod").priors


def test_a_wrong_steady_state_model_is_not_mended_in_silence(tmp_path):
    with pytest.raises(SteadyStateError, match="not a steady state: equation '3'"):
        solve(read_text(tmp_path, GROWTH.replace("c = y - delta*k;", "c = y;")).economy)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "shift_jis", "cp1251"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(encoding, ending, tmp_path):
    comment = {"shift_jis": "表 消費", "cp1251": "потребление"}.get(encoding, "Galí \u2013 … ß")
    (tmp_path / "b.mod").write_bytes(f"// {comment}\n{GROWTH}".replace("\n", ending).encode(encoding))
    assert solve(dynare.read(tmp_path / "b.mod").economy).irf().equals(solve(read_text(tmp_path, GROWTH).economy).irf())


def test_parameters_behave_as_if_the_file_were_edited(tmp_path):
    economy = pickle.loads(pickle.dumps(read_text(tmp_path, GROWTH).economy))
    edited = read_text(tmp_path, GROWTH.replace("stderr 0.02", "stderr 0.05"), {"PATIENCE": 0.98}).economy
    race = compare({"changed": economy.with_parameters(beta=0.98, stderr_e=0.05), "edited": edited})
    assert_close(race.irf()[0], race.irf()[1], 1e-12)
    with pytest.raises(ParameterError, match="set by the steady_state_model"):
        economy.with_parameters(delta=0.1)
    with pytest.warns(EconblocksWarning, match="'q' has no effect"):
        read_text(tmp_path, SMALL.format("q = 0.2; p = 2*q;", "")).economy.with_parameters(q=0.1)


NK = """var y pi r m; varexo e u; model(linear);
y = y(+1) - (r - pi(+1)) + u; pi = 0.99*pi(+1) + 0.1*y;
[name='rule'] r = {};
[name='policy shock'] m = 0.5*m(-1) + e;
end; shocks; var e = 1; var u = 1; end;"""


def test_equations_are_swapped_by_tag(tmp_path):
    economy, expected = (
        read_text(tmp_path, NK.format(rule)).economy for rule in ("1.5*pi + m", "0.8*r(-1) + 0.2*2*pi")
    )
    expected = solve(expected).irf(variables=["y", "pi", "r"])
    smooth = {"rule": lambda v: Eq(v.r, 0.8 * v.r(-1) + 0.4 * v.pi), "policy shock": None}
    with pytest.warns(UnreadWarning, match="is in no equation"):
        formula = economy.replace_equations(smooth)
    assert formula.variables == ("y", "pi", "r")
    assert_close(solve(formula).irf(), expected, 1e-12)
    rule = blocks.TaylorRule(form="level", taylor_inflation=2, taylor_output=0, neutral_rate=1, activity_gap=0)
    rule = rule.rename(inflation="pi", inflation_gap="pi", output="y")
    with_block = economy.add(rule).replace_equations({"rule": lambda v: Eq(v.r, v.policy_rate - 1)})
    assert_close(solve(with_block).irf(variables=["y", "pi", "r"]), expected, 1e-10)


def test_a_library_block_takes_over_a_variable(tmp_path):
    economy = read_text(tmp_path, GROWTH).economy
    with pytest.warns(UnreadWarning, match="The shock 'e' .* is in no equation"):
        swapped = economy.replace_equations({"tfp": blocks.AR1("a", transform="level", persistence=0.9, std=0.02)})
    assert_close(
        solve(swapped).irf(shocks="e_a", variables=economy.variables),
        solve(economy).irf(shocks="e", scale="unit", size=0.02),
        1e-10,
    )


def test_a_large_generated_file(tmp_path):
    text = "@#for i in 1:200\nvar x@{i} y@{i};\n@#endfor\nvarexo e; model;\n@#for i in 1:200\n"
    text += "log(x@{i}) = @{i/250}*log(x@{i}(-1)) + e; y@{i} = 0.5*y@{i}(+1) + x@{i};"
    text += "\n@#endfor\nend; shocks; var e = 1; end;"
    impact = solve(read_text(tmp_path, text).economy).irf(1, variables=[f"y{i}" for i in range(1, 201)])
    assert_close(impact.squeeze(), 1 / (1 - 0.5 * np.arange(1, 201) / 250), 1e-10)


@pytest.mark.filterwarnings("ignore::econblocks.EconblocksWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_mutations_give_only_our_own_errors(seed, tmp_path):
    text = (
        [GROWTH, TRAPS][seed % 2]
        + """varobs c; estimated_params; beta, 0.9, , , beta_pdf, 0.5, 0.1; corr e, u, 0; end;
    @#for (i, j) in [1, 2]*["a"] when i > 1
    x@{j} = @{i}; if x > 1, disp('a'); end
    @#endfor
    histval; c(0) = 1; end; shocks; var e; periods 1:2, 4; values 1 (2*3); end; stoch_simul(order=1, irf=[1 2]) c;
    """.replace("varobs c", "varobs " + "cN"[seed % 2])
        .replace("c(0)", "cN"[seed % 2] + "(0)")
        .replace("]) c", "])")
    )
    pieces, choose, outcomes = re.findall(r"\w+|\s+|.", text), random.Random(seed), set()
    for _ in range(150):
        mutant = list(pieces)
        for _ in range(choose.randint(1, 3)):
            at = choose.randrange(len(mutant))
            mutant[at : at + choose.randint(0, 3)] = choose.choices(
                [*pieces, "\x00", "é", "1e999", "0", "@{", "'"], k=choose.randint(0, 2)
            )
        try:
            outcomes.add(solve(read_text(tmp_path, "".join(mutant)).economy).irf(2).ndim)
        except EconblocksError as error:
            outcomes.add(type(error))
    assert {3, ModFileError} <= outcomes


@pytest.mark.parametrize(
    "options", [{"defines": ["A=1"]}, {"parameters": [1]}, {"guesses": "x"}, {"skip": 3}, {"skip": ["3"]}], ids=str
)
def test_arguments_of_the_wrong_kind_are_named(tmp_path, options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        read_text(tmp_path, SMALL.format("p = 0.5;", ""), **options)


def test_a_line_that_cannot_be_skipped_is_reported(tmp_path):
    text = SMALL.format("p = 0.5;", "p = 0.9;")
    with pytest.warns(EconblocksWarning, match="skip has no effect on line 3, 40:"):
        assert read_text(tmp_path, text, skip=[3, 5, 40]).economy.parameters["p"] == 0.5


def test_writing_needs_a_path(tmp_path):
    with pytest.raises(ArgumentError, match="path of a file, not NoneType"):
        dynare.write(read_text(tmp_path, SMALL.format("p = 0.5;", "")).economy, None)


def test_read_reaches_the_end_of_a_homotopy(tmp_path):
    after = "homotopy_setup; p, 0.8; end; q = 2; steady(homotopy_mode=1); stoch_simul;"
    assert parameter(tmp_path, "p = 0.5;", after) == 0.8


@pytest.mark.parametrize("before", ["", "stoch_simul(order=1);"])
def test_a_covariance_stays_while_a_size_is_estimated_and_keeps_its_name(before, tmp_path):
    text = TWO_SHOCKS + "shocks; var e, u = 0.03; end;" + before + "estimated_params; stderr e, 0.2; end;"
    economy = read_text(tmp_path, text).economy
    assert economy.parameters["corr_e_u"] == pytest.approx(0.5)
    covariance = solve(economy.with_parameters(stderr_e=0.4)).dynamics.shocks.covariance[0, 1]
    assert covariance == pytest.approx(0.03)


def test_a_variable_that_the_steady_state_reads_too_early_is_named(tmp_path):
    with pytest.warns(EconblocksWarning, match="x is read before it is set"):
        read_text(tmp_path, TWO_SHOCKS + "steady_state_model; y = x; x = 0; end;")


@pytest.mark.parametrize("subject", ["r", "std(e)", "corr(e, u)"])
def test_priors_in_the_dotted_form_stop_an_estimation(subject, tmp_path):
    (tmp_path / "d.csv").write_text("x\n0.1\n0.3\n")
    lines = f"{subject}.prior(shape=beta, mean=0.5, stdev=0.1);\nvarobs x; estimation(datafile=d);"
    (tmp_path / "a.mod").write_text(TWO_SHOCKS + lines)
    with pytest.raises(ModFileError, match=r"line 2.*not supported"):
        dynare.run(tmp_path / "a.mod")
