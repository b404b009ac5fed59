"""Equations as LaTeX."""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sympy.printing.latex import LatexPrinter

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Parameter
from econblocks.core.language.reading import Content, read_block
from econblocks.core.language.sector import flatten
from econblocks.core.language.symbols import Expr, Symbol

if TYPE_CHECKING:
    from econblocks.core.assembly.model import Model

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
    depths = list(itertools.accumulate({"{": 1, "}": -1}.get(character, 0) for character in name))
    balanced = min(depths, default=0) >= 0 and name.count("{") == name.count("}")
    return name if commands <= _MATH_COMMANDS and balanced and not re.search(r"[%#&<>]|\^\^", name) else ""


def _math_text(text: str) -> str:
    # Notebooks read no commands inside \text, so special characters are set outside it.
    pieces = {character: rf"}}\{character}\text{{" for character in "&%$#_{}"}
    pieces |= {"\\": r"}\backslash\text{", "^": r"}\wedge\text{", "~": r"}\sim\text{", "\n": " "}
    pieces |= {"<": r"}{<}\text{", ">": r"}{>}\text{"}
    return r"\text{" + "".join(pieces.get(character, character) for character in text) + "}"


class _Printer(LatexPrinter):
    def __init__(self, blocks: Iterable[Block], constants: Iterable[str]) -> None:
        super().__init__({"ln_notation": True})
        self._constants = set(constants)
        claims: dict[str, set[str]] = {}
        for block in blocks:
            for attribute, port in block.ports.items():
                if tex := getattr(port, "tex", ""):
                    claims.setdefault(tex, set()).add(block.names[attribute])
        # A letter that two names claim would be ambiguous; both are then written out.
        self._letters = {name: tex for tex, names in claims.items() for name in names if len(names) == 1}

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        letter = self._letters.get(symbol.label) or r"\mathit{" + symbol.label.replace("_", r"\_") + "}"
        if symbol.label in self._constants:
            return f"{{{letter}}}"
        if symbol.steady:
            return rf"\overline{{{letter}}}"
        return f"{{{letter}}}_{{t{symbol.lead:+d}}}" if symbol.lead else f"{{{letter}}}_{{t}}"

    def _print_normcdf(self, call: Expr, exp: Any = None) -> str:
        return rf"\Phi\left({self._print(call.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_Expectation(self, call: Expr, exp: Any = None) -> str:
        date = f"t{int(call.args[1]):+d}" if call.args[1] else "t"
        return rf"\mathbb{{E}}_{{{date}}}\left[{self._print(call.args[0])}\right]" + (f"^{{{exp}}}" if exp else "")


def _aligned(printer: _Printer, contents: Mapping[str, Content]) -> str:
    rows = []
    for role, content in contents.items():
        rows.append(rf"&\underline{{{_math_text(role)}}}")
        for equation in [*content.shorthands.values(), *content.equations]:
            sides = f"{printer.doprint(equation.left)} = {printer.doprint(equation.right)}"
            rows.append(rf"&\quad {_math_text(equation.name + ':')}\quad {sides}")
        for addition in content.additions:
            rows.append(rf"&\quad {_math_text(f'adds to {addition.market}:')}\quad {printer.doprint(addition.amount)}")
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def block_latex(block: Block) -> str:
    parts = flatten({type(block).__name__: block}, {})
    constants = [part.names[port] for part in parts.values() for port in part._ports_of(Parameter)]
    return _aligned(_Printer(parts.values(), constants), {role: read_block(role, part) for role, part in parts.items()})


def economy_latex(model: "Model") -> str:
    contents = {role: Content([e for e in model.equations if e.role == role]) for role in model.blocks}
    shown = {role: content for role, content in contents.items() if content.equations}
    return _aligned(_Printer(model.blocks.values(), model.parameters), shown)
