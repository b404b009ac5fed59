"""What a file declares, wherever it stands, and the steps that it then takes in order."""

import re
from dataclasses import dataclass, field

from econblocks.core.errors import nearest
from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import Statement, parsed, scan
from econblocks.dynare.syntax.source import Source, Span

KINDS = {"var": "variable", "varexo": "shock", "varexo_det": "shock", "parameters": "parameter"}
_TREND_OPTION = re.compile(
    r"\s*\(\s*(log\s*,\s*)?(deflator|log_deflator|growth_factor|log_growth_factor)\s*=", re.IGNORECASE
)


@dataclass
class Declared:
    kind: str
    tex: str = ""
    attributes: dict[str, str | bool] = field(default_factory=dict)
    # A variable's deflator or a trend's growth factor, and whether it is additive.
    trend: tuple[Node, Span, bool] | None = None


class Outline:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.names: dict[str, Declared] = {}
        self.lists: dict[str, list[str]] = {word: [] for word in keywords.LISTS}
        self.blocks: dict[str, list[Statement]] = {"model": [], "steady_state_model": [], "occbin_constraints": []}
        self.steps: list[Statement] = []
        for statement in scan(source, self.names):
            word = statement.word
            if word in keywords.UNSUPPORTED_MODELS:
                raise statement.whole.error(f"{word}: {keywords.UNSUPPORTED_MODELS[word]}")
            if word in keywords.DECLARATIONS:
                self._declare(statement)
            elif word in keywords.LISTS:
                self.lists[word] += self.listed(statement.rest, "variable")[1]
            elif word in self.blocks:
                self.blocks[word].append(statement)
            elif word != "external_function":
                self.steps.append(statement)
        if not self.entries("model"):
            raise source.place(0).error("The file has no equations: a model block is missing or empty.")

    def of_kind(self, kind: str) -> list[str]:
        return [name for name, declared in self.names.items() if declared.kind == kind]

    def kind(self, name: str) -> str | None:
        return self.names[name].kind if name in self.names else None

    def entries(self, block: str) -> list[Span]:
        return [entry for statement in self.blocks[block] for entry in statement.body]

    def undeclared(self, name: str) -> str:
        return f"{name!r} is not declared.{nearest(name, self.names)}"

    def require(self, name: str, span: Span, *kinds: str) -> str:
        """Return the name as plain text, if it is of one of these kinds."""
        if self.kind(name) not in kinds:
            wrong_kind = f"{name} is a {self.kind(name)}; a {' or '.join(kinds)} is needed here."
            found = re.search(rf"\b{re.escape(name)}\b", span.text)
            raise span.error(wrong_kind if name in self.names else self.undeclared(str(name)), found and found.start())
        return str(name)

    def listed(self, span: Span, *kinds: str) -> tuple[dict[str, str | bool], list[str]]:
        """The options of a command, and the names after them."""
        options, *names = parsed(span, "command")
        return options or {}, [self.require(name, span, *kinds) for name in names]

    def _declare(self, statement: Statement) -> None:
        span, trend = statement.rest, None
        if match := _TREND_OPTION.match(span.text):
            end = _closing_bracket(span, match.end())
            formula = span[match.end() : end]
            span, trend = span[end + 1 :], (parsed(formula, "expression"), formula, match[2].lower().startswith("log"))
        if statement.word == "model_local_variable":
            return
        kind = KINDS.get(statement.word, "trend")
        if kind == "trend" and trend is None:
            raise statement.whole.error("A trend needs its growth factor: trend_var(growth_factor=...) name;")
        for name, tex, attributes in parsed(span, "declaration")[1:]:
            if name.lower() in keywords.BLOCKS | keywords.DECLARATIONS and "\n" in span.text[: name.start_pos]:
                raise span.error(
                    f"Syntax error: unexpected {str(name)!r}. Is a semicolon missing before it?", name.start_pos
                )
            if "." in name or self.kind(name) not in (None, kind):
                problem = "has a dot in it" if "." in name else f"is already declared as a {self.kind(name)}"
                raise span.error(f"The name {str(name)!r} {problem}.", name.start_pos)
            self.names.setdefault(str(name), Declared(kind, (tex or "$$")[1:-1], attributes or {}, trend))


def _closing_bracket(span: Span, start: int) -> int:
    depth = 1
    for index in range(start, len(span.text)):
        depth += {"(": 1, ")": -1}.get(span.text[index], 0)
        if depth == 0:
            return index
    raise span.error("A bracket is not closed.")
