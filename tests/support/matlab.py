"""Running MATLAB text in the interpreter."""

from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.syntax.source import Place


def parsed(text):
    return parse(text, lambda offset: Place("test.mod", text.count("\n", 0, offset) + 1, 1, ""))


def run(text, root, functions=None, **files):
    """The interpreter after the text has run in a folder, into which each keyword puts a .m file."""
    for name, code in files.items():
        (root / f"{name}.m").write_text(code, encoding="utf-8")
    interpreter = Interpreter(Folder(root), functions or {})
    interpreter.run(parsed(text))
    return interpreter
