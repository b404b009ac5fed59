"""The blocks ``estimated_params``, ``estimated_params_init`` and ``estimated_params_bounds``."""

import math
from dataclasses import replace

from econblocks.core.errors import ArgumentError
from econblocks.core.priors import Prior
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.workspace import Workspace, known
from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import Statement, parsed
from econblocks.dynare.syntax.source import Span

SHAPES = {
    **{f"{family}_pdf": family for family in ("beta", "gamma", "normal", "uniform", "weibull")},
    "inv_gamma_pdf": "inverse_gamma_1",
    "inv_gamma1_pdf": "inverse_gamma_1",
    "inv_gamma2_pdf": "inverse_gamma_2",
}
_WHOLE_LINE = (-math.inf, math.inf)
# The other families are on the positive numbers.
_USUAL_SUPPORTS = {"beta": (0.0, 1.0), "normal": _WHOLE_LINE, "uniform": _WHOLE_LINE}

# The fields of a line, with None for one that is left empty.
Fields = list[Node | None]


def std_name(name: str) -> str:
    return f"stderr_{name}"


def correlation_name(first: str, second: str) -> str:
    return f"corr_{first}_{second}"


class Estimated:
    """The priors so far. `pairs` and `correlated_errors` are the shocks and the variables with one on a correlation."""

    WORDS = ("estimated_params", "estimated_params_init", "estimated_params_bounds", *keywords.FOR_ESTIMATION)

    def __init__(self, workspace: Workspace, shocks: Shocks) -> None:
        self._workspace = workspace
        self._shocks = shocks
        self.priors: dict[str, Prior] = {}
        self.pairs: set[tuple[str, str]] = set()
        self.correlated_errors: set[tuple[str, str]] = set()
        self.use_calibration = False
        self.unsupported: Statement | None = None

    def read(self, statement: Statement) -> None:
        if statement.word in keywords.FOR_ESTIMATION:
            self.unsupported = statement
            return
        options, _ = self._workspace.outline.listed(statement.rest)
        self.use_calibration |= "use_calibration" in options
        if "overwrite" in options:
            self.priors.clear()
        for entry in statement.body:
            name, fields = self._subject(entry, parsed(entry, "fields"))
            try:
                if statement.word == "estimated_params":
                    self.priors[name] = self._new_prior(name, entry, fields)
                else:
                    self.priors[name] = self._amended_prior(statement.word, name, entry, fields)
            except ArgumentError as error:
                raise entry.error(str(error)) from None

    def _subject(self, entry: Span, fields: Fields) -> tuple[str, Fields]:
        """The name of the parameter that a line is about, and its other fields."""
        outline = self._workspace.outline
        first, *others = fields
        if first is not None and first.kind == "name":
            return outline.require(first.value, entry, "parameter"), others
        if first is not None and first.kind == "pair":
            name = outline.require(first.children[0].value, entry, "shock", "variable")
            if first.value == "stderr":
                return std_name(name), others
            second = others[0] if others else None
            if first.value == "corr" and second is not None and second.kind == "name":
                kind = str(outline.kind(name))
                pair = self._shocks.pair(name, outline.require(second.value, entry, kind))
                if kind == "shock":
                    self.pairs.add(pair)
                else:
                    self.correlated_errors.add(pair)
                return correlation_name(*pair), others[1:]
        raise entry.error("Each line starts with a parameter, `stderr name` or `corr name, name`.")

    def _new_prior(self, name: str, entry: Span, fields: Fields) -> Prior:
        """Read ``start, low, high, shape, mean, std, third, fourth``. With no shape, the prior is flat."""
        words = [node.value.lower() if node is not None and node.kind == "name" else "" for node in fields]
        shape_at = next((index for index, word in enumerate(words) if word in SHAPES), len(fields))
        start, low, high = self._numbers(name, entry, fields[:shape_at], 3)
        bounds = _interval(low, high, _WHOLE_LINE)
        if shape_at == len(fields):
            return Prior("flat", bounds=bounds, start=start)
        family = SHAPES[words[shape_at]]
        mean, std, third, fourth = self._numbers(name, entry, fields[shape_at + 1 :], 4)
        support = None
        if third is not None or fourth is not None:
            support = _interval(third, fourth, _USUAL_SUPPORTS.get(family, (0.0, math.inf)))
        return Prior(family, mean, std, support=support, bounds=bounds, start=start)

    def _amended_prior(self, block: str, name: str, entry: Span, fields: Fields) -> Prior:
        """An earlier prior with a new start or new bounds."""
        if name not in self.priors:
            raise entry.error(f"{name} is not in an estimated_params block above.")
        first, second = self._numbers(name, entry, fields, 2)
        if block == "estimated_params_init":
            return replace(self.priors[name], start=first)
        return replace(self.priors[name], bounds=_interval(first, second, _WHOLE_LINE))

    def _numbers(self, name: str, entry: Span, fields: Fields, count: int) -> list[float | None]:
        """The first `count` values, with None for a field that is absent, empty or NaN."""
        numbers: list[float | None] = []
        for node in fields:
            value = math.nan if node is None else known(self._workspace.value(node, entry), f"the prior of {name}")
            numbers.append(None if math.isnan(value) else value)
        numbers += [None] * count
        return numbers[:count]


def _interval(low: float | None, high: float | None, default: tuple[float, float]) -> tuple[float, float]:
    """The interval, with the default's end for one that is not given."""
    lower = default[0] if low is None else low
    upper = default[1] if high is None else high
    return lower, upper
