"""The interpreter's interface, and how it goes on past what it cannot do."""

from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.values import as_float
from econblocks.dynare.syntax.source import Place


def test_an_expression_has_matlabs_precedence(tmp_path):
    assert as_float(Interpreter(Folder(tmp_path)).evaluate("-2^3^2", Place("a.m", 1, 1, ""))) == -64
