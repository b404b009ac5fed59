"""MATLAB text to statements of tokens.

All that depends on white space is settled here: comments, continuations, quotes against transposes, the commas that
a matrix leaves out, and command syntax. Each statement is then parsed alone, so that a bad one spoils no other.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from econblocks.dynare.matlab.failures import OverLimit
from econblocks.dynare.matlab.limits import MAX_NESTING, MAX_TOKENS
from econblocks.dynare.matlab.values import characters

_HEADED = {"if", "elseif", "while", "for", "parfor", "switch", "case", "function", "until"}
_ENDS = {"endif", "endwhile", "endfor", "endparfor", "endswitch", "endfunction", "end_try_catch", "end_unwind_protect"}
_ALONE = {"end", "else", "otherwise", "try", "break", "continue", "return", "do", "unwind_protect", *_ENDS}
_KEYWORDS = {*_HEADED, *_ALONE, "catch", "global", "persistent", "unwind_protect_cleanup", "classdef"}
_SPELLINGS = {"!": "~", "!=": "~=", "**": "^", ".**": ".^"}
_CLOSERS = {")": ("(", "@("), "]": ("[",), "}": ("{", "index{")}

_SPACE = re.compile(r"(?:[ \t\r\f\xa0\x1a\ufeff]|\.\.\.[^\n]*+\n?(?:[ \t]*+%(?!\{)[^\n]*+\n)*+)*+")
_COMMENT = re.compile(r"[%#][^\n]*")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t\r]*$", re.MULTILINE)
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# The point of 1./x belongs to the operator.
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?[ij]?")
_OPERATOR = re.compile(r"\.?\*\*|\.[*/\\^']|[=~!<>]=|&&|\|\||[-+*/^]=(?!=)|[-+*/\\^<>&|~!=:.,;@'()\[\]{}]")
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\\\n]|""|\\.)*+\"""")
_ELEMENT_START = re.compile(r"""[\w'"(\[{@]|\.\d|[~!](?!=)|[-+](?![\s=]|\.\.\.)""")
_STATEMENT_START = re.compile(r"[A-Za-z_\[]")
# A name and a space start a command, unless an assignment, a bracket, or an operator and a space come next.
_COMMAND = re.compile(r"[ \t]++(?![=({,;%#\r\n]|\Z|\.\.\.|[-+*/^]=|\.?[-+*/\\^<>&|~!=:]++\s|(?:\+\+|--|\.?')\s*[;,\n])")
_WORD = re.compile(r"""(?:'(?:[^'\n]|'')*+'|"[^"\n]*+"|\([^()\n]*+\)|(?!\.\.\.)[^\s,;%'"])++""")
_QUOTED = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)\"""")
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "a": "\a", "b": "\b", "f": "\f", "v": "\v", "\\": "\\", '"': '"', "'": "'"}
_TABLE = re.compile(r"\[((?:[-+0-9eE \t\r\n,;]|\.(?!\.)|NaN|Inf){200,}+)\]")


class Token(NamedTuple):
    """The kind is "name", "constant", or the operator itself."""

    kind: str
    text: str
    value: Any = None


@dataclass
class Line:
    """One statement, or the part of a block that starts with a keyword."""

    start: int
    keyword: str = ""
    tokens: list[Token] = field(default_factory=list)
    shown: bool = True
    is_command: bool = False
    problem: str = ""


def unescaped(text: str) -> str:
    """Text with its backslash escapes replaced."""

    def replacement(match: re.Match[str]) -> str:
        code = match[1]
        if code[0] in "01234567":
            return chr(int(code, 8))
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, match[0])

    return _ESCAPE.sub(replacement, text)


class Scanner:
    def __init__(self, text: str) -> None:
        self.at = 0
        self._text = text
        self._token_count = 0
        self._brackets: list[str] = []
        self._after_operand = False

    def lines(self) -> Iterator[Line]:
        while True:
            self._take(_SPACE)
            if self.at >= len(self._text):
                return
            if self._text[self.at] in ",;\n":
                self.at += 1
            elif not self._skip_comment():
                yield self._line()

    def _take(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self._text, self.at)
        if not match:
            return ""
        self.at = match.end()
        return match[0]

    def _skip_comment(self) -> bool:
        if self._text[self.at] not in "%#":
            return False
        line_start = self._text.rfind("\n", 0, self.at) + 1
        opening = _BLOCK_MARK.match(self._text, line_start)
        if not opening or opening[1] != "{":
            return bool(self._take(_COMMENT))
        depth = 0
        self.at = len(self._text)
        for mark in _BLOCK_MARK.finditer(self._text, line_start):
            depth += 1 if mark[1] == "{" else -1
            if depth == 0:
                self.at = mark.end()
                break
        return True

    def _add(self, line: Line, token: Token) -> None:
        self._token_count += 1
        if self._token_count > MAX_TOKENS:
            raise OverLimit(f"The MATLAB code passes the limit of {MAX_TOKENS:,} words and signs.")
        line.tokens.append(token)

    def _line(self) -> Line:
        line = Line(self.at)
        word = self._take(_NAME)
        is_assigned = word in ("do", "until") and re.match(r"\s*=", self._text[self.at : self.at + 40])
        if word == "arguments" and re.match(r"[ \t]*[%\r\n]", self._text[self.at : self.at + 40]):
            line.keyword = word
        elif word in _KEYWORDS and not is_assigned:
            line.keyword = "end" if word in _ENDS else word
            if word not in _ALONE:
                self._expression(line)
        elif word and _COMMAND.match(self._text, self.at):
            self._command(line, word)
        elif self._text[line.start] == "!":
            self._give_up(line, "A shell command (!) is never run.")
        else:
            self.at = line.start
            self._expression(line)
        line.shown = not self._text.startswith(";", self.at)
        return line

    def _give_up(self, line: Line, problem: str) -> None:
        line.problem = problem
        end = self._text.find("\n", self.at)
        end = len(self._text) if end < 0 else end
        # The rest of the line may hold other statements, whose targets must not keep their old values.
        if re.search(r"[;,]\s*[A-Za-z\[]", self._text[self.at : end]):
            line.tokens.append(Token("lost", self._text[self.at : end]))
        self.at = end

    def _command(self, line: Line, name: str) -> None:
        line.is_command = True
        self._add(line, Token("name", name))
        while self._take(_SPACE) and not self._text.startswith("#", self.at) and (word := self._take(_WORD)):
            text = _QUOTED.sub(lambda quoted: quoted[2] or (quoted[1] or "").replace("''", "'"), word)
            self._add(line, Token("constant", word, characters(text)))
        if self._text.startswith(("'", '"'), self.at):
            self._give_up(line, "A quote is not closed.")

    def _expression(self, line: Line) -> None:
        self._brackets = []
        self._after_operand = False
        while not line.problem:
            is_spaced = bool(self._take(_SPACE))
            if self.at >= len(self._text):
                if self._brackets:
                    line.problem = "A bracket is not closed."
                return
            if self._skip_comment():
                continue
            character = self._text[self.at]
            if not self._brackets and (character in ",;\n" or self._starts_another(line)):
                return
            if character == "\n":
                self._line_break(line)
                continue
            in_matrix = bool(self._brackets) and self._brackets[-1] in ("[", "{")
            if in_matrix and is_spaced and self._after_operand and _ELEMENT_START.match(self._text, self.at):
                self._add(line, Token(",", ","))
                self._after_operand = False
            self._token(line)

    def _starts_another(self, line: Line) -> bool:
        """Whether a statement follows with no comma, as in ``if (a) b = 1 end``."""
        if not self._after_operand or not _STATEMENT_START.match(self._text, self.at):
            return False
        word = _NAME.match(self._text, self.at)
        return line.keyword in _HEADED or bool(word and word[0] in _KEYWORDS)

    def _line_break(self, line: Line) -> None:
        self.at += 1
        self._take(_SPACE)
        in_matrix = self._brackets[-1] in ("[", "{")
        word = _NAME.match(self._text, self.at)
        is_statement = word and (word[0] in _KEYWORDS or re.match(r" *=[^=]", self._text[word.end() : word.end() + 40]))
        # Octave lets a line break stand within parentheses.
        if is_statement or (word and self._after_operand and not in_matrix):
            line.problem = "A bracket is not closed."
        elif in_matrix:
            self._add(line, Token(";", ";"))
            self._after_operand = False

    def _token(self, line: Line) -> None:
        character = self._text[self.at]
        if word := self._take(_NAME):
            token = Token("name", word)
        elif number := self._take(_NUMBER):
            digits = number.lower().replace("d", "e").replace("i", "j")
            token = Token("constant", number, np.array([[complex(digits) if "j" in digits else float(digits)]]))
        elif character == '"' or (character == "'" and not self._after_operand):
            quoted = self._take(_STRING)
            if not quoted:
                return self._give_up(line, "A quote is not closed.")
            text = quoted[1:-1].replace(character * 2, character)
            token = Token("constant", quoted, characters(unescaped(text) if character == '"' else text))
        elif character == "[" and (table := self._table()) is not None:
            token = Token("constant", "[...]", table)
        else:
            return self._operator(line)
        self._add(line, token)
        self._after_operand = True

    def _table(self) -> np.ndarray | None:
        """A long matrix of plain numbers, as data files have, is read at once."""
        match = _TABLE.match(self._text, self.at)
        if not match or re.search(r",\s*,", match[1]):
            return None
        rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", match[1])]
        try:
            table = np.array([[float(cell) for cell in row] for row in rows if row])
        except ValueError:
            return None
        self.at = match.end()
        return table if table.size else table.reshape(0, 0)

    def _operator(self, line: Line) -> None:
        sign = self._take(_OPERATOR)
        if not sign:
            return self._give_up(line, f"The character {self._text[self.at]!r} has no meaning here.")
        closed = ""
        if sign in _CLOSERS:
            closed = self._brackets.pop() if self._brackets else ""
            if closed not in _CLOSERS[sign]:
                return self._give_up(line, f"The bracket {sign} closes nothing.")
        elif sign == "(" and line.tokens and line.tokens[-1].kind == "@":
            self._brackets.append("@(")
        elif sign in ("(", "[", "{"):
            self._brackets.append("index{" if sign == "{" and self._after_operand else sign)
        if len(self._brackets) > MAX_NESTING:
            raise OverLimit(f"Brackets are nested beyond the limit of {MAX_NESTING} levels.")
        sign = _SPELLINGS.get(sign, sign)
        self._add(line, Token(sign, sign))
        self._after_operand = sign in ("'", ".'") or closed not in ("", "@(")
