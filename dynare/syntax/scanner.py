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
_IN_STATEMENT = re.compile(rf"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|(?P<comment>{_COMMENT})|(?P<end>;)""", re.DOTALL)
_IN_NATIVE = re.compile(
    rf"""(?<![\w)\]}}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|(?P<comment>\.\.\.[^\n]*\n|{_COMMENT})|(?P<end>\n)""", re.DOTALL
)
_ASSIGNS = re.compile(r"\s*=(?!=)")
_END_OF_VERBATIM = re.compile(r"\bend\s*;")


@dataclass(frozen=True)
class Statement:
    """`word` is a keyword in lower case, ``"="`` for an assignment to a parameter, or empty for a native line."""

    word: str
    whole: Span
    rest: Span
    body: tuple[Span, ...] = ()


def parsed(span: Span, start: str) -> Any:
    return parse(span.text, start, span.error)


def scan(source: Source, declared: Container[str]) -> Iterator[Statement]:
    """The first word decides what a line is, so `declared` must grow as declarations are yielded."""
    text, position = source.joined(), 0

    def skip() -> bool:
        nonlocal position
        blank = _BLANK.match(text, position)
        assert blank is not None
        last = blank[0].rfind("/*")
        if (
            blank.end() == len(text)
            and last > blank[0].rfind("*/")
            and not re.search(r"(%|//)[^\n]*$", blank[0][:last][-500:])
        ):
            raise source.place(position + last).error("This comment is never closed.")
        position = blank.end()
        return position < len(text)

    def take(pattern: re.Pattern[str], limit: int = len(text)) -> Span:
        nonlocal position
        start, pieces = position, []
        for match in pattern.finditer(text, start, limit):
            if match.lastgroup is not None:
                pieces.append(text[position : match.start()])
                position = match.end()
                if match.lastgroup == "end":
                    return Span("".join(pieces), start, source)
                pieces.append(" " * len(match[0]))
        if pattern is _IN_STATEMENT:
            raise source.place(start).error("This statement has no closing semicolon.")
        pieces.append(text[position:limit])
        position = limit
        return Span("".join(pieces), start, source)

    while skip():
        first = _WORD.match(text, position)
        name = first[0] if first else ""
        word, assigns = name.lower(), bool(_ASSIGNS.match(text, position + len(name)))
        is_keyword = word in keywords.STATEMENTS or word in keywords.BLOCKS or word == "verbatim"
        if (
            not is_keyword
            or (assigns and word not in ("periods", "sigma_e"))
            or (word == "sigma_e" and name != "Sigma_e")
        ):
            is_keyword = False
        if name in declared and (assigns or not is_keyword):
            whole = take(_IN_STATEMENT)
            yield Statement("=", whole, whole)
        elif not is_keyword:
            whole = take(_IN_NATIVE)
            yield Statement("", whole, whole)
        elif word == "verbatim":
            opening = take(_IN_STATEMENT)
            if not (end := _END_OF_VERBATIM.search(text, position)):
                raise opening.error("This verbatim block has no 'end;'.")
            while skip() and position < end.start():
                whole = take(_IN_NATIVE, end.start())
                yield Statement("", whole, whole)
            position = max(position, end.end())
        else:
            whole, body = take(_IN_STATEMENT), []
            while word in keywords.BLOCKS:
                if not skip():
                    raise whole.error(f"This {word} block has no 'end;'.")
                if (entry := take(_IN_STATEMENT)).text.strip().lower() == "end":
                    break
                body.append(entry)
                if last := re.search(r"\n\s*(end)\s*$", entry.text[-200:]):
                    raise entry.error(
                        "A semicolon is missing before this 'end'.", len(entry.text) - len(last[0].lstrip())
                    )
            yield Statement(word, whole, whole[len(word) :], tuple(body))
