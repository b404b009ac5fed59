"""The blocks ``estimated_params``, ``estimated_params_init`` and ``estimated_params_bounds``."""

import math
from dataclasses import replace

from econblocks.core.errors import ArgumentError
from econblocks.core.priors import Prior
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.workspace import Workspace, known
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import Statement, parsed
from econblocks.dynare.syntax.source import Span

SHAPES = {
    **{f"{family}_pdf": family for family in ("beta", "gamma", "normal", "uniform", "weibull")},
    "inv_gamma_pdf": "inverse_gamma_1",
    "inv_gamma1_pdf": "inverse_gamma_1",
    "inv_gamma2_pdf": "inverse_gamma_2",
}


def std_name(name: str) -> str:
    return f"stderr_{name}"


def correlation_name(first: str, second: str) -> str:
    return f"corr_{first}_{second}"


class Estimated:
    def __init__(self, workspace: Workspace, shocks: Shocks) -> None:
        self._workspace, self._shocks = workspace, shocks
        self.priors: dict[str, Prior] = {}
        self.pairs: set[tuple[str, str]] = set()
        self.correlated_errors: set[tuple[str, str]] = set()
        self.use_calibration = False

    def read(self, statement: Statement) -> None:
        options = self._workspace.outline.listed(statement.rest)[0]
        self.use_calibration |= "use_calibration" in options
        if "overwrite" in options:
            self.priors.clear()
        for entry in statement.body:
            name, fields = self._subject(entry, parsed(entry, "fields"))
            try:
                self.priors[name] = self._updated(statement.word, name, entry, fields)
            except ArgumentError as error:
                raise entry.error(str(error)) from None

    def _subject(self, entry: Span, fields: list[Node | None]) -> tuple[str, list[Node | None]]:
        outline, (first, *rest) = self._workspace.outline, fields
        if first is not None and first.kind == "name":
            return outline.require(first.value, entry, "parameter"), rest
        if first is not None and first.kind == "pair":
            name = outline.require(first.children[0].value, entry, "shock", "variable")
            if first.value == "stderr":
                return std_name(name), rest
            if first.value == "corr" and rest and rest[0] is not None and rest[0].kind == "name":
                pair = self._shocks.pair(name, outline.require(rest[0].value, entry, str(outline.kind(name))))
                (self.pairs if outline.kind(name) == "shock" else self.correlated_errors).add(pair)
                return correlation_name(*pair), rest[1:]
        raise entry.error("Each line starts with a parameter, `stderr name` or `corr name, name`.")

    def _updated(self, block: str, name: str, entry: Span, fields: list[Node | None]) -> Prior:
        def numbers(nodes: list[Node | None], count: int) -> list[float | None]:
            values = [
                math.nan if node is None else known(self._workspace.value(node, entry), f"the prior of {name}")
                for node in nodes
            ]
            return [None if math.isnan(value) else value for value in [*values, *[math.nan] * count][:count]]

        def interval(low: float | None, high: float | None, default: tuple[float, float]) -> tuple[float, float]:
            return default[0] if low is None else low, default[1] if high is None else high

        whole_line = (-math.inf, math.inf)
        if block != "estimated_params":
            if name not in self.priors:
                raise entry.error(f"{name} is not in an estimated_params block above.")
            first, second = numbers(fields, 2)
            old = self.priors[name]
            return (
                replace(old, start=first)
                if block.endswith("init")
                else replace(old, bounds=interval(first, second, whole_line))
            )
        words = [node.value.lower() if node is not None and node.kind == "name" else "" for node in fields]
        split = next((index for index, word in enumerate(words) if word in SHAPES), len(fields))
        start, low, high = numbers(fields[:split], 3)
        if split == len(fields):
            return Prior("flat", bounds=interval(low, high, whole_line), start=start)
        family, (mean, std, third, fourth) = SHAPES[words[split]], numbers(fields[split + 1 :], 4)
        usual = (0.0, 1.0) if family == "beta" else whole_line if family in ("normal", "uniform") else (0.0, math.inf)
        support = None if third is None and fourth is None else interval(third, fourth, usual)
        return Prior(family, mean, std, support=support, bounds=interval(low, high, whole_line), start=start)
