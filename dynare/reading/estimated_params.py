"""The block ``estimated_params`` with its ``_init`` and ``_bounds``, and ``observation_trends``."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from econblocks.core.errors import ArgumentError, ModFileWarning, UnusedNameWarning, listing
from econblocks.core.priors import Prior
from econblocks.core.support.warn import warn_caller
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
# What may be estimated, by its field in Dynare's results, and in the order of Dynare's vectors.
KINDS = ("shocks_std", "measurement_errors_std", "shocks_corr", "measurement_errors_corr", "parameters")
_OPTION_OF = {"estimated_params": "overwrite", "estimated_params_init": "use_calibration"}
# Beyond so many standard deviations, cutting a normal prior would change nothing.
_NORMAL_REACH = 6
_WHOLE_LINE = (-math.inf, math.inf)
# The other families are on the positive numbers.
_USUAL_SUPPORTS = {"beta": (0.0, 1.0), "normal": _WHOLE_LINE, "uniform": _WHOLE_LINE}

# The fields of a line, with None for one that is left empty.
Fields = list[Node | None]


def std_name(name: str) -> str:
    return f"stderr_{name}"


def correlation_name(first: str, second: str) -> str:
    return f"corr_{first}_{second}"


class Subject(NamedTuple):
    """What is estimated: its `kind`, one of `KINDS`, and the one or two names as the file writes them."""

    kind: str
    names: tuple[str, ...]


class Estimated:
    """The priors so far. `pairs` and `correlated_errors` are the shocks and the variables with one on a correlation.

    `trends` has each observable's slope. `dropped` are the priors that a later block replaced before any estimation.
    """

    WORDS = ("estimated_params", "estimated_params_init", "estimated_params_bounds", *keywords.FOR_ESTIMATION)

    def __init__(self, workspace: Workspace, shocks: Shocks) -> None:
        self._workspace = workspace
        self._shocks = shocks
        self.priors: dict[str, Prior] = {}
        self.subjects: dict[str, Subject] = {}
        self.pairs: set[tuple[str, str]] = set()
        self.correlated_errors: set[tuple[str, str]] = set()
        self.trends: dict[str, tuple[Node, Span]] = {}
        self.use_calibration = False
        self.unsupported: Statement | None = None
        self.dropped: list[str] = []
        self.were_estimated = False

    def read(self, statement: Statement) -> None:
        if statement.word == "observation_trends":
            self._read_trends(statement)
        elif statement.word in keywords.FOR_ESTIMATION:
            self.unsupported = statement
        else:
            self._read_priors(statement)

    def _read_trends(self, statement: Statement) -> None:
        for entry in statement.body:
            match = re.match(r"(\w+)\s*(?=\()", entry.text)
            if match is None:
                raise entry.error("Each line is an observable and its trend in brackets, as in y(growth);")
            name = self._workspace.outline.require(match[1], entry, "variable")
            slope = entry[match.end() :]
            self.trends[name] = (parsed(slope, "expression"), slope)

    def _read_priors(self, statement: Statement) -> None:
        block = statement.word
        options, _ = self._workspace.outline.listed(statement.rest)
        for option in options:
            if option != _OPTION_OF.get(block):
                raise statement.whole.error(f"The option {option} of {block} is not supported.")
        self.use_calibration |= "use_calibration" in options
        if block == "estimated_params":
            self._start_afresh(is_meant="overwrite" in options)
        for entry in statement.body:
            name, subject, fields = self._subject(entry, parsed(entry, "fields"))
            try:
                if block == "estimated_params":
                    self._add(name, subject, entry, fields)
                elif name in self.priors:
                    self.priors[name] = self._amended_prior(block, name, entry, fields)
                else:
                    message = f"{entry.place()}: {name} is not in estimated_params, so this line has no effect."
                    warn_caller(message, UnusedNameWarning)
            except ArgumentError as error:
                raise entry.error(str(error)) from None

    def _start_afresh(self, is_meant: bool) -> None:
        """As in Dynare 5, each estimated_params block replaces the one before."""
        if not (is_meant or self.were_estimated):
            self.dropped += self.priors
        self.were_estimated = False
        self.priors.clear()
        self.pairs.clear()
        self.correlated_errors.clear()

    def _add(self, name: str, subject: Subject, entry: Span, fields: Fields) -> None:
        if name in self.priors:
            _warn(entry, f"{name} is listed twice, which Dynare refuses. The last line counts.")
        self.priors[name] = self._new_prior(name, entry, fields)
        self.subjects[name] = subject
        if subject.kind == "shocks_corr":
            self.pairs.add(self._shocks.pair(*subject.names))
        elif subject.kind == "measurement_errors_corr":
            self.correlated_errors.add(self._shocks.pair(*subject.names))

    def _subject(self, entry: Span, fields: Fields) -> tuple[str, Subject, Fields]:
        """The name of the parameter that a line is about, what it is, and the line's other fields."""
        outline = self._workspace.outline
        first, *others = fields
        if first is not None and first.kind == "name":
            if first.value == "dsge_prior_weight":
                raise entry.error("dsge_prior_weight belongs to a DSGE-VAR, which is not supported.")
            name = outline.require(first.value, entry, "parameter")
            return name, Subject("parameters", (name,)), others
        if first is not None and first.kind == "pair":
            name = outline.require(first.children[0].value, entry, "shock", "variable")
            kind = str(outline.kind(name))
            group = "shocks" if kind == "shock" else "measurement_errors"
            if first.value.lower() == "stderr":
                return std_name(name), Subject(f"{group}_std", (name,)), others
            second = others[0] if others else None
            if first.value.lower() == "corr" and second is not None and second.kind == "name":
                names = (name, outline.require(second.value, entry, kind))
                return correlation_name(*self._shocks.pair(*names)), Subject(f"{group}_corr", names), others[1:]
        raise entry.error("Each line starts with a parameter, `stderr name` or `corr name, name`.")

    def _new_prior(self, name: str, entry: Span, fields: Fields) -> Prior:
        """Read ``start, low, high, shape, mean, std, third, fourth, scale``. With no shape, the prior is flat."""
        words = [node.value.lower() if node is not None and node.kind == "name" else "" for node in fields]
        shape_at = next((index for index, word in enumerate(words) if word in SHAPES), len(fields))
        start, low, high = self._numbers(name, entry, fields[:shape_at], 3)
        bounds = _interval(low, high, _WHOLE_LINE)
        if shape_at == len(fields):
            return Prior("flat", bounds=bounds, start=start)
        family = SHAPES[words[shape_at]]
        # The scale sizes the steps of Dynare's sampler, and leaves the posterior as it is.
        mean, std, third, fourth, _scale = self._numbers(name, entry, fields[shape_at + 1 :], 5)
        support = _support(entry, family, mean, std, third, fourth)
        if family == "uniform" and support is not None:
            mean = std = None
        if family.startswith("inverse_gamma") and mean is not None and support is not None and support[0] != 0:
            mean = _shifted_mean(entry, mean, support[0])
        return Prior(family, mean, std, support=support, bounds=bounds, start=start)

    def _amended_prior(self, block: str, name: str, entry: Span, fields: Fields) -> Prior:
        """An earlier prior with a new start or new bounds."""
        first, second = self._numbers(name, entry, fields, 2)
        if block == "estimated_params_init":
            return replace(self.priors[name], start=first)
        return replace(self.priors[name], bounds=_interval(first, second, _WHOLE_LINE))

    def _numbers(self, name: str, entry: Span, fields: Fields, count: int) -> list[float | None]:
        """The first `count` values, with None for a field that is absent, empty or NaN."""
        if any(node is not None for node in fields[count:]):
            raise entry.error(f"The line of {name} has too many fields, or a misspelt shape: {listing(SHAPES)}.")
        numbers: list[float | None] = []
        for node in fields:
            value = math.nan if node is None else known(self._workspace.value(node, entry), f"the prior of {name}")
            numbers.append(None if math.isnan(value) else value)
        numbers += [None] * count
        return numbers[:count]


