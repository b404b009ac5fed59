"""Declarations, expressions, the model block and its options. Figures said to be Dynare's are from version 5.3."""

import math
import pickle
import time

import pytest

from econblocks import ModFileError, ModFileWarning, dynare, solvers
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.macros import MacroProcessor
from support import read_text

HEAD = "var y z; varexo u; parameters p q; p = 0.3; q = 0.4;\n"


def steady(tmp_path, text, name):
    (tmp_path / "model.mod").write_text(f"{text}\nsteady;")
    *_, outcome = dynare.run(tmp_path / "model.mod")
    return outcome.results["steady_state"].sel(variable=name).item()


def outline(tmp_path, text):
    (tmp_path / "model.mod").write_text(text)
    return Outline(MacroProcessor(tmp_path / "model.mod", {}).source)


def expanded(tmp_path, text, **defines):
    (tmp_path / "model.mod").write_text(text)
    return MacroProcessor(tmp_path / "model.mod", defines).source.joined().strip().split("\n")[-1]


def response(economy, name):
    solution = solvers.Perturbation().solve(economy)
    return solution.irf(2, shocks=["u"], variables=[name], scale="unit").values.ravel()


@pytest.mark.parametrize("relation", ["<", "<=", ">", ">=", "==", "!="])
def test_a_comparison_may_hold_another(tmp_path, relation):
    terms = " + ".join(f"{weight}*(2*(p < q) {relation} {limit})" for weight, limit in ((1, 1.5), (2, 2), (4, 2.5)))
    expected = {"<": 4, "<=": 6, ">": 1, ">=": 3, "==": 2, "!=": 5}[relation]
    assert steady(tmp_path, f"{HEAD}model; y = u; z = {terms}; end;", "z") == expected


@pytest.mark.parametrize(("other", "expected"), [("-q", [-2.5, -1.25]), ("y(-1)", [-2.5, 1.25])])
def test_a_difference_of_logs_takes_two_negative_numbers(tmp_path, other, expected):
    model = f"model; y = 0.5*y(-1) - q/2 + u; z = log(y) - log({other}); end; initval; y = -q; end;"
    assert response(read_text(tmp_path, HEAD + model).economy, "z") == pytest.approx(expected)


@pytest.mark.parametrize(("step", "factor"), [("+ q*(", 0.4), ("- q/p*0.6*(", -0.8), ("+ (", 1)])
def test_a_sum_in_nested_form_may_be_long(tmp_path, step, factor):
    nested = "".join(f"{step}y*{index} " for index in range(1, 61)) + ")" * 60
    expected = 3 + sum(3 * index * factor**index for index in range(1, 61))
    assert steady(tmp_path, f"{HEAD}model; y = 3 + u; z = y {nested}; end;", "z") == pytest.approx(expected, rel=1e-11)


def nested_locals(count, first, equation):
    steps = "".join(f"# s{index + 1} = (p*s{index} + q)/(1 + q*s{index});\n" for index in range(count))
    level = 1.0
    for _ in range(count):
        level = (0.3 * level + 0.4) / (1 + 0.4 * level)
    return f"{HEAD}model; # s0 = exp({first});\n{steps} y = u; {equation}; end;", level


@pytest.mark.parametrize("first", ["y(-2)", "y(+3)", "u(-1)", "EXPECTATION(-1)(y)", "STEADY_STATE(y)"])
def test_locals_that_build_on_each_other_are_never_multiplied_out(tmp_path, first):
    """Written out, the last local would have a billion terms."""
    text, s = nested_locals(30, first, "z = 2*s30^(1/(1 + p)) + exp(2*s30) - log(s30) + tan(s30) + abs(s30^p)^q")
    start = time.process_time()
    solution = solvers.Perturbation().solve(read_text(tmp_path, text).economy)
    assert time.process_time() - start < 5
    expected = 2 * s ** (1 / 1.3) + math.exp(2 * s) - math.log(s) + math.tan(s) + s**0.12
    assert solution.steady_state.sel(variable="z") == pytest.approx(expected)


def test_a_deep_power_survives_arithmetic_and_pickling(tmp_path):
    text, _ = nested_locals(9, "y(-2)", "z = 0.5*z(-1) + s9^(1/(1 + p))")
    equation = read_text(tmp_path, text).economy.equations[-1]
    start = time.process_time()
    residual = -(equation.left - equation.right)
    assert pickle.loads(pickle.dumps(equation.right)) == equation.right
    assert time.process_time() - start < 2
    assert residual.is_Add


