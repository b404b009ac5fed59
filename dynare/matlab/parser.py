"""MATLAB text to a Program: statements, blocks and functions."""

import re
from collections.abc import Callable, Sequence

from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.expressions import expression
from econblocks.dynare.matlab.failures import OverLimit, Unsupported
from econblocks.dynare.matlab.limits import MAX_NESTING
from econblocks.dynare.matlab.scanner import Line, Scanner, Token
from econblocks.dynare.matlab.values import to_value
from econblocks.dynare.syntax.source import Place

_OPENERS = ("if", "while", "for", "parfor", "switch", "try", "function", "unwind_protect", "classdef", "arguments")
_BLOCK_ENDS = ("end", "elseif", "else", "case", "otherwise", "catch", "until", "unwind_protect_cleanup", "function")
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "^=")
_HEADER = re.compile(r"(?:(\[[\w ,]*\]|\w+) = )?(\w+)(?: \(([\w ,~]*)\))?")
# A line of an arguments block, with a blank between its tokens.
_ARGUMENT = re.compile(
    r"(?P<name>\w+)(?: \((?P<size>[\d :,]*)\))?(?: (?P<kind>\w+))?(?: \{(?P<checks>[^{}]*)\})?(?: = (?P<default>.+))?"
)


def parse(text: str, locate: Callable[[int], Place]) -> tree.Program:
    """Parse a script or a function file. `locate` gives the place of an offset in the text.

    What cannot be read becomes a node that is Unsupported when it is reached. Only a limit is raised.
    """
    scanner = Scanner(text)
    try:
        lines = list(scanner.lines())
    except OverLimit as limit:
        raise locate(min(scanner.at, len(text) - 1)).error(limit.reason) from None
    parser = _Parser(lines, locate)
    try:
        return parser.program()
    except OverLimit as limit:
        raise parser.place.error(limit.reason) from None
    except RecursionError:
        raise parser.place.error(f"The code is nested beyond the limit of {MAX_NESTING} levels.") from None


def _outermost(tokens: Sequence[Token], kinds: Sequence[str]) -> list[int]:
    """The positions of the tokens of these kinds that are in no bracket."""
    positions = []
    depth = 0
    for position, token in enumerate(tokens):
        depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
        if depth == 0 and token.kind in kinds:
            positions.append(position)
    return positions


def _value(tokens: Sequence[Token], problem: str = "") -> tree.Node:
    try:
        if not problem:
            return expression(tokens)
    except Unsupported as failure:
        problem = failure.reason
    return tree.Unparsed(problem, tuple(tree.Name(token.text) for token in tokens if token.kind == "name"))


def _targets(tokens: Sequence[Token]) -> tuple[tree.Name | None, ...]:
    pieces = [tokens]
    if tokens and tokens[0].kind == "[" and tokens[-1].kind == "]":
        inner = tokens[1 : -2 if tokens[-2].kind == "," else -1]
        cuts = [-1, *_outermost(inner, [","]), len(inner)]
        pieces = [inner[cuts[number] + 1 : cuts[number + 1]] for number in range(len(cuts) - 1)]
    targets: list[tree.Name | None] = []
    for piece in pieces:
        target = None if [token.kind for token in piece] == ["~"] else expression(piece)
        if not isinstance(target, tree.Name | None):
            raise Unsupported("What stands left of = cannot be assigned to.")
        targets.append(target)
    return tuple(targets)


def _visible_targets(tokens: Sequence[Token]) -> tuple[tree.Name, ...]:
    """The names that a statement which cannot be read seems to assign."""
    text = " ".join(token.text for token in tokens)
    names: list[str] = []
    for piece in text.split(";"):
        left, *right = re.split(r"(?<![=~<>!])=(?!=)", piece)
        for part in (left, *right[:-1]) if right else ():
            found = re.findall(r"(?<![\w.])(?<!\. )[A-Za-z_]\w*", re.sub(r"\([^()]*\)", "", part))
            names += found
    return tuple(map(tree.Name, names))


