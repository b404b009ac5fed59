"""The interpreter's interface, functions, and how it goes on past what it cannot do."""

import pickle

import numpy as np
import pytest

from econblocks.core.errors import ModFileError, ParameterError
from econblocks.dynare.matlab.failures import MatlabError
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.values import Struct, Unknown, as_float, as_text, as_texts, to_value
from econblocks.dynare.syntax.source import Place
from support.matlab import parsed, run

PLACE = Place("host.mod", 7, 1, "")


def unknowns(interpreter):
    return {name for name, value in interpreter.variables.items() if isinstance(value, Unknown)} - {"ans"}


def test_functions_have_their_own_workspace_and_count_their_arguments(tmp_path):
    f = "function [a, varargout] = f(x, varargin)\na = g(x) + nargin;\nfor k = 1:nargout - 1, varargout{k} = k; end\n"
    interpreter = run("x = 9; [a, b, c] = f(3, 0, 0);", tmp_path, f=f + "function y = g(x)\ny = 10 * x;")
    assert [as_float(interpreter.get(name)) for name in "xabc"] == [9, 33, 1, 2]
    assert interpreter.signature("f") == (("x", "varargin"), ("a", "varargout"))
    assert interpreter.knows("f") and interpreter.knows("sum") and not interpreter.knows("g")


def test_a_nested_function_shares_its_parents_variables(tmp_path):
    f = "function y = f(a)\nn = 0; x = 5;\nfunction r = g(x)\nn = n + 1; r = a * x;\nend\ny = g(2) + g(3) + n + x;\nend"
    assert as_float(run("y = f(10);", tmp_path, f=f).get("y")) == 57


def test_globals_persistents_scripts_and_other_workspaces(tmp_path):
    files = {
        "count": "function n = count\npersistent k\nif isempty(k), k = 0; end\nk = k + 2; n = k;",
        "put": "function put\nglobal g\ng = g + 1; assignin('base', 'b', 4); assignin('caller', 'c', 5);",
        "outer": "function y = outer\nput; y = c * evalin('base', 'b');",
        "script": "s = 6; return; s = 7;",
    }
    interpreter = run("global g; g = 2; count; n = count; y = outer; script", tmp_path, **files)
    assert [as_float(interpreter.get(name)) for name in "gnbys"] == [3, 4, 4, 20, 6]
    assert interpreter.get("c") is None
    assert not interpreter.run(parsed("return"))


def test_the_host_comes_before_files_and_files_before_the_library(tmp_path):
    files = {name: f"function y = {name}(varargin)\ny = 7;" for name in ("sum", "mean", "fzero")}
    host = {"sum": lambda interpreter, arguments, nargout: [to_value(8)]}
    interpreter = run("r = [sum(1), mean(1), fzero(@(x) x - 3, 1)];", tmp_path, host, **files)
    np.testing.assert_allclose(interpreter.get("r"), [[8, 7, 3]])


def test_an_exception_of_the_host_passes_through_built_ins_and_try(tmp_path):
    def fail(interpreter, arguments, nargout):
        raise ParameterError("the host's own")

    with pytest.raises(ParameterError, match="the host's own"):
        run("try, x = fzero(@fail, 1); catch, end", tmp_path, {"fail": fail})


def test_what_is_untouched_keeps_its_identity_and_a_partial_struct_stays_so(tmp_path):
    interpreter = Interpreter(Folder(tmp_path))
    before = Struct({"params": to_value(np.array([1.0, 2.0])), "names": to_value(["a", "bc"])}, partial=True)
    interpreter.set("M_", before)
    interpreter.declare_global("M_")
    interpreter.run(parsed("M_.params(2) = 5; M_.new.x = 1; a = M_.other; b = isfield(M_, 'other'); c = M_.new.y;"))
    interpreter.run(parsed("d = fieldnames(M_); e = isfield(M_, 'names'); M_.absent(2) = 1; f = M_.absent;"))
    after = interpreter.globals["M_"]
    assert after.partial and after.fields["names"] is before.fields["names"]
    assert before.fields["params"][1, 0] == 2 and after.fields["params"][1, 0] == 5
    assert as_texts(after.fields["names"]) == ["a", "bc"]
    assert unknowns(interpreter) == set("abcdf")


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("a = u + 1; b = sum([1 u]); c = u(1); d = u.x; e = 1:u; k = 2;", "abcde"),
        ("c = {u, 2}; k = c{2}; a = c{1}; b = numel({u{:}}); d = numel({u.name}); e = strcmp(c, 'x');", "abde"),
        ("s.a.b = 1; s.a.c = 2; s.a.b(2) = u; k = s.a.c; a = s.a.b;", "a"),
        ("s.a = 1; s.b = 2; if u, s.a = 3; for i = 1:2, x = i; break; end, end; k = s.b; a = s.a;", "aix"),
        ("if 0, k = 1; elseif u, a = 1; else, b = 1; end", "ab"),
        ("while u, a = 1; end; for i = u, b = 1; end; switch u, case 1, c = 1; end", "abci"),
        ("disp(u); fprintf('%d', u); u + 1; plot(u, missing(1)); h = figure; k = second(u + 1, 2);", "h"),
        ("k = 0 && u; a = 1 && u; b = exist('u');", "ab"),
        ("try, a = missing(1); b = 2; catch, c = 3; end", "abc"),
        ("a = unsure(u); k = unsure(0);", "a"),
        ("a = 1 +* 2; k = 2; b = [1 2\nm = 3;", "ab"),
        ("a = sum([1 2], 'native'); b = zeros(2, 'int8'); c = rand; [d, e] = svd(1);", "abcde"),
        ('a = ones(2) \\ [1; 2]; b = "a" + "b"; c = 2^-1^-1;', "abc"),
    ],
)
def test_only_what_depends_on_a_failure_is_unknown(code, expected, tmp_path):
    files = {
        "second": "function y = second(x, y)",
        "unsure": "function y = unsure(x)\ny = 1;\nif x, return; end\ny = 2;",
    }
    assert unknowns(run(f"u = missing(1);\n{code}", tmp_path, **files)) == {"u", *expected}


