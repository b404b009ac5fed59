"""Cutting the source into Dynare statements, blocks and native lines."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.grammar import parse
from econblocks.dynare.syntax.source import Source, Span

_COMMENT = r"//[^\n]*|%[^\n]*|/\*.*?(?:\*/|\Z)"
_BLANK = re.compile(rf"(?:[\s;\ufeff]+|{_COMMENT})*+", re.DOTALL)
_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# These two find comments and the end. They match quoted text too, so that nothing inside it counts as either.
_IN_STATEMENT = re.compile(rf"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|(?P<comment>{_COMMENT})|(?P<end>;)""", re.DOTALL)
_IN_NATIVE = re.compile(
    rf"""(?<![\w)\]}}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|(?P<comment>\.\.\.[^\n]*\n|{_COMMENT})|(?P<end>\n)""", re.DOTALL
)
_ASSIGNS = re.compile(r"\s*=(?!=)")
_PRIOR_OF_A_MOMENT = re.compile(r"(std|corr)\s*\([\w\s,]*\)\s*\.")
_END_OF_VERBATIM = re.compile(r"\bend\s*;")


@dataclass(frozen=True)
class Statement:
    """`word` is a keyword in lower case, ``"="`` for an assignment to a parameter, or empty for a native line."""

    word: str
    whole: Span
    rest: Span
    body: tuple[Span, ...] = ()


def parsed(span: Span, start: str) -> Any:
    """Parse a span by the rule `start` of the grammar of statements."""
    return parse(span.text, start, span.error)


class _Cursor:
    """A position in the source, which moves forward as text is taken."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.text = source.joined()
        self.position = 0

    def skip_blanks(self) -> bool:
        """Move past spaces, semicolons and comments, and say whether any text is left."""
        blank = _BLANK.match(self.text, self.position)
        assert blank is not None
        at_end = blank.end() == len(self.text)
        if at_end:
            self._check_comments_closed(blank[0])
        self.position = blank.end()
        return not at_end

    def first_word(self) -> tuple[str, bool]:
        """The name that stands here, if any, and whether an assignment sign follows it."""
        match = _WORD.match(self.text, self.position)
        name = match[0] if match else ""
        assigns = _ASSIGNS.match(self.text, self.position + len(name)) is not None
        return name, assigns

    def take_statement(self) -> Span:
        """The text up to the next semicolon."""
        span, is_closed = self._take(_IN_STATEMENT, len(self.text))
        if not is_closed:
            raise span.place().error("This statement has no closing semicolon.")
        return span

    def take_native_line(self, limit: int | None = None) -> Span:
        """The text up to the end of the line, continuations included, or else up to `limit`."""
        span, _ = self._take(_IN_NATIVE, len(self.text) if limit is None else limit)
        return span

    def _take(self, pattern: re.Pattern[str], limit: int) -> tuple[Span, bool]:
        """The text up to the pattern's ``end``, and whether it has one. Comments become spaces, to keep offsets."""
        start = self.position
        pieces = []
        for match in pattern.finditer(self.text, start, limit):
            if match.lastgroup is None:
                continue
            pieces.append(self.text[self.position : match.start()])
            self.position = match.end()
            if match.lastgroup == "end":
                return Span("".join(pieces), start, self._source), True
            pieces.append(" " * len(match[0]))
        pieces.append(self.text[self.position : limit])
        self.position = limit
        return Span("".join(pieces), start, self._source), False

    def _check_comments_closed(self, blank: str) -> None:
        """A /* that is never closed would swallow the rest of the file."""
        opening = blank.rfind("/*")
        if opening <= blank.rfind("*/"):
            return
        text_before = blank[:opening][-500:]
        is_in_line_comment = re.search(r"(%|//)[^\n]*$", text_before)
        if not is_in_line_comment:
            raise self._source.place(self.position + opening).error("This comment is never closed.")


def scan(source: Source, declared: Container[str]) -> Iterator[Statement]:
    """The first word decides what a line is, so `declared` must grow as declarations are yielded."""
    cursor = _Cursor(source)
    while cursor.skip_blanks():
        name, assigns = cursor.first_word()
        word = name.lower()
        is_keyword = _is_keyword(name, assigns)
        if (name in declared and (assigns or not is_keyword)) or _PRIOR_OF_A_MOMENT.match(cursor.text, cursor.position):
            whole = cursor.take_statement()
            yield Statement("=", whole, whole)
        elif not is_keyword:
            whole = cursor.take_native_line()
            yield Statement("", whole, whole)
        elif word == "verbatim":
            yield from _verbatim_lines(cursor)
        else:
            whole = cursor.take_statement()
            body = _block_body(cursor, word, whole) if word in keywords.BLOCKS else ()
            yield Statement(word, whole, whole[len(word) :], body)


def _is_keyword(name: str, assigns: bool) -> bool:
    """Whether a line that starts with this name is Dynare's. Only ``periods`` and ``Sigma_e`` may be assigned to."""
    word = name.lower()
    if word == "sigma_e":
        return name == "Sigma_e"  # In any other case, it is a common name for a shock's size.
    if assigns:
        return word == "periods"
    return word in keywords.STATEMENTS or word in keywords.BLOCKS or word == "verbatim"


def _verbatim_lines(cursor: _Cursor) -> Iterator[Statement]:
    """Every line of a verbatim block is native."""
    opening = cursor.take_statement()
    end = _END_OF_VERBATIM.search(cursor.text, cursor.position)
    if end is None:
        raise opening.error("This verbatim block has no 'end;'.")
    while cursor.skip_blanks() and cursor.position < end.start():
        whole = cursor.take_native_line(end.start())
        yield Statement("", whole, whole)
    cursor.position = max(cursor.position, end.end())


def _block_body(cursor: _Cursor, word: str, opening: Span) -> tuple[Span, ...]:
    """The entries of a block, up to its ``end;``."""
    body: list[Span] = []
    while cursor.skip_blanks():
        entry = cursor.take_statement()
        if entry.text.strip().lower() == "end":
            return tuple(body)
        swallowed_end = re.search(r"\n\s*(end)\s*$", entry.text[-200:])
        if swallowed_end:
            offset = len(entry.text) - len(swallowed_end[0].lstrip())
            raise entry.error("A semicolon is missing before this 'end'.", offset)
        body.append(entry)
    raise opening.error(f"This {word} block has no 'end;'.")