@pytest.mark.parametrize("term", ["exp(y)", "y*u", "max(y, 0)", "(y > 0)", "1/(2 + y(+1))", "p^y"])
def test_a_linear_model_that_is_not_is_told(tmp_path, term):
    with pytest.warns(ModFileWarning, match="declared linear, but equation 2 is not"):
        read_text(tmp_path, f"{HEAD}model(linear); y = u; z = {term}; end;")


def test_a_linear_model_may_have_any_coefficients(tmp_path):
    terms = "y*STEADY_STATE(y) + y^1/p^2 + max(p, q)*EXPECTATION(-1)(y) + 0*y*y + exp(p)"
    assert steady(tmp_path, f"{HEAD}model(linear); y = u; z = {terms}; end;", "z") == pytest.approx(math.exp(0.3))


def test_a_model_that_is_not_linear_is_solved_at_the_order_asked_for(tmp_path):
    model = "model(linear); y = 0.5*y(-1) + u; z = exp(y); end; shocks; var u; stderr 0.1; end;"
    (tmp_path / "model.mod").write_text(f"{HEAD}{model} stoch_simul(order=2, irf=0);")
    with pytest.warns(ModFileWarning):
        (outcome,) = dynare.run(tmp_path / "model.mod")
    assert outcome.results["moments"]["mean"].sel(variable="z") == pytest.approx(1 + 0.01 / 0.75 / 2)


TRENDS = """parameters a b; a = 0.3; b = {b}; var g; varexo u; trend_var(growth_factor=g) A; var(deflator=A) y k;
model{options}; g = 1.02 + u; [name='production'] y = {capital}^a*A^b; k = 0.2*y; end; {levels}"""
INITVAL = "initval; g = 1; y = 0.5; k = 0.1; end;"


def trends(b=0.7, options="", capital="k(-1)", levels=INITVAL):
    return TRENDS.format(b=b, options=options, capital=capital, levels=levels)


def test_trends_must_cancel_at_the_files_parameters(tmp_path):
    assert steady(tmp_path, trends(), "y") == pytest.approx((0.2 / 1.02) ** (0.3 / 0.7))
    with pytest.raises(ModFileError, match="A does not cancel in equation production"):
        read_text(tmp_path, trends(b=0.69) + "steady;")
    read_text(tmp_path, trends(b=0.69, options="(balanced_growth_test_tol=0.1)"))


def test_trends_that_dynare_does_not_test_are_told(tmp_path):
    levels = "steady_state_model; g = 1.02; y = (0.2/g)^(a/(1 - a)); k = 0.2*y; end;"
    with pytest.warns(ModFileWarning, match="A does not cancel"):
        read_text(tmp_path, trends(b=0.6, levels=levels))
    read_text(tmp_path, trends(b=0.6, levels=levels.replace("g = 1.02;", "g = 1.02; b = 1 - a;")))


def test_an_old_expectation_of_a_random_trend_is_refused(tmp_path):
    with pytest.raises(ModFileError, match="EXPECTATION holds a term that grows with A"):
        read_text(tmp_path, trends(capital="EXPECTATION(-1)(k)"))
    read_text(tmp_path, trends(capital="(A*EXPECTATION(-1)(k/A))"))


def test_a_predetermined_variable_takes_its_deflator_along(tmp_path):
    text = (
        trends(capital="k").replace("k = 0.2*y", "k(+1) = 0.2*y").replace("model", "predetermined_variables k; model")
    )
    assert steady(tmp_path, text, "y") == pytest.approx((0.2 / 1.02) ** (0.3 / 0.7))


def test_the_options_of_all_model_blocks_add_up(tmp_path):
    text = HEAD + "model(Linear, mfs=2); y = u; end; model(differentiate_forward_vars=(y, z)); z = y(+1); end;"
    assert outline(tmp_path, text).model_options == {"linear": True, "mfs": "2", "differentiate_forward_vars": "y z"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model(lineer); y = u; z = y; end;", "no option lineer"),
        ("model(no_static); y = u; z = y; end; steady;", "needs the static model"),
        ("model; # a = y; y = u; z = a(-1); end;", "local a has a lead or lag"),
        ("varexo_det d; model; y = u; z = d(-1); end;", "d is a varexo_det"),
        ("model; y = u; z = STEADY_STATE(u); end;", "inside STEADY_STATE"),
        ("model; y = u; z = y; [static] z = 0; end;", "as many"),
        ("var(log) w; model; y = u; z = y; w = 1; end;", "no option log"),
    ],
)
def test_what_dynare_refuses_is_told(tmp_path, text, message):
    with pytest.warns(ModFileWarning, match=message):
        read_text(tmp_path, HEAD + text)