def _simple(line: Line, place: Place) -> tree.Statement:
    tokens = line.tokens
    signs = _outermost(tokens, _ASSIGNMENTS)
    if (line.problem and not signs) or len(signs) > 1 or tokens[-1].kind == "lost":
        reason = line.problem or "A statement with two assignments is not supported."
        return tree.Broken(place, reason, _visible_targets(tokens))
    if line.is_command:
        words = tuple(tree.Constant(token.value) for token in tokens[1:])
        return tree.Bare(place, tree.Name(tokens[0].text, (tree.Step("(", words),)), line.shown, is_command=True)
    if not signs and [token.kind for token in tokens[-2:]] in (["+", "+"], ["-", "-"]):
        signs = [len(tokens) - 2]
        tokens = [*tokens[:-2], Token(tokens[-1].kind + "=", ""), Token("constant", "1", to_value(1))]
    if not signs:
        value = _value(tokens)
        if isinstance(value, tree.Unparsed) and not (len(tokens) > 1 and tokens[1].kind == "("):
            return tree.Broken(place, value.reason, _visible_targets(tokens))
        if isinstance(value, tree.Unparsed):
            # A call whose arguments cannot be read: whether that matters depends on the function.
            value = tree.Name(tokens[0].text, (tree.Step("(", (value,)),))
        return tree.Bare(place, value, line.shown)
    try:
        targets = _targets(tokens[: signs[0]])
    except Unsupported as failure:
        return tree.Broken(place, failure.reason, _visible_targets(tokens))
    value = _value(tokens[signs[0] + 1 :], line.problem)
    operator = tokens[signs[0]].kind[:-1]
    if operator:
        value = tree.Chain(_value(tokens[: signs[0]]), ((operator, value),))
    return tree.Assign(place, targets, value, line.shown, is_list=tokens[0].kind == "[")


def _argument(line: Line, place: Place) -> tree.Body:
    parts = _ARGUMENT.fullmatch(" ".join(token.text for token in line.tokens))
    if not parts or line.problem:
        return (tree.Broken(place, "This argument cannot be read here.", (tree.Name(line.tokens[0].text),)),)
    name = parts["name"]
    code = []
    if parts["default"]:
        code.append(f"if ~exist('{name}', 'var')\n{name} = {parts['default']};\nend")
    if parts["kind"]:
        code.append(f"{name} = argument_of_class__({name}, '{parts['kind']}');")
    if parts["size"]:
        code.append(f"{name} = argument_of_size__({name}, '{parts['size']}');")
    for check, arguments in re.findall(r"(\w+)(?: \(([^()]*)\))?", parts["checks"] or ""):
        code.append(f"{check}({arguments or name});")
    return parse("\n".join(code), lambda _: place).body


