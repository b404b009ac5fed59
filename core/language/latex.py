"""Equations as LaTeX."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sympy.printing.latex import LatexPrinter

from econblocks.core.language.block_view import BlockView, wired_names
from econblocks.core.language.ports import Parameter
from econblocks.core.language.reading import Content, read_block
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, Symbol

_TEXT_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "\n": " ",
}
# Notebooks read no commands inside \text, so these close it, set the character, and open it again.
_MATH_TEXT_ESCAPES = {
    **{character: rf"}}\{character}\text{{" for character in "&%$#_{}"},
    "\\": r"}\backslash\text{",
    "^": r"}\wedge\text{",
    "~": r"}\sim\text{",
    "<": r"}{<}\text{",
    ">": r"}{>}\text{",
    "\n": " ",
}
_LETTERS = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
psi omega"""
_ACCENTS = """bar hat tilde dot widehat widetilde overline underline frac log ln ell star ast prime left right mathcal
mathbb mathrm mathit mathbf text textit textrm _ , ;"""
_MATH_COMMANDS = {
    *_LETTERS.split(),
    *_LETTERS.title().split(),
    *(f"var{x}" for x in _LETTERS.split()),
    *_ACCENTS.split(),
}


def escape(text: str) -> str:
    """Make a user's text stay text in LaTeX."""
    return "".join(_TEXT_ESCAPES.get(character, character) for character in text)


def plain_math(name: str) -> str:
    """Keep a TeX name from a file only if it is plain mathematics, so that it cannot put commands into our LaTeX."""
    commands = set(re.findall(r"\\([A-Za-z]+|.|$)", name))
    has_special_character = re.search(r"[%#&<>]|\^\^", name) is not None
    if commands <= _MATH_COMMANDS and _braces_balance(name) and not has_special_character:
        return name
    return ""


def _braces_balance(text: str) -> bool:
    depth = 0
    for character in text:
        if character == "{":
            depth += 1
        elif character == "}":
            depth -= 1
        if depth < 0:
            return False
    return depth == 0


def _math_text(text: str) -> str:
    """Set a user's text inside mathematics."""
    escaped = "".join(_MATH_TEXT_ESCAPES.get(character, character) for character in text)
    return rf"\text{{{escaped}}}"


def _letters(blocks: Iterable[BlockView]) -> dict[str, str]:
    """The TeX letter of each name that has one. A letter that two names claim is ambiguous, so neither gets it."""
    claims: dict[str, set[str]] = {}
    for block in blocks:
        for attribute, port in block.ports.items():
            tex = getattr(port, "tex", "")
            if tex:
                claims.setdefault(tex, set()).add(block.names[attribute])
    return {name: tex for tex, names in claims.items() for name in names if len(names) == 1}


def _raised(base: str, exponent: Any) -> str:
    return f"{base}^{{{exponent}}}" if exponent else base


class _Printer(LatexPrinter):
    """Prints variables with their dates, and the `constants` without. sympy calls the methods by their names."""

    def __init__(self, blocks: Iterable[BlockView], constants: Iterable[str]) -> None:
        super().__init__({"ln_notation": True})
        self._constants = set(constants)
        self._letters = _letters(blocks)

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        letter = self._letters.get(symbol.label)
        if letter is None:
            letter = r"\mathit{" + symbol.label.replace("_", r"\_") + "}"
        if symbol.label in self._constants:
            return f"{{{letter}}}"
        if symbol.steady:
            return rf"\overline{{{letter}}}"
        return f"{{{letter}}}_{{{_date(symbol.lead)}}}"

    def _print_normcdf(self, call: Expr, exp: Any = None) -> str:
        argument = self._print(call.args[0])
        return _raised(rf"\Phi\left({argument}\right)", exp)

    def _print_norminv(self, call: Expr, exp: Any = None) -> str:
        argument = self._print(call.args[0])
        return _raised(rf"\Phi^{{-1}}\left({argument}\right)", exp)

    def _print_Expectation(self, call: Expr, exp: Any = None) -> str:
        expected = self._print(call.args[0])
        date = _date(int(call.args[1]))
        return _raised(rf"\mathbb{{E}}_{{{date}}}\left[{expected}\right]", exp)


def _date(lead: int) -> str:
    return f"t{lead:+d}" if lead else "t"


def _aligned(printer: _Printer, contents: Mapping[str, Content]) -> str:
    """An ``aligned`` environment with a heading for each role, then a row for each of its statements."""
    rows = []
    for role, content in contents.items():
        rows.append(rf"&\underline{{{_math_text(role)}}}")
        for equation in [*content.shorthands.values(), *content.equations]:
            sides = f"{printer.doprint(equation.left)} = {printer.doprint(equation.right)}"
            rows.append(_row(equation.name, sides))
        for addition in content.additions:
            rows.append(_row(f"adds to {addition.market}", printer.doprint(addition.amount)))
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _row(label: str, mathematics: str) -> str:
    return rf"&\quad {_math_text(label + ':')}\quad {mathematics}"


def blocks_latex(blocks: Mapping[str, BlockView]) -> str:
    """The equations and contributions of single blocks, by role, as the blocks write them."""
    constants = [name for block in blocks.values() for name in wired_names(block, Parameter)]
    contents = {role: read_block(role, block) for role, block in blocks.items()}
    return _aligned(_Printer(blocks.values(), constants), contents)


def economy_latex(blocks: Mapping[str, BlockView], equations: Sequence[Equation], parameters: Iterable[str]) -> str:
    """The equations of an assembled economy, grouped by the role that each comes from."""
    contents = {}
    for role in blocks:
        own_equations = [equation for equation in equations if equation.role == role]
        if own_equations:
            contents[role] = Content(own_equations)
    return _aligned(_Printer(blocks.values(), parameters), contents)
