"""Dynare's macro processor. As in Dynare, it runs before comments are removed."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from econblocks.core.errors import ArgumentError, FileError, ModFileWarning
from econblocks.core.support.files import decode, read_bytes
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.syntax import first_line
from econblocks.dynare.syntax.arithmetic import Unknown
from econblocks.dynare.syntax.grammar import Node, parse
from econblocks.dynare.syntax.macro_values import Evaluator, Function, show
from econblocks.dynare.syntax.source import MAX_CHARACTERS, Place, Source

MAX_DEPTH = 50

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*)(\}?)')
_CONTINUATION = re.compile(r"\\\\\s*(//.*)?$")
_CONDITIONALS = ("if", "ifdef", "ifndef")
# The directives that each of these may follow.
_OPENED_BY = {"elseif": _CONDITIONALS, "else": _CONDITIONALS, "endif": _CONDITIONALS, "endfor": ("for",)}

# What these cost of the evaluator's budget of steps.
_SUBSTITUTION_STEPS = 4
_INCLUDE_STEPS = 50


@dataclass
class _Directive:
    """A directive, with the lines that it governs. `otherwise` holds a conditional's later branches."""

    word: str
    argument: str
    place: Place
    body: list["Place | _Directive"] = field(default_factory=list)
    otherwise: list["_Directive"] = field(default_factory=list)


class MacroProcessor:
    """Expands a file on construction. The text is then in `source`, and `notices` has what the user should know."""

    def __init__(self, path: Path, defines: Mapping[str, Any]) -> None:
        self.source = Source(str(path))
        self.notices: list[str] = []
        self._defines = dict(defines)
        self._scope = {name: _from_python(name, value) for name, value in defines.items()}
        self._evaluate = Evaluator(passed=self._defines.keys())
        self._parsed: dict[tuple[str, str], Any] = {}
        self._files: dict[Path, list[Place | _Directive]] = {}
        self._folders = [path.parent]
        self._open = [path.resolve()]
        self._told: set[str] = set()
        self._depth = 0
        items = self._load(path)
        self._first_line(items)
        self._run(items)
        for name in defines.keys() - self._evaluate.used:
            self.notices.append(f"The file never uses the macro variable {name!r} that was passed to it.")

    def _load(self, path: Path) -> list[Place | _Directive]:
        if path not in self._files:
            text = decode(read_bytes(path, MAX_CHARACTERS))
            self._files[path] = _structure(str(path), text)
        return self._files[path]

    def _first_line(self, items: list[Place | _Directive]) -> None:
        """Take the ``-D`` and ``-I`` options of the first line, and check its others. The caller's values prevail."""
        first = next((item for item in items if not isinstance(item, Place) or item.text), None)
        if not isinstance(first, Place):
            return
        for option in first_line.first_line_options(first.text):
            name, _, text = option.partition("=")
            if option.startswith("-I"):
                self._folders.append(self._folders[0] / option[2:])
            elif option.startswith("-D"):
                with _at(first):
                    value = self._value(text or "1", first)
                self._scope[name[2:]] = self._scope[name[2:]] if name[2:] in self._defines else value
            elif name in first_line.UNSUPPORTED:
                raise first.error(f"The option {name} is not supported. Choose the equations with @#if instead.")
            elif name not in first_line.KNOWN:
                warn_caller(f"{first}: the dynare command has no option {name}, and refuses it.", ModFileWarning)

    def _parse(self, text: str, place: Place, start: str = "expression") -> Any:
        """Parse each text once, however often a loop passes over it."""

        def error(problem: str, offset: int) -> Exception:
            return place.at(place.column + offset).error(problem)

        if (text, start) not in self._parsed:
            self._parsed[text, start] = parse(text, start, error, "macro")
        return self._parsed[text, start]

    def _value(self, text: str, place: Place) -> Any:
        return self._evaluate(self._parse(text, place), self._scope)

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
            self._tell_doubts(place)
        self._depth -= 1

    def _tell_doubts(self, place: Place) -> None:
        """Warn once of each doubt, at the first line that raises it."""
        for doubt in self._evaluate.doubts:
            if doubt not in self._told:
                self._told.add(doubt)
                warn_caller(f"{place}: {doubt}", ModFileWarning)
        self._evaluate.doubts.clear()

    def _copy(self, line: Place) -> None:
        """Add a line to the source, with each ``@{...}`` replaced by its value."""
        done = 0
        for match in _SUBSTITUTION.finditer(line.text):
            inside = line.at(match.start(1) + 1)
            if not match[2]:
                raise inside.error("This @{ is not closed.")
            with _at(inside):
                self._evaluate.spend(_SUBSTITUTION_STEPS)
                value = show(self._value(match[1], inside))
            self.source.append(line.text[done : match.start()], line.at(done + 1))
            self.source.append(value, line.at(match.start() + 1), copied=False)
            done = match.end()
        self.source.append(line.text[done:] + "\n", line.at(done + 1) if done else line)

    def _obey(self, directive: _Directive) -> None:
        word = directive.word
        text = directive.argument
        place = directive.place
        if word == "define":
            self._define(place, *self._parse(text, place, "definition"))
        elif word == "for":
            for _ in self._evaluate.iterate(self._parse(text, place, "loop"), self._scope):
                self._tell_doubts(place)
                self._run(directive.body)
        elif word in _CONDITIONALS:
            for branch in (directive, *directive.otherwise):
                holds = self._holds(branch)
                self._tell_doubts(branch.place)
                if holds:
                    self._run(branch.body)
                    break
        elif word == "include":
            name = show(self._value(text, place))
            self._include(name.replace("\\", "/"), place)
        elif word == "includepath":
            self._folders.append(self._folders[0] / show(self._value(text, place)))
        elif word == "error":
            raise place.error(f"The file stops itself with @#error: {show(self._value(text, place))}")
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
        is_defined = node.value in self._scope and not isinstance(self._scope[node.value], Function)
        return is_defined if branch.word == "ifdef" else not is_defined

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
        """Expand a file from the main file's folder, the including file's, or an ``@#includepath``, in that order."""
        candidates = [folder / name for folder in (self._folders[0], Path(place.path).parent, *self._folders[1:])]
        try:
            path = next((candidate for candidate in candidates if candidate.is_file()), candidates[0])
            if path.resolve() in self._open:
                raise place.error(f"{name} includes itself, directly or through other files.")
            items = self._load(path)
        except (OSError, ValueError) as error:
            raise place.error(f"Cannot include {name[:80]!r}.") from error
        except FileError as error:
            if type(error) is not FileError:  # A ModFileError has its own place already.
                raise
            raise place.error(str(error)) from None
        self._evaluate.spend(_INCLUDE_STEPS)
        self._open.append(path.resolve())
        self._run(items)
        self._open.pop()