class _Parser:
    def __init__(self, lines: list[Line], locate: Callable[[int], Place]) -> None:
        self.place: Place
        self._locate = locate
        self._lines = lines[::-1]
        self._depth = 0
        keywords = [line.keyword for line in lines]
        self._functions_have_ends = keywords.count("end") >= sum(word in _OPENERS for word in keywords)

    def _next_keyword(self) -> str:
        return self._lines[-1].keyword if self._lines else "end of file"

    def _take(self) -> tuple[Line, Place]:
        line = self._lines.pop()
        self.place = self._locate(line.start)
        return line, self.place

    def program(self) -> tree.Program:
        body: list[tree.Statement] = []
        functions: dict[str, tree.Function] = {}
        is_function_file = self._next_keyword() == "function"
        while self._lines:
            if self._next_keyword() == "function":
                function = self._function()
                functions.setdefault(function.name, function)
            else:
                body.append(self._statement())
        # Octave runs a file as a script if statements follow its functions.
        if is_function_file and all(isinstance(statement, tree.Broken) for statement in body):
            main = next(iter(functions.values()))
            if body:
                main = tree.Function(main.place, main.name, main.inputs, main.outputs, (*body, *main.body))
            return tree.Program((), functions, main)
        return tree.Program(tuple(body), functions)

    def _body(self) -> tree.Body:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise OverLimit(f"Blocks are nested beyond the limit of {MAX_NESTING} levels.")
        body = []
        while self._lines and self._next_keyword() not in _BLOCK_ENDS:
            body.append(self._statement())
        self._depth -= 1
        return tuple(body)

    def _function(self, is_nested: bool = False) -> tree.Function:
        line, place = self._take()
        header = _HEADER.fullmatch(" ".join(token.text for token in line.tokens))
        body = self._body()
        nested = []
        while self._functions_have_ends and self._next_keyword() == "function" and not is_nested:
            nested.append(self._function(is_nested=True))
            body += self._body()
        if self._next_keyword() == "end":
            self._take()
        if not header:
            broken = tree.Broken(place, "The first line of this function cannot be read.")
            return tree.Function(place, "", ("varargin",), ("varargout",), (broken,))
        outputs, inputs = (tuple(re.findall(r"\w+|~", header[group] or "")) for group in (1, 3))
        return tree.Function(place, header[2], inputs, outputs, body, tuple(nested))

    def _statement(self) -> tree.Statement:
        line, place = self._take()
        word = line.keyword
        if not word:
            return _simple(line, place)
        if word in ("break", "continue", "return"):
            return tree.Jump(place, word)
        if word in ("global", "persistent") and all(token.kind == "name" for token in line.tokens):
            return tree.Declare(place, word, tuple(token.text for token in line.tokens))
        if word not in _OPENERS and word != "do":
            return tree.Broken(place, f"This {word} cannot be read here.", _visible_targets(line.tokens))
        block = self._block(line, place)
        if self._next_keyword() not in ("end", "until"):
            return tree.Broken(place, f"This {word} has no end.", tuple(tree.targets_in(block)))
        self._take()
        return block

    def _block(self, line: Line, place: Place) -> tree.Statement:
        if line.keyword == "if":
            first = (place, _value(line.tokens, line.problem), self._body())
            return tree.If(place, (first, *self._branches("elseif", "else")))
        if line.keyword == "switch":
            return tree.Switch(place, _value(line.tokens, line.problem), self._branches("case", "otherwise"))
        if line.keyword == "while":
            return tree.While(place, _value(line.tokens, line.problem), self._body())
        if line.keyword == "try":
            return self._try(place)
        if line.keyword == "arguments" and not line.tokens:
            return self._arguments(place)
        tokens = line.tokens
        if tokens and tokens[0].kind == "(" and tokens[-1].kind == ")":
            tokens = tokens[1:-1]
        body = self._body()
        if line.keyword in ("for", "parfor") and [token.kind for token in tokens[:2]] == ["name", "="]:
            return tree.For(place, tokens[0].text, _value(tokens[2:], line.problem), body)
        if self._next_keyword() == "unwind_protect_cleanup":
            self._take()
            body += self._body()
        return tree.Broken(place, f"This {line.keyword} cannot be read here.", tuple(tree.targets_in(body)))

    def _arguments(self, place: Place) -> tree.Statement:
        """An ``arguments`` block, as the statements that give its defaults and make its checks."""
        body: list[tree.Statement] = []
        while self._lines and not self._next_keyword():
            body += _argument(*self._take())
        return tree.If(place, ((place, None, tuple(body)),))

    def _branches(self, conditional: str, last: str) -> tuple[tuple[Place, tree.Node | None, tree.Body], ...]:
        branches = []
        while self._next_keyword() in (conditional, last):
            line, place = self._take()
            condition = _value(line.tokens, line.problem) if line.keyword == conditional else None
            branches.append((place, condition, self._body()))
        return tuple(branches)

    def _try(self, place: Place) -> tree.Try:
        body = self._body()
        if self._next_keyword() != "catch":
            return tree.Try(place, body, "", ())
        line, _ = self._take()
        variable = ""
        if len(line.tokens) == 1 and line.tokens[0].kind == "name":
            variable = line.tokens[0].text
        elif line.tokens:
            self._lines.append(Line(line.start, "", line.tokens, line.shown, problem=line.problem))
        return tree.Try(place, body, variable, self._body())