def test_the_first_cause_is_the_one_reported(tmp_path):
    interpreter = run("k = 1;\nu = missing(1);\nx = log(u)' * 2;", tmp_path)
    assert interpreter.get("x") is interpreter.get("u") is interpreter.evaluate("x + 1", PLACE)
    assert interpreter.get("x").place.line == 2 and "missing" in interpreter.get("x").reason


@pytest.mark.parametrize(
    "code",
    [
        "missing(1)",
        "missing",
        "eval(u)",
        "load(u)",
        "if u, host(1); end",
        "if u, x = setter(1); end",
        "if u, eval('x = 1'); end",
        "if u, return; end",
        "for k = 1:2, if u, break; end, end",
        "x = u && setter(1);",
        "x = missing(setter(1));",
        "x = fzero(@setter, u);",
        "x = fzero('setter', u);",
        "x = unsure(u);",
        "try, missing; catch, end",
        "eval('x = missing(1);', 'x = 2;')",
        "system('ls')",
        "x = urlread('a');",
        "!ls",
        "x y) = 3",
        "end",
    ],
)
def test_what_may_have_had_other_effects_is_a_doubt(code, tmp_path):
    files = {
        "setter": "function y = setter(x)\nglobal g\ng = x; y = x;",
        "unsure": "function y = unsure(x)\nglobal g\nif x, return; end\ng = 2; y = 1;",
    }
    with pytest.raises(ModFileError, match=r"test\.mod, line 2"):
        run(f"u = missing(1);\n{code}", tmp_path, {"host": lambda *_: []}, **files)


def test_the_host_may_let_a_doubt_pass(tmp_path):
    interpreter = Interpreter(Folder(tmp_path))
    doubts = []
    interpreter.on_doubt = lambda place, reason: doubts.append(place.line)
    interpreter.run(parsed("missing;\nn = 0; for k = 1:3, n = n + 1; if missing(k), break; end, end\nx = 2;"))
    assert doubts == [1, 2] and unknowns(interpreter) == {"n", "k"} and as_float(interpreter.get("x")) == 2


@pytest.mark.parametrize("code", ["error('stop')", "x = [1 2]; x(3)", "[1 2] + [1 2 3];", "s.a = 1; s.b", "f(1, 2)"])
def test_matlabs_own_errors_are_raised_with_their_place(code, tmp_path):
    with pytest.raises(MatlabError) as raised:
        run(f"\n{code}", tmp_path, f="function f(x)")
    assert raised.value.place.line == 2


def test_output_is_kept_and_plots_are_passed_over(tmp_path):
    interpreter = run("x = 2.5\ndisp hello\nfigure; plot(x(99))\nfprintf('%d!', 3); warning('w%d', 1)", tmp_path)
    assert interpreter.printed == ["x = 2.5", "hello", "3!", "Warning: w1"]
    assert [place.line for place in interpreter.skipped] == [3]


def test_draws_come_from_the_hosts_generator(tmp_path):
    interpreter = Interpreter(Folder(tmp_path))
    interpreter.random = np.random.default_rng(3)
    drawn = interpreter.evaluate("randn(2, 3)", PLACE)
    np.testing.assert_array_equal(drawn, np.random.default_rng(3).standard_normal((2, 3)))
    assert interpreter.drew_random == PLACE


@pytest.mark.parametrize(("encoding", "ending"), [("cp1252", "\r\n"), ("utf-8-sig", "\r"), ("utf-16", "\n")])
def test_a_file_is_read_however_it_was_saved(encoding, ending, tmp_path):
    text = ending.join(["function y = f % café", "y = ['é', ...", "'x'];", "\x1a"])
    (tmp_path / "f.m").write_bytes(text.encode(encoding))
    assert as_text(run("y = f;", tmp_path).get("y")) == "éx"


def test_a_program_pickles(tmp_path):
    interpreter = Interpreter(Folder(tmp_path))
    interpreter.run(pickle.loads(pickle.dumps(parsed("x = [1 2; 3 4]; f = @(k) x(:, k); y = sum(f(2));"))))
    assert as_float(interpreter.get("y")) == 6


VALIDATED = """function y = f(x, w, n)
arguments
    x (1,1) double {mustBeFinite, mustBeLessThan(x, 4)}
    w (1,:) = [2 3]
    n double = x - 1
end
y = x * w * [1; 10] + n;
end"""


def test_an_arguments_block_gives_defaults_and_checks(tmp_path):
    code = "a = f(3); b = f(3, [4; 5], true); try, f(5); c = 0; catch, c = 1; end; try, f([1 2]); catch, c = c + 1; end"
    interpreter = run(code, tmp_path, f=VALIDATED)
    assert [interpreter.get(name).item() for name in "abc"] == [98, 163, 2]


def test_eigenvalues_as_a_vector(tmp_path):
    assert run("[v, d] = eig([2 1; 1 2], 'vector');", tmp_path).get("d").ravel().tolist() == pytest.approx([1, 3])