def _support(
    entry: Span, family: str, mean: float | None, std: float | None, third: float | None, fourth: float | None
) -> tuple[float, float] | None:
    """What the third and fourth parameters make of a prior's support, if anything."""
    if third is None and fourth is None:
        return None
    low, high = _interval(third, fourth, _USUAL_SUPPORTS.get(family, (0.0, math.inf)))
    has_moments = mean is not None and std is not None
    if family == "uniform" and (third is None or fourth is None):
        _warn(entry, "A uniform prior takes both ends, or else its mean and standard deviation. One end is ignored.")
        return None
    if family == "uniform" and has_moments:
        _warn(entry, "Dynare refuses a uniform prior with both its moments and its ends. The ends count.")
    elif family == "normal":
        if mean is not None and std is not None and min(mean - low, high - mean) < _NORMAL_REACH * std:
            _warn(entry, "As in Dynare, a normal prior is not truncated by its third and fourth parameters.")
        return None
    elif family not in ("beta", "uniform") and high < math.inf:
        _warn(entry, "As in Dynare, this prior has no upper end: its fourth parameter is ignored.")
    return low, high


def _shifted_mean(entry: Span, stated: float, shift: float) -> float:
    """Dynare fits an inverse gamma to the stated moments first, and then moves it by its third parameter."""
    if stated <= 0:
        raise entry.error("The mean of an inverse gamma prior is that before its shift, and must be positive.")
    mean = stated + shift
    message = f"As in Dynare, the third parameter shifts this inverse gamma prior, mean and all: its mean is {mean:g}."
    if stated <= shift:
        message += " Dynare refuses a stated mean that is not above the third parameter."
    _warn(entry, message)
    return mean


def _warn(entry: Span, message: str) -> None:
    warn_caller(f"{entry.place()}: {message}", ModFileWarning)


def _interval(low: float | None, high: float | None, default: tuple[float, float]) -> tuple[float, float]:
    """The interval, with the default's end for one that is not given."""
    lower = default[0] if low is None else low
    upper = default[1] if high is None else high
    return lower, upper