def test_names_may_be_declared_in_the_model_block(tmp_path):
    text = "model; [endogenous='k', name='a|p'] a*k = b|e + c|x; b = a|p + d|x + e|p; end;\na = 4; e = 2;"
    declared = outline(tmp_path, text)
    assert [declared.of_kind(kind) for kind in ("variable", "shock", "parameter")] == [
        list("kb"),
        list("cd"),
        list("ae"),
    ]
    assert steady(tmp_path, text, "k") == 1.5
    with pytest.raises(ModFileError, match="'p' is already declared as a parameter"):
        read_text(tmp_path, HEAD + "model; y = u; z = p|e; end;")


def test_change_type_swaps_a_variable_and_a_parameter(tmp_path):
    text = "var y z; parameters p; model; y = p*z; z = 4; end; change_type(var) p; change_type(parameters) y; y = 3;"
    assert steady(tmp_path, text + "initval; z = 1; end;", "p") == 0.75


def test_nostrict_declares_and_drops_names(tmp_path):
    text = "// --+ options: nostrict +--\nvar y z; model; # a = 2; y = a + w; end; initval; w = 3; z = 1; v = 1; end;"
    with pytest.warns(ModFileWarning, match="w is not declared.*z is in no equation.*initval sets v"):
        assert steady(tmp_path, text, "y") == 5


def test_the_first_line_gives_options(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "part.mod").write_text("@{N + M}")
    text = '\n// --+ options: -DN=2,-DM nolog, json=compute -Iparts +--\n@#include "part.mod"'
    assert expanded(tmp_path, text) == "3"
    assert expanded(tmp_path, text, N=5) == "6"
    assert expanded(tmp_path, "% --+ options: -DN=2 +--\n@{defined(N)}") == "false"
    with pytest.raises(ModFileError, match="exclude_eqs is not supported"):
        expanded(tmp_path, "// --+ options: exclude_eqs=rule +--")
    with pytest.warns(ModFileWarning, match="no option nostrikt"):
        expanded(tmp_path, "// --+ options: nostrikt +--")


@pytest.mark.parametrize(
    ("text", "dynares"),
    [
        ("@{mod(-5, 3)} @{mod(5, -3)}", "-2 2"),
        ("@{[1, 1, 2] | [2, 3, 3]} @{[3, 1, 1, 2] & [1, 3]}", "[1, 1, 2, 3] [1, 3]"),
        ("@{[(1, 2)]^2} @{()}", "[(1, 2, 1, 2)] ()"),
        ('@{LENGTH([1, 2])} @{inf} @{(bool) "TRUE"}', "2 inf true"),
        ("@#define i = 7\n@#define a = [i for i in 1:2]\n@{i}", "2"),
        ("@#define f(x) = x\n@#ifdef f\nyes\n@#else\nno\n@#endif", "no"),
    ],
)
def test_macros_give_dynares_values(tmp_path, text, dynares):
    assert expanded(tmp_path, text) == dynares


def test_macros_that_may_mean_something_else_are_told(tmp_path):
    with pytest.warns(ModFileWarning, match="line 2: As in Dynare, true and false are equal to no number"):
        assert expanded(tmp_path, "@#define on = true\n@#if on == 1\nyes\n@#else\nno\n@#endif") == "no"
    assert expanded(tmp_path, "@{on == 1}", on=True) == "true"
    with pytest.warns(ModFileWarning, match="array inside an array"):
        assert expanded(tmp_path, "@{[1:2]}") == "[1, 2]"


def test_a_long_name_is_written_as_it_was_read(tmp_path):
    name = "Inflation (% q/q); π in $, [a] // b /* c"
    text = f"var y (long_name='{name}'); varexo u; model; y = 0.5*y(-1) + u; end;"
    dynare.write(read_text(tmp_path, text).economy, tmp_path / "written.mod")
    assert dynare.read(tmp_path / "written.mod").long_names["y"] == name
