"""Dynare's macro processor. As in Dynare, it runs before comments are removed."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from econblocks.core.errors import ArgumentError, FileError
from econblocks.core.support.files import decode, read_bytes
from econblocks.dynare.syntax.arithmetic import Unknown
from econblocks.dynare.syntax.grammar import Node, parse
from econblocks.dynare.syntax.macro_values import Evaluator, Function, show
from econblocks.dynare.syntax.source import MAX_CHARACTERS, Place, Source

MAX_DEPTH = 50

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*)(\}?)')
_FIRST_LINE_OPTIONS = re.compile(r"\s*(?://|%)\s*--\+\s*options:(.*)\+--")
_CLOSERS = {"endif": ("if", "ifdef", "ifndef"), "endfor": ("for",)}


@dataclass
class _Directive:
    word: str
    argument: str
    place: Place
    body: list["Place | _Directive"] = field(default_factory=list)
    otherwise: list["_Directive"] = field(default_factory=list)


class MacroProcessor:
    def __init__(self, path: Path, defines: Mapping[str, Any]) -> None:
        self.source = Source(str(path))
        self.notices: list[str] = []
        self._defines = dict(defines)
        self._scope = {name: _from_python(name, value) for name, value in defines.items()}
        self._evaluate = Evaluator()
        self._parsed: dict[tuple[str, str], Any] = {}
        self._files: dict[Path, list[Place | _Directive]] = {}
        self._folders, self._open, self._depth = [path.parent], [path.resolve()], 0
        items = self._load(path)
        self._first_line_defines(items)
        self._run(items)
        for name in defines.keys() - self._evaluate.used:
            self.notices.append(f"The file never uses the macro variable {name!r} that was passed to it.")

    def _load(self, path: Path) -> list[Place | _Directive]:
        if path not in self._files:
            self._files[path] = _structure(str(path), decode(read_bytes(path, MAX_CHARACTERS)))
        return self._files[path]

    def _first_line_defines(self, items: list[Place | _Directive]) -> None:
        if items and isinstance(first := items[0], Place) and (options := _FIRST_LINE_OPTIONS.match(first.text)):
            for match in re.finditer(r"-D(\w+)(?:=(\S+))?", options[1]):
                with _at(first):
                    self._scope.setdefault(
                        match[1], self._evaluate(self._parse(match[2] or "true", first), self._scope)
                    )

    def _parse(self, text: str, place: Place, start: str = "expression") -> Any:
        if (text, start) not in self._parsed:
            self._parsed[text, start] = parse(
                text, start, lambda why, at: place.at(place.column + at).error(why), "macro"
            )
        return self._parsed[text, start]

    def _run(self, items: list[Place | _Directive]) -> None:
        self._depth += 1
        for item in items:
            place = item if isinstance(item, Place) else item.place
            with _at(place):
                self._evaluate.spend(2 if self._depth > 1 else 1)
                if self._depth > MAX_DEPTH:
                    raise Unknown(f"Macro directives and included files are nested more than {MAX_DEPTH} deep", 0)
                if isinstance(item, Place):
                    self._copy(item)
                else:
                    self._obey(item)
        self._depth -= 1

    def _copy(self, line: Place) -> None:
        done = 0
        for match in _SUBSTITUTION.finditer(line.text):
            inside = line.at(match.start(1) + 1)
            if not match[2]:
                raise inside.error("This @{ is not closed.")
            with _at(inside):
                self._evaluate.spend(4)
                value = show(self._evaluate(self._parse(match[1], inside), self._scope))
            self.source.append(line.text[done : match.start()], line.at(done + 1))
            self.source.append(value, line.at(match.start() + 1), copied=False)
            done = match.end()
        self.source.append(line.text[done:] + "\n", line.at(done + 1) if done else line)

    def _obey(self, directive: _Directive) -> None:
        word, text, place = directive.word, directive.argument, directive.place
        if word == "define":
            self._define(place, *self._parse(text, place, "definition"))
        elif word == "for":
            for _ in self._evaluate.iterate(self._parse(text, place, "loop"), self._scope):
                self._run(directive.body)
        elif word in _CLOSERS["endif"]:
            chosen = next((branch for branch in (directive, *directive.otherwise) if self._holds(branch)), None)
            self._run(chosen.body if chosen else [])
        elif word in ("include", "includepath", "error"):
            value = show(self._evaluate(self._parse(text, place), self._scope))
            if word == "error":
                raise place.error(f"The file stops itself with @#error: {value}")
            if word == "include":
                self._include(value.replace("\\", "/"), place)
            else:
                self._folders.append(self._folders[0] / value)
        elif word not in ("echo", "echomacrovars", "line"):
            raise place.error(f"@#{word} is not a macro directive.")

    def _holds(self, branch: _Directive) -> bool:
        if branch.word == "else":
            return True
        node = self._parse(branch.argument, branch.place)
        with _at(branch.place):
            if branch.word in ("if", "elseif"):
                return self._evaluate.truth(node, self._scope)
            if node.kind != "name":
                raise Unknown(f"@#{branch.word} takes one name", 0)
        self._evaluate.used.add(node.value)
        return (node.value in self._scope) == (branch.word == "ifdef")

    def _define(self, place: Place, name: str, arguments: list[str] | None, body: Node | None) -> None:
        name = str(name)
        if body is not None and arguments:
            self._scope[name] = Function(list(map(str, arguments)), body)
            return
        value = 1.0 if body is None else self._evaluate(body, self._scope)
        if name in self._defines and name not in self._evaluate.used and value != self._scope[name]:
            self.notices.append(
                f"Line {place.line} sets {name} itself, which undoes the value passed for it, as it would in Dynare. "
                f"Put that line between @#ifndef {name} and @#endif."
            )
        self._scope[name] = value

    def _include(self, name: str, place: Place) -> None:
        candidates = [folder / name for folder in (self._folders[0], Path(place.path).parent, *self._folders[1:])]
        try:
            path = next((candidate for candidate in candidates if candidate.is_file()), candidates[0])
            if path.resolve() in self._open:
                raise place.error(f"{name} includes itself, directly or through other files.")
            items = self._load(path)
        except (OSError, ValueError) as error:
            raise place.error(f"Cannot include {name[:80]!r}.") from error
        except FileError as error:
            raise error if type(error) is not FileError else place.error(str(error)) from None
        self._evaluate.spend(50)
        self._open.append(path.resolve())
        self._run(items)
        self._open.pop()


@contextmanager
def _at(place: Place) -> Iterator[None]:
    try:
        yield
    except Unknown as problem:
        reason, offset = problem.args
        raise place.at(place.column + offset).error(reason if reason[-1] in ".?" else f"{reason}.") from None


def _structure(path: str, text: str) -> list[Place | _Directive]:
    """Nest the lines of a file under the directives that govern them."""
    top: list[Place | _Directive] = []
    stack: list[_Directive] = []
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        body = top if not stack else (stack[-1].otherwise or stack)[-1].body
        if "@#" not in line or not (match := _DIRECTIVE.match(line)):
            body.append(Place(path, number, 1, line))
            continue
        word, argument, place = match[1].lower(), line[match.end() :], Place(path, number, match.end() + 1, line)
        while continued := re.search(r"\\\\\s*(//.*)?$", argument):
            argument = argument[: continued.start()] + " " + next(lines, (0, ""))[1]
        directive = _Directive(word, argument, place)
        if word in ("else", "elseif", *_CLOSERS):
            is_open = stack and stack[-1].word in _CLOSERS.get(word, _CLOSERS["endif"])
            if not is_open or (
                word not in _CLOSERS and any(branch.word == "else" for branch in stack[-1].otherwise[-1:])
            ):
                raise place.at(match.start(1) + 1).error(f"@#{word} has no matching directive before it.")
            if word in _CLOSERS:
                stack.pop()
            else:
                stack[-1].otherwise.append(directive)
            continue
        body.append(directive)
        if word in ("for", *_CLOSERS["endif"]):
            stack.append(directive)
            if len(stack) > MAX_DEPTH:
                raise place.error(f"Macro directives are nested more than {MAX_DEPTH} deep.")
    if stack:
        raise stack[-1].place.error(f"This @#{stack[-1].word} is never closed.")
    return top


def _from_python(name: str, value: Any) -> Any:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple | range):
        items = [_from_python(name, item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    raise ArgumentError(f"defines[{name!r}] must be a boolean, number, string, tuple or list, not {value!r}.")
