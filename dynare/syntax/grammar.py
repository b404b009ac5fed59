"""The grammars of Dynare statements, native scalar arithmetic and macro expressions, as lark parsers."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

MAX_NESTING = 100

_COMMON = r"""
NUMBER: /(\d+\.?\d*|\.\d+)([edED][+-]?\d+)?/
SIGN: "+" | "-"
%ignore /\s+/
"""

_STATEMENTS = r"""
expression: equality
equation: [tags] equality ["=" equality]
assignment: NAME ["(" equality ")"] "=" equality
fields: [field] ("," [field])*
?field: equality | NAME NAME -> pair
values: (value ","?)+
?value: SIGN? (number | name | "(" equality ")") -> signed
rows: "=" "[" values ("|" values)* "]"
declaration: [options] (entry ","?)*
entry: NAME [TEX] [options]
command: [options] (NAME ","?)*
tags: "[" option ("," option)* "]"
options: "(" [option ("," option)*] ")"
option: NAME ["=" setting]
?setting: piece+ -> words
?piece: NAME | NUMBER | STRING | SIGN | TIMES | OTHER | group
?group: "(" (piece | COMMA)* ")" -> words | "[" (piece | COMMA)* "]" -> words

?equality: comparison (EQUALS comparison)* -> chain
?comparison: sum (COMPARES sum)* -> chain
?sum: product (SIGN product)* -> chain
?product: unary (TIMES unary)* -> chain
?unary: power | negated
?negated: SIGN unary -> signed
?power: atom | atom POWER (atom | negated) -> chain
?atom: number | name | call | "(" equality ")"
number: NUMBER
name: NAME
call: NAME "(" equality ("," equality)* ")" ["(" equality ")"]

NAME: /[A-Za-z_][A-Za-z0-9_]*(\.[A-Za-z_][A-Za-z0-9_]*)*/
STRING: /'[^']*'|"[^"]*"/
TEX: /\$[^$]*\$/
EQUALS: "==" | "!="
COMPARES: "<=" | ">=" | "<" | ">"
TIMES: "*" | "/"
POWER: "^"
COMMA: ","
OTHER: /[:.\\^]/
"""

_NATIVE = r"""
expression: comparison
?comparison: sum (COMPARES sum)* -> chain
?sum: product (SIGN product)* -> chain
?product: unary (TIMES unary)* -> chain
?unary: power | SIGN unary -> signed
?power: atom (POWER exponent)* -> chain
?exponent: atom | SIGN exponent -> signed
?atom: number | name | call | "(" comparison ")" | "[" comparison "]"
number: NUMBER
name: NAME
call: NAME "(" comparison ("," comparison)* ")" [NEVER]

NAME: /[A-Za-z][A-Za-z0-9_]*/
COMPARES: "==" | "~=" | "!=" | "<=" | ">=" | "<" | ">"
TIMES: /\.?[*\/]/
POWER: /\.?\^/
NEVER: "\x00"
"""

_MACROS = r"""
expression: either
definition: NAME ["(" names ")"] ["=" either]
names: NAME ("," NAME)*
loop: joined IN either ["when" either]

?either: both (OR both)* -> chain
?both: equality (AND equality)* -> chain
?equality: comparison (EQUALS comparison)* -> chain
?comparison: member (COMPARES member)* -> chain
?member: joined (IN joined)? -> chain
?joined: common (UNION common)* -> chain
?common: span (INTERSECTION span)* -> chain
?span: sum | sum ":" sum (":" sum)? -> range
?sum: product (SIGN product)* -> chain
?product: unary (TIMES unary)* -> chain
?unary: power | (SIGN | NOT | CAST) unary -> signed
?power: indexed (POWER unary)? -> chain
?indexed: atom | indexed "[" either ("," either)* "]" -> index
?atom: number | name | call | STRING -> string | "(" either ")"
    | "(" ")" -> tuple
    | "(" either "," [either ("," either)*] ")" -> tuple
    | "[" [either ("," either)*] "]" -> array
    | "[" either "for" loop "]" -> mapped
    | "[" either "when" either "]" -> filtered
number: NUMBER
name: NAME
call: NAME "(" either ("," either)* ")" [NEVER]

