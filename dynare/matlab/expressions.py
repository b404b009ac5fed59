"""The tokens of one expression to our tree, through tree-sitter.

The grammar is given stand-ins for the tokens, and finds the brackets, subscripts and operands. It binds some operators
otherwise than MATLAB does (it reads -a^b as (-a)^b), so each run of operators is grouped again here.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.failures import OverLimit, Unsupported
from econblocks.dynare.matlab.limits import MAX_NESTING
from econblocks.dynare.matlab.scanner import Token
from econblocks.dynare.matlab.values import COLON

# Loosest first. Signs, and then powers and transposes, bind tighter than all of these.
_LEVELS = [
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", "\\", ".*", "./", ".\\"),
]
_LEVEL_OF = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_INFIX = {*_LEVEL_OF, "^", ".^"}
_SIGNS = ("-", "+", "~")
_TRANSPOSES = ("'", ".'")
_OPERATOR_NODES = ("binary_operator", "unary_operator", "postfix_operator")
_ACCESS_NODES = ("function_call", "field_expression")
_UNREADABLE = "This is not MATLAB that can be read here."


@cache
def _language() -> Any:
    import tree_sitter
    import tree_sitter_matlab

    return tree_sitter.Language(tree_sitter_matlab.language())


def expression(tokens: Sequence[Token]) -> tree.Node:
    """The tree of an expression. Raises Unsupported if the tokens are not one."""
    if len(tokens) == 1 and tokens[0].kind in ("name", "constant"):
        return _leaf(tokens[0])
    import tree_sitter

    tokens = _without_idle_separators(tokens)
    text = "x=" + "".join(_stand_ins(tokens)) + ";\n"
    root = tree_sitter.Parser(_language()).parse(text.encode()).root_node
    if root.has_error or root.named_child_count != 1 or root.children[0].type != "assignment":
        raise Unsupported(_UNREADABLE)
    return _Converter(tokens).convert(root.children[0].children[-1])


def _stand_ins(tokens: Sequence[Token]) -> list[str]:
    """One character for each token, so that an offset in the text leads back to the token."""
    kinds = ["", *(token.kind for token in tokens), ""]
    letters: list[str] = []
    for position in range(len(tokens)):
        before, kind, after = kinds[position : position + 3]
        is_lone = kind in (":", "~") and before in ("(", "{", ",") and after in (")", "}", ",")
        if kind in ("name", "constant") or is_lone:
            if before in ("name", "constant"):
                raise Unsupported(_UNREADABLE)
            letters.append("t")
        elif kind in _INFIX or kind in _SIGNS:
            letters.append("-" if kind in _SIGNS else "*")
        elif kind in _TRANSPOSES:
            letters.append("'")
        elif len(kind) == 1 and kind != "=":
            letters.append(kind)
        else:
            raise Unsupported(_UNREADABLE)
    return letters


def _without_idle_separators(tokens: Sequence[Token]) -> list[Token]:
    """Leave out the commas and semicolons of empty rows, and those at the ends of a row."""
    kept: list[Token] = []
    for token in tokens:
        closes = token.kind in ("]", "}")
        while kept and (closes or token.kind == ";") and kept[-1].kind in (",", ";"):
            kept.pop()
        if not (token.kind in (",", ";") and kept and kept[-1].kind in ("[", "{", ";")):
            kept.append(token)
    return kept


def _leaf(token: Token) -> tree.Node:
    if token.kind == "constant":
        return tree.Constant(token.value, token.text.startswith('"'))
    if token.kind == ":":
        return tree.Constant(COLON)
    if token.kind != "name":
        raise Unsupported(_UNREADABLE)
    return tree.End() if token.text == "end" else tree.Name(token.text)


def _leaves(node: Any, inner_types: Sequence[str]) -> list[Any]:
    """The nodes below those of the inner types, in the order of the text."""
    found = []
    pending = [node]
    while pending:
        item = pending.pop()
        if item.type in inner_types:
            pending.extend(reversed(item.children))
        else:
            found.append(item)
    return found


def _is_string(node: tree.Node) -> bool:
    return isinstance(node, tree.Constant) and node.double_quoted


class _Converter:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens = tokens
        self._depth = 0

    def _token(self, node: Any) -> Token:
        return self._tokens[node.start_byte - len("x=")]

    def convert(self, node: Any) -> tree.Node:
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise OverLimit(f"An expression is nested beyond the limit of {MAX_NESTING} levels.")
        converted = self._convert(node)
        self._depth -= 1
        return converted

    def _convert(self, node: Any) -> tree.Node:
        if node.type == "identifier":
            return _leaf(self._token(node))
        if node.type == "parenthesis":
            return self.convert(node.named_children[0])
        if node.type in _OPERATOR_NODES:
            parts = _leaves(node, _OPERATOR_NODES)
            return _Grouping(
                [self.convert(part) if part.is_named else self._token(part).kind for part in parts]
            ).whole()
        if node.type in _ACCESS_NODES:
            return self._access(node)
        if node.type in ("matrix", "cell"):
            rows = tuple(tuple(map(self.convert, row.named_children)) for row in node.named_children)
            if node.type == "matrix" and rows and len(rows[0]) > 1 and all(map(_is_string, rows[0])):
                raise Unsupported("Arrays of double-quoted strings are not supported. Use a cell.")
            return tree.Matrix(rows, node.type == "cell")
        if node.type == "handle_operator" and node.named_child_count == 1:
            return tree.Reference(self._token(node.named_children[0]).text)
        if node.type == "lambda":
            *listed, last = node.named_children
            inputs = tuple(self._token(name).text for part in listed for name in part.named_children)
            body = self.convert(last)
            return tree.Lambda(inputs, body, frozenset(tree.names_in(body) - set(inputs)))
        raise Unsupported(_UNREADABLE)

    def _access(self, node: Any) -> tree.Name:
        first, *parts = _leaves(node, _ACCESS_NODES)
        if first.type != "identifier" or self._token(first).kind != "name":
            raise Unsupported(_UNREADABLE)
        steps = []
        for part in parts:
            if part.type in ("(", "{"):
                steps.append(tree.Step(part.type))
            elif part.type == "arguments":
                steps[-1] = tree.Step(steps[-1].kind, tuple(map(self.convert, part.named_children)))
            elif part.type == "indirect_access":
                steps.append(tree.Step(".", (self.convert(part.named_children[0]),)))
            elif part.type == "identifier" and self._token(part).kind == "name":
                steps.append(tree.Step(".", field=self._token(part).text))
            elif part.type not in (")", "}", "."):
                raise Unsupported(_UNREADABLE)
        if len(steps) > MAX_NESTING:
            raise OverLimit(f"Subscripts and fields pass the limit of {MAX_NESTING} in a row.")
        return tree.Name(self._token(first).text, tuple(steps))


class _Grouping:
    """Operands and operators in the order of the text, grouped by MATLAB's precedence."""

    def __init__(self, items: list[Any]) -> None:
        self._items: list[Any] = [None, *reversed(items)]

    def whole(self) -> tree.Node:
        node = self._level(0)
        if self._items != [None]:
            raise Unsupported(_UNREADABLE)
        return node

    def _level(self, lowest: int) -> Any:
        node = self._signed(self._power)
        while (level := _LEVEL_OF.get(self._items[-1], -1)) >= lowest:
            rest = []
            while self._items[-1] in _LEVELS[level]:
                rest.append((self._items.pop(), self._level(level + 1)))
            node = _joined(node, rest)
        return node

    def _signed(self, read_operand: Callable[[], tree.Node]) -> tree.Node:
        signs = []
        while self._items[-1] in _SIGNS:
            signs.append(self._items.pop())
        _check_run(len(signs))
        node = read_operand()
        for sign in reversed(signs):
            node = tree.Unary(sign, node)
        return node

    def _operand(self) -> tree.Node:
        if not isinstance(self._items[-1], tree.Node):
            raise Unsupported(_UNREADABLE)
        return self._items.pop()

    def _power(self) -> tree.Node:
        node = self._operand()
        count = signed_count = 0
        while self._items[-1] in ("^", ".^", *_TRANSPOSES):
            operator = self._items.pop()
            count += 1
            _check_run(count)
            if operator in _TRANSPOSES:
                node = tree.Unary(operator, node)
                continue
            signed_count += self._items[-1] in _SIGNS
            node = tree.Chain(node, ((operator, self._signed(self._operand)),))
        if signed_count > 1:
            raise Unsupported("MATLAB and Octave group a^-b^-c differently. Add parentheses.")
        return node


def _check_run(count: int) -> None:
    if count > MAX_NESTING:
        raise OverLimit(f"Signs, powers or transposes pass the limit of {MAX_NESTING} in a row.")


def _joined(first: tree.Node, rest: list[tuple[str, tree.Node]]) -> tree.Node:
    operator = rest[0][0]
    operands = (first, *(operand for _, operand in rest))
    if any(map(_is_string, operands)):
        raise Unsupported("Operators on double-quoted strings are not supported. Use strcmp, or [a b] to join them.")
    if operator in ("||", "&&"):
        return tree.ShortCircuit(operator == "||", operands)
    if operator != ":":
        return tree.Chain(first, tuple(rest))
    if len(operands) > 3:
        raise Unsupported("A range with more than two colons is not supported.")
    return tree.Range(operands)
