"""The ``shocks`` and ``mshocks`` blocks."""

import math
import re
from dataclasses import dataclass

from econblocks.dynare.reading.workspace import Missing, Number, Workspace, known
from econblocks.dynare.syntax.scanner import Statement, parsed
from econblocks.dynare.syntax.source import Span

MAX_PERIODS = 1_000_000

_ENTRY = re.compile(r"(var|corr|stderr|periods|values)\b", re.IGNORECASE)
_NAMES = re.compile(r"\s*(\w+)\s*(?:,\s*(\w+)\s*)?(=|$)")


@dataclass(frozen=True)
class Episode:
    """A shock's level from period `first` to `last`, counted from one; or a factor on its steady state."""

    shock: str
    first: int
    last: int
    value: Number
    multiplies: bool


class Shocks:
    """Later blocks add to earlier ones. Entries on variables, not shocks, are measurement errors."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.covariances: dict[tuple[str, str], Number] = {}
        self.anticipated: list[Episode] = []
        self.surprises: list[Episode] = []

    def std(self, name: str) -> float:
        return math.sqrt(known(self.covariances.get((name, name), 0.0), f"the variance of {name}"))

    def correlation(self, first: str, second: str) -> float:
        covariance = known(self.covariances.get((first, second), 0.0), f"the covariance of {first} and {second}")
        scale = self.std(first) * self.std(second)
        return covariance / scale if scale else 0.0

    def has_correlated_errors(self) -> bool:
        kind = self._workspace.outline.kind
        return any(a != b and kind(a) == "variable" and value != 0 for (a, b), value in self.covariances.items())

    def pair(self, first: str, second: str) -> tuple[str, str]:
        order = list(self._workspace.outline.names)
        return (first, second) if order.index(first) <= order.index(second) else (second, first)

    def read(self, statement: Statement) -> None:
        options = self._workspace.outline.listed(statement.rest)[0]
        for option in options.keys() - {"overwrite", "surprise"}:
            raise statement.whole.error(f"The option {option} of a shocks block is not supported.")
        episodes = self.surprises if "surprise" in options else self.anticipated
        if "overwrite" in options:
            episodes.clear()
            if "surprise" not in options and statement.word == "shocks":
                self.covariances.clear()
        correlations: dict[tuple[str, str], Number] = {}
        current, periods = None, None
        for entry in statement.body:
            match = _ENTRY.match(entry.text)
            word, rest = (match[1].lower(), entry[match.end() :]) if match else ("", entry)
            if word in ("var", "corr"):
                current, periods = self._names(word, rest, correlations), None
            elif word == "stderr" and current:
                std = self._value(rest)
                self.covariances[current, current] = std * std if isinstance(std, float) else std
            elif word == "periods" and current:
                periods = _periods(rest)
            elif word == "values" and current and periods:
                self._workspace.outline.require(current, entry, "shock")
                values = [self._workspace.value(node, rest) for node in parsed(rest, "values")]
                if len(values) != len(periods):
                    raise entry.error(f"There are {len(periods)} periods or ranges, but {len(values)} values.")
                episodes += [
                    Episode(current, *span, v, statement.word == "mshocks")
                    for span, v in zip(periods, values, strict=True)
                ]
            else:
                raise entry.error("Expected var, corr, or after a var: stderr, or periods and then values.")
        for (first, second), value in correlations.items():
            parts = value, self.covariances.get((first, first), 0.0), self.covariances.get((second, second), 0.0)
            missing = next((part for part in parts if isinstance(part, Missing)), None)
            self.covariances[first, second] = missing or known(value, "") * self.std(first) * self.std(second)

    def _names(self, word: str, rest: Span, correlations: dict[tuple[str, str], Number]) -> str | None:
        match = _NAMES.match(rest.text)
        if not match or (match[2] and not match[3]) or (word == "corr" and not match[2]):
            raise rest.error("Write `var e;`, `var e = variance;`, `var e, u = covariance;` or `corr e, u = value;`.")
        first, second = (
            self._workspace.outline.require(n or match[1], rest, "shock", "variable") for n in match.groups()[:2]
        )
        if not match[3]:
            return first
        value = self._value(rest[match.end() :])
        if first == second and isinstance(value, float) and value < 0:
            raise rest.error(f"The variance of {first} is negative.")
        (correlations if word == "corr" else self.covariances)[self.pair(first, second)] = value
        return None

    def _value(self, span: Span) -> Number:
        value = self._workspace.value(parsed(span, "expression"), span)
        is_undefined = isinstance(value, float) and not math.isfinite(value * value)
        return Missing(span.place(), "This is not a finite real number") if is_undefined else value


def _periods(span: Span) -> list[tuple[int, int]]:
    ranges = []
    for item in re.sub(r"\s*:\s*", ":", span.text).replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,7})(?::([0-9]{1,7}))?", item)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= MAX_PERIODS:
            raise span.error(
                f"Periods are whole numbers from 1 to {MAX_PERIODS:,}, or ranges such as 1:4; not {item!r}."
            )
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return ranges
