"""The ``shocks`` and ``mshocks`` blocks, and ``Sigma_e``."""

import math
import re
from dataclasses import dataclass

from econblocks.dynare.reading.outline import warn_of_refusal
from econblocks.dynare.reading.workspace import Missing, Number, Workspace, known
from econblocks.dynare.syntax.grammar import Node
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
    """Later blocks add to earlier ones. Entries on variables, not shocks, are measurement errors.

    `covariances` is Dynare's covariance matrix, in which a ``corr`` counts at the variances of its own block.
    `given_correlations` has the pairs whose last entry was a ``corr``. While a standard deviation is estimated, these
    pairs keep their correlation, and all others their covariance.
    `last_announced` is the last period for which the latest block gave a ``varexo_det`` a value, or zero.
    """

    WORDS = ("shocks", "mshocks", "sigma_e")

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.covariances: dict[tuple[str, str], Number] = {}
        self.given_correlations: dict[tuple[str, str], Number] = {}
        self.anticipated: list[Episode] = []
        self.surprises: list[Episode] = []
        self.last_announced = 0
        self._given: set[str] = set()  # What the current block has set.

    def std(self, name: str) -> float:
        return math.sqrt(known(self.covariances.get((name, name), 0.0), f"the variance of {name}"))

    def covariance(self, first: str, second: str) -> float:
        return known(self.covariances.get((first, second), 0.0), f"the covariance of {first} and {second}")

    def correlation(self, first: str, second: str) -> float:
        """The correlation now. A ``corr`` that was given outlives a variance of zero, which may yet be estimated."""
        covariance = self.covariance(first, second)
        scale = self.std(first) * self.std(second)
        if scale:
            return covariance / scale
        return known(self.given_correlations.get((first, second), 0.0), f"the correlation of {first} and {second}")

    def restore_correlations(self) -> None:
        """Apply each ``corr`` to the variances as they are now, as Dynare does when it estimates any of them."""
        for pair, correlation in self.given_correlations.items():
            self.covariances[pair] = self._covariance(*pair, correlation)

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
        if statement.word == "sigma_e":
            self._matrix(statement.rest)
            return
        options, _ = self._workspace.outline.listed(statement.rest)
        for option in options:
            if option not in ("overwrite", "surprise"):
                raise statement.whole.error(f"The option {option} of a shocks block is not supported.")
        episodes = self.surprises if "surprise" in options else self.anticipated
        if "overwrite" in options:
            episodes.clear()
            if "surprise" not in options and statement.word == "shocks":
                self.covariances.clear()
                self.given_correlations.clear()

        earlier = len(episodes)
        correlations: dict[tuple[str, str], Number] = {}
        current = None  # The name in the last `var name;`.
        periods = None
        self._given.clear()
        for entry in statement.body:
            match = _ENTRY.match(entry.text)
            word = match[1].lower() if match else ""
            argument = entry[len(word) :]
            if word in ("var", "corr"):
                current = self._var_or_corr(word, argument, correlations)
                periods = None
            elif word == "stderr" and current:
                std = self._value(argument)
                self._check_moment(current, current, entry)
                self.covariances[current, current] = std * std if isinstance(std, float) else std
            elif word == "periods" and current:
                periods = period_ranges(argument)
            elif word == "values" and current and periods:
                self._workspace.outline.require(current, entry, "shock")
                self._note(f"the path of {current}", entry)
                nodes = parsed(argument, "values")
                if len(nodes) != len(periods):
                    raise entry.error(f"There are {len(periods)} periods or ranges, but {len(nodes)} values.")
                for dates, node in zip(periods, nodes, strict=True):
                    for first, last, value in self._stretches(*dates, node, argument):
                        episodes.append(Episode(current, first, last, value, multiplies=statement.word == "mshocks"))
            else:
                raise entry.error("Expected var, corr, or after a var: stderr, or periods and then values.")
        if "surprise" not in options:
            names = self._workspace.outline.names
            ends = [episode.last for episode in episodes[earlier:] if names[episode.shock].deterministic]
            self.last_announced = max(ends, default=0)
        is_for_paths = statement.word == "mshocks" or "surprise" in options
        if is_for_paths and any(not what.startswith("the path") for what in self._given):
            warn_of_refusal(statement.whole, "This block is for periods and values, but it gives variances too.")
        # Correlations come last, since the variances may follow them in the block.
        for pair, correlation in correlations.items():
            self.covariances[pair] = self._covariance(*pair, correlation)
        self.given_correlations |= correlations

    def _matrix(self, span: Span) -> None:
        """Read the upper or the lower triangle of the covariance matrix of all ``varexo``."""
        outline = self._workspace.outline
        shocks = [name for name in outline.of_kind("shock") if not outline.names[name].deterministic]
        rows = parsed(span, "rows")
        lengths = [len(row) for row in rows]
        is_lower = lengths == list(range(1, len(shocks) + 1))
        if not is_lower and lengths != list(range(len(shocks), 0, -1)):
            raise span.error(f"Sigma_e takes the upper or the lower triangle of a matrix for {len(shocks)} shocks.")
        for index, row in enumerate(rows):
            columns = shocks[: index + 1] if is_lower else shocks[index:]
            for other, node in zip(columns, row, strict=True):
                pair = self.pair(shocks[index], other)
                value = self._finite(node, span)
                if other == shocks[index] and isinstance(value, float) and value < 0:
                    raise span.error(f"The variance of {other} is negative.", node.position)
                self.given_correlations.pop(pair, None)
                self.covariances.pop(pair, None)
                if value != 0:
                    self.covariances[pair] = value

    def _stretches(self, first: int, last: int, node: Node, span: Span) -> list[tuple[int, int, Number]]:
        """The periods with their values: a scalar holds throughout, and a vector has an element for each."""
        values = self._workspace.values(node, span)
        if isinstance(values, Missing):
            return [(first, last, values)]
        if len(values) == 1:
            return [(first, last, values[0])]
        if len(values) != last - first + 1:
            raise span.error(f"This has {len(values)} elements, for the periods {first} to {last}.", node.position)
        return [(period, period, value) for period, value in enumerate(values, first)]

    def _note(self, what: str, span: Span) -> None:
        if what in self._given:
            warn_of_refusal(span, f"This block gives {what} twice, and the later entry prevails.")
        self._given.add(what)

    def _check_moment(self, first: str, second: str, span: Span) -> None:
        """Check the names in a variance, covariance or correlation."""
        names = self._workspace.outline.names
        if names[first].kind != names[second].kind:
            raise span.error(f"{first} and {second} can only covary if both are shocks, or both observed variables.")
        for name in {first, second}:
            if names[name].deterministic:
                warn_of_refusal(span, f"{name} is a varexo_det, but is given a variance as if it were a varexo.")
        self._note(f"the variance of {first}" if first == second else f"the covariance of {first} and {second}", span)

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
        if word == "corr" and first == second:
            raise span.error("A correlation is between two different names.")
        pair = self.pair(first, second)
        self._check_moment(*pair, span)
        if word == "corr":
            correlations[pair] = value
        else:
            self.covariances[pair] = value
            correlations.pop(pair, None)
            self.given_correlations.pop(pair, None)
        return None

    def _value(self, span: Span) -> Number:
        return self._finite(parsed(span, "expression"), span)

    def _finite(self, node: Node, span: Span) -> Number:
        value = self._workspace.value(node, span)
        is_undefined = isinstance(value, float) and not math.isfinite(value * value)
        return Missing(span.place(), "This is not a finite real number") if is_undefined else value


def period_ranges(span: Span) -> list[tuple[int, int]]:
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
