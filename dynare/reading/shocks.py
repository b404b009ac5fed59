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

    WORDS = ("shocks", "mshocks")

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
        """Whether any two measurement errors have a covariance."""
        kind = self._workspace.outline.kind
        return any(kind(first) == "variable" and self.covariances[first, second] != 0 for first, second in self.pairs())

    def pairs(self) -> set[tuple[str, str]]:
        """The pairs of different names that have been given a covariance."""
        return {(first, second) for first, second in self.covariances if first != second}

    def pair(self, first: str, second: str) -> tuple[str, str]:
        """Two names in the order of their declaration, which is how `covariances` is keyed."""
        order = list(self._workspace.outline.names)
        return (first, second) if order.index(first) <= order.index(second) else (second, first)

    def read(self, statement: Statement) -> None:
        """Add a block's variances, covariances and episodes."""
        options, _ = self._workspace.outline.listed(statement.rest)
        for option in options:
            if option not in ("overwrite", "surprise"):
                raise statement.whole.error(f"The option {option} of a shocks block is not supported.")
        episodes = self.surprises if "surprise" in options else self.anticipated
        if "overwrite" in options:
            episodes.clear()
            if "surprise" not in options and statement.word == "shocks":
                self.covariances.clear()

        correlations: dict[tuple[str, str], Number] = {}
        current = None  # The name in the last `var name;`.
        periods = None
        for entry in statement.body:
            match = _ENTRY.match(entry.text)
            word = match[1].lower() if match else ""
            argument = entry[len(word) :]
            if word in ("var", "corr"):
                current = self._var_or_corr(word, argument, correlations)
                periods = None
            elif word == "stderr" and current:
                std = self._value(argument)
                self.covariances[current, current] = std * std if isinstance(std, float) else std
            elif word == "periods" and current:
                periods = _periods(argument)
            elif word == "values" and current and periods:
                self._workspace.outline.require(current, entry, "shock")
                values = [self._workspace.value(node, argument) for node in parsed(argument, "values")]
                if len(values) != len(periods):
                    raise entry.error(f"There are {len(periods)} periods or ranges, but {len(values)} values.")
                for (first, last), value in zip(periods, values, strict=True):
                    episodes.append(Episode(current, first, last, value, multiplies=statement.word == "mshocks"))
            else:
                raise entry.error("Expected var, corr, or after a var: stderr, or periods and then values.")
        # Correlations come last, since the variances may follow them in the block.
        for pair, correlation in correlations.items():
            self.covariances[pair] = self._covariance(*pair, correlation)

    def _covariance(self, first: str, second: str, correlation: Number) -> Number:
        """The covariance that a correlation implies. It is missing if the correlation or a variance is."""
        if isinstance(correlation, Missing):
            return correlation
        for name in (first, second):
            variance = self.covariances.get((name, name))
            if isinstance(variance, Missing):
                return variance
        return correlation * self.std(first) * self.std(second)

    def _var_or_corr(self, word: str, span: Span, correlations: dict[tuple[str, str], Number]) -> str | None:
        """Store the value of a ``var`` or ``corr`` entry. A bare ``var name`` has none, and its name is returned."""
        match = _NAMES.match(span.text)
        usage = "Write `var e;`, `var e = variance;`, `var e, u = covariance;` or `corr e, u = value;`."
        if match is None:
            raise span.error(usage)
        first, second, equals = match.groups()
        if (second and not equals) or (word == "corr" and not second):
            raise span.error(usage)
        first = self._workspace.outline.require(first, span, "shock", "variable")
        second = self._workspace.outline.require(second or first, span, "shock", "variable")
        if not equals:
            return first
        value = self._value(span[match.end() :])
        if first == second and isinstance(value, float) and value < 0:
            raise span.error(f"The variance of {first} is negative.")
        if word == "corr":
            correlations[self.pair(first, second)] = value
        else:
            self.covariances[self.pair(first, second)] = value
        return None

    def _value(self, span: Span) -> Number:
        value = self._workspace.value(parsed(span, "expression"), span)
        is_undefined = isinstance(value, float) and not math.isfinite(value * value)
        return Missing(span.place(), "This is not a finite real number") if is_undefined else value


def _periods(span: Span) -> list[tuple[int, int]]:
    """A list such as ``1:4, 6``, as the first and last period of each item."""
    ranges = []
    for item in re.sub(r"\s*:\s*", ":", span.text).replace(",", " ").split():
        problem = f"Periods are whole numbers from 1 to {MAX_PERIODS:,}, or ranges such as 1:4; not {item!r}."
        match = re.fullmatch(r"([0-9]{1,7})(?::([0-9]{1,7}))?", item)
        if match is None:
            raise span.error(problem)
        first = int(match[1])
        last = int(match[2] or match[1])
        if not 1 <= first <= last <= MAX_PERIODS:
            raise span.error(problem)
        ranges.append((first, last))
    return ranges