NAME: /[A-Za-z_][A-Za-z0-9_]*/
STRING: /"[^"]*"/
CAST.2: /\(\s*(bool|real|string|tuple|array)\s*\)/
IN: "in"
OR: "||"
AND: "&&"
UNION: "|"
INTERSECTION: "&"
EQUALS: "==" | "!="
COMPARES: "<=" | ">=" | "<" | ">"
NOT: "!"
TIMES: "*" | "/"
POWER: "^"
NEVER: "\x00"
%ignore /(\/\/|%).*/
%ignore /;(?=\s*($|\/\/|%))/
"""

_LANGUAGES = {
    "statement": (
        _STATEMENTS,
        ["expression", "equation", "assignment", "fields", "values", "rows", "declaration", "command"],
    ),
    "native": (_NATIVE, ["expression"]),
    "macro": (_MACROS, ["expression", "definition", "loop"]),
}


# A bracketed chain is merged with the next step if their signs are one of these sets, up to this length.
_LONGEST_MERGED_CHAIN = 1000
# A sum this deep is multiplied out, down to its shallow parts.
_DEEPEST_SUM = MAX_NESTING - 10
_SHALLOW = 10
_ASSOCIATIVE = ({"+"}, {"-"}, {"+", "-"}, {"*"}, {"/"}, {"*", "/"})


class Node(NamedTuple):
    """A node of an expression. `position` is its offset in the parsed text.

    ====================================  =============================  ==========================================
    kind                                  value                          children
    ====================================  =============================  ==========================================
    ``number``, ``string``, ``name``      the number, text or name       none
    ``signed``                            a sign, ``!`` or a cast        the operand
    ``chain``                             the operators, in order        the operands
    ``call``                              the name in ``f(x)``           the arguments, or a lead or lag
    ``operator``                          the name in ``f(x)(y)``        the contents of both brackets
    ``pair``                              the keyword in ``stderr e``    the name
    ``range``, ``tuple``, ``array``       None                           the items
    ``index``                             None                           the array, then the indices
    ``loop``                              None                           the names, the array, and any condition
    ``mapped``                            None                           an expression and a loop
    ``filtered``                          None                           ``x in array`` and a condition
    ====================================  =============================  ==========================================
    """

    kind: str
    value: Any
    children: tuple["Node", ...]
    position: int
    depth: int = 1


class _TooDeep(Exception):
    pass


def _node(kind: str, value: Any, children: list[Any], position: int | None = None) -> Node:
    """A node of those children that are present. By default it starts where the first of them does."""
    kept = tuple(child for child in children if child is not None)
    depth = 1 + max((child.depth for child in kept), default=0)
    if position is None:
        position = kept[0].position if kept else 0
    if depth > MAX_NESTING:
        raise _TooDeep(position)
    return Node(kind, value, kept, position, depth)


class _Builder(Transformer):
    """lark calls the method that is named after each rule, with what the rule matched."""

    def __default__(self, data: str, children: list[Any], meta: Any) -> Any:
        if data in ("range", "index", "tuple", "array", "mapped", "filtered"):
            return _node(str(data), None, children)
        return super().__default__(data, children, meta) if data.startswith("_") else children

    def expression(self, children: list[Node]) -> Node:
        return children[0]

    def number(self, children: list[Any]) -> Node:
        (token,) = children
        text = token.lower().replace("d", "e")  # 1d-3 is 1e-3.
        return Node("number", float(text), (), token.start_pos)

    def name(self, children: list[Any]) -> Node:
        return Node("name", str(children[0]), (), children[0].start_pos)

    def string(self, children: list[Any]) -> Node:
        return Node("string", children[0][1:-1], (), children[0].start_pos)

    def pair(self, children: list[Any]) -> Node:
        return _node("pair", children[0].lower(), [self.name(children[1:])])

    def call(self, children: list[Any]) -> Node:
        kind = "call" if children[-1] is None else "operator"
        return _node(kind, str(children[0]), children[1:], children[0].start_pos)

    def signed(self, children: list[Any]) -> Node:
        if len(children) == 1:
            return children[0]
        sign, operand = children
        return _node("signed", str(sign), [operand], sign.start_pos)

    def chain(self, children: list[Any]) -> Node:
        """Operands of one precedence, kept flat so that a long sum is not deep."""
        operands = children[::2]
        signs = tuple(map(str, children[1::2]))
        first = operands[0]
        if not signs:
            return first
        # Generated files bracket every step of a sum or product.
        is_short_chain = first.kind == "chain" and len(first.value) < _LONGEST_MERGED_CHAIN
        if is_short_chain and {first.value[0], signs[0]} in _ASSOCIATIVE:
            return _node("chain", first.value + signs, [*first.children, *operands[1:]])
        return _node("chain", signs, operands)

    def loop(self, children: list[Any]) -> Node:
        return _node("loop", None, [children[0], *children[2:]])

    def words(self, children: list[Any]) -> str:
        """An option's value stays text, without its quotes and brackets."""
        parts = []
        follows_word = False
        for child in children:
            kind = child.type if isinstance(child, Token) else "group"
            is_word = kind in ("group", "NAME", "NUMBER", "STRING")
            if is_word and follows_word:
                parts.append(" ")
            parts.append(child[1:-1] if kind == "STRING" else str(child))
            follows_word = is_word
        return "".join(parts)

    def option(self, children: list[Any]) -> tuple[str, str | bool]:
        name, setting = children
        return name.lower(), (True if setting is None else setting)

    def options(self, children: list[Any]) -> dict[str, str | bool]:
        return dict(child for child in children if child is not None)

    tags = options