@contextmanager
def _at(place: Place) -> Iterator[None]:
    """Report a failure to evaluate at its place in the file."""
    try:
        yield
    except Unknown as problem:
        reason, offset = problem.args
        raise place.at(place.column + offset).error(reason if reason[-1] in ".?" else f"{reason}.") from None


def _structure(path: str, text: str) -> list[Place | _Directive]:
    """Nest the lines of a file under the directives that govern them."""
    top: list[Place | _Directive] = []
    stack: list[_Directive] = []
    for item in _lines(path, text):
        body = _latest_branch(stack[-1]).body if stack else top
        if isinstance(item, Place):
            body.append(item)
        elif item.word in ("else", "elseif"):
            _check_opened(item, stack)
            stack[-1].otherwise.append(item)
        elif item.word in ("endif", "endfor"):
            _check_opened(item, stack)
            stack.pop()
        else:
            body.append(item)
            if item.word in ("for", *_CONDITIONALS):
                stack.append(item)
                if len(stack) > MAX_DEPTH:
                    raise item.place.error(f"Macro directives are nested more than {MAX_DEPTH} deep.")
    if stack:
        raise stack[-1].place.error(f"This @#{stack[-1].word} is never closed.")
    return top


def _lines(path: str, text: str) -> Iterator[Place | _Directive]:
    """Each plain line, and each directive with the lines that continue it."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        match = _DIRECTIVE.match(line) if "@#" in line else None
        if match is None:
            yield Place(path, number, 1, line)
            continue
        argument = line[match.end() :]
        while continued := _CONTINUATION.search(argument):
            _, next_line = next(lines, (0, ""))
            argument = f"{argument[: continued.start()]} {next_line}"
        yield _Directive(match[1].lower(), argument, Place(path, number, match.end() + 1, line))


def _latest_branch(directive: _Directive) -> _Directive:
    return directive.otherwise[-1] if directive.otherwise else directive


def _check_opened(directive: _Directive, stack: list[_Directive]) -> None:
    """Refuse a branch or an end that does not belong to the innermost open directive."""
    word = directive.word
    if stack and stack[-1].word in _OPENED_BY[word]:
        is_branch_after_else = word in ("else", "elseif") and _latest_branch(stack[-1]).word == "else"
        if not is_branch_after_else:
            return
    start_of_word = directive.place.at(directive.place.column - len(word))
    raise start_of_word.error(f"@#{word} has no matching directive before it.")


def _from_python(name: str, value: Any) -> Any:
    """A value of ``defines`` as a macro value, in which every number is a float."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple | range):
        items = [_from_python(name, item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    raise ArgumentError(f"defines[{name!r}] must be a boolean, number, string, tuple or list, not {value!r}.")
