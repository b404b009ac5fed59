"""Code that would take all time or memory stops at a limit, which nothing catches."""

import pytest

from econblocks.core.errors import ModFileError
from econblocks.dynare.matlab import limits
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.matlab.values import as_float
from support.matlab import run


@pytest.mark.parametrize(
    "code",
    [
        "zeros(1e6)",
        "1:1e12",
        "1:Inf",
        "repmat('ab', 1e5, 1e5)",
        "kron(ones(300), ones(300))",
        "x(1e10) = 1",
        "x(1e300, 2) = 1",
        "c{1e9} = 1",
        "s(1e9).a = 1",
        "(1:1e5) + (1:1e5)'",
        "(1:1e5)' * (1:1e5)",
        "x = 1; k = ones(1, 1e5); x(k, k)",
        "sum(zeros(0, 1e12))",
        "diag(1:1e5)",
        "linspace(0, 1, 1e10)",
        "cell(1e5)",
        "blanks(1e10)",
        "s = 'ab'; while 1, s = [s s]; end",
        "s = 'aa'; while 1, s = strrep(s, 'b', 'c'); s = strcat(s, s); end",
        "c = {1}; while 1, c = [c c]; end",
        "c = {}; while 1, c = {c}; end",
        "c = {}; while 1, c{1} = c; end",
        "sprintf('%999999999d', 1)",
        "sprintf('%*d', 1e9, 1)",
        "inv(eye(3000) + 1)",
        "roots(1:5000)",
        "f = @(f) f(f); f(f)",
        "s = 'eval(s)'; eval(s)",
        "endless(1)",
        pytest.param("x = " + "(" * 5000 + "1" + ")" * 5000, id="brackets"),
        pytest.param("x = " + "-" * 5000 + "1", id="signs"),
        pytest.param("x = " + "@() " * 2000 + "1", id="lambdas"),
        pytest.param("if 1\n" * 500 + "end\n" * 500, id="blocks"),
    ],
)
def test_a_limit_is_met_and_is_not_caught(code, tmp_path):
    with pytest.raises(ModFileError, match="limit"):
        run(f"try\n{code};\ncatch\nend", tmp_path, endless="function endless(x)\nendless(x);")


def test_the_memory_of_values_counts_only_while_they_live(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LIVE_ELEMENTS", 50_000)
    run("for k = 1:20, x = zeros(100); end", tmp_path)
    with pytest.raises(ModFileError, match="together pass the limit"):
        run("for k = 1:20, x{k} = zeros(100); end", tmp_path)


def test_a_long_sum_is_not_a_deep_expression(tmp_path):
    assert as_float(run("x = " + " + ".join(["2 * 3"] * 2000) + ";", tmp_path).get("x")) == 12_000


@pytest.mark.slow
@pytest.mark.parametrize("code", ["while true; end", "c = {1}; for k = 1:40, c = {c, c}; end; isequal(c, c)"])
def test_endless_work_stops(code, tmp_path):
    with pytest.raises(ModFileError, match="steps"):
        run(code, tmp_path)


@pytest.mark.slow
def test_a_loop_of_a_hundred_thousand_turns_runs(tmp_path):
    interpreter = run("s = 0; for k = 1:1e5, if mod(k, 2), s = s + 2 * k; end, end", tmp_path)
    assert as_float(interpreter.get("s")) == 2 * 50_000**2


def test_a_loop_that_will_end_in_time_gets_more_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 2000)
    monkeypatch.setattr(limits, "MAX_LOOP_STEPS", 20_000)
    interpreter = run("s = 0; for a = 1:2, for k = 1:500, s = s + k; end, end", tmp_path)
    assert as_float(interpreter.get("s")) == 500 * 501


@pytest.mark.parametrize(
    ("code", "most_turns"),
    [
        ("for k = 1:1e4, n = n + 1; end", 300),
        ("while 1, for k = 1:100, n = n + 1; end, end", 300),
        ("for k = 1:9, while k == 8, n = n + 1; end, end", 400),
    ],
)
def test_a_loop_that_will_not_end_in_time_stops_early(code, most_turns, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 2000)
    monkeypatch.setattr(limits, "MAX_LOOP_STEPS", 20_000)
    interpreter = run("n = 0;", tmp_path)
    with pytest.raises(ModFileError, match="steps"):
        interpreter.run(parse(code, lambda _: interpreter.place))
    assert 0 < as_float(interpreter.get("n")) < most_turns


def test_a_search_gets_more_steps_while_its_function_returns(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 2000)
    slow = "function y = slow(x, n)\nk = 0; while k < n, k = k + 1; end\ny = x^3 - 27;"
    assert as_float(run("x = fsolve(@(x) slow(x, 40), 1);", tmp_path, slow=slow).get("x")) == pytest.approx(3)
    with pytest.raises(ModFileError, match="steps"):
        run("x = fsolve(@(x) slow(x, Inf), 1);", tmp_path, slow=slow)