class _StatementBuilder(_Builder):
    """Multiplies out a sum such as ``a + b*(c + b*(d + ...))`` before it gets too deep."""

    def chain(self, children: list[Any]) -> Node:
        node = super().chain(children)
        if node.depth < _DEEPEST_SUM or not _is_chain(node, "+-"):
            return node
        signs, terms = zip(*_terms(node), strict=True)
        return _node("chain", signs[1:], list(terms))


def _is_chain(node: Node, signs: str) -> bool:
    return node.kind == "chain" and node.value[0] in signs


def _terms(node: Node) -> list[tuple[str, Node]]:
    """The signed terms of an expression, with its deep sums multiplied out. The first sign is a plus."""
    if node.depth > _SHALLOW and _is_chain(node, "+-"):
        terms = []
        for sign, child in zip(("+", *node.value), node.children, strict=True):
            terms += [("+" if sign == inner else "-", term) for inner, term in _terms(child)]
        return terms
    if node.depth > _SHALLOW and _is_chain(node, "*/"):
        deepest = max(range(len(node.children)), key=lambda index: node.children[index].depth)
        if deepest == 0 or node.value[deepest - 1] == "*":
            return [(sign, _with_factor(node, deepest, term)) for sign, term in _terms(node.children[deepest])]
    return [("+", node)]


def _with_factor(product: Node, index: int, factor: Node) -> Node:
    """A product with another factor in one place of its numerator, kept flat."""
    signs, factors = (factor.value, factor.children) if _is_chain(factor, "*/") else ((), (factor,))
    all_signs = (*product.value[:index], *signs, *product.value[index:])
    return _node("chain", all_signs, [*product.children[:index], *factors, *product.children[index + 1 :]])


@cache
def _parser(language: str) -> Lark:
    grammar, starts = _LANGUAGES[language]
    builder = _StatementBuilder() if language == "statement" else _Builder()
    return Lark(grammar + _COMMON, parser="lalr", start=starts, transformer=builder, maybe_placeholders=True)


def parse(text: str, start: str, error: Callable[[str, int], Exception], language: str = "statement") -> Any:
    """Parse `text`; `error` makes the exception for a problem at an offset."""
    try:
        return _parser(language).parse(text, start=start)
    except _TooDeep as deep:
        raise error(f"The expression is nested more than {MAX_NESTING} deep.", deep.args[0]) from None
    except UnexpectedInput as problem:
        message, position = _explain(problem, text)
        raise error(message, position) from None


def _explain(problem: UnexpectedInput, text: str) -> tuple[str, int]:
    """A syntax error in the user's terms, and its offset."""
    if isinstance(problem, UnexpectedToken) and problem.token.type != "$END":
        found = str(problem.token)
        position = problem.token.start_pos or 0
    elif isinstance(problem, UnexpectedCharacters):
        found = problem.char
        position = problem.pos_in_stream or 0
    else:
        unclosed = " A bracket is not closed." if text.count("(") > text.count(")") else ""
        return f"Syntax error: the statement ends too early.{unclosed}", len(text.rstrip())
    before = text[:position]
    blank_before = before[len(before.rstrip()) :]
    hint = ""
    if found == "^" or (found == "*" and before.endswith("*")):
        hint = " Write a power as a^b, and a power of a power with brackets."
    elif before.strip() and "\n" in blank_before:
        hint = " Is a semicolon missing on the line before?"
    return f"Syntax error: unexpected {found[:40]!r}.{hint}", position
