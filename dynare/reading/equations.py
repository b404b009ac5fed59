"""The model block and its constraints, as equations."""

import re
from collections.abc import Collection
from dataclasses import replace

import sympy

from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expr, Symbol, dated
from econblocks.dynare.reading.expressions import Date, Translator, Value, power, product, total
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.scanner import parsed
from econblocks.dynare.syntax.source import Span

_MCP = re.compile(r"\s*(\w+)\s*([<>])=?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


def steady_name(shock: str) -> str:
    return f"steady_{shock}"


class ModelEquations:
    """The equations in end-of-period timing and without trends. Shocks in `offset` have a steady-state parameter."""

    def __init__(self, outline: Outline, offset: Collection[str]) -> None:
        self._outline, self._offset = outline, offset
        self._predetermined = set(outline.lists["predetermined_variables"])
        self._translate = Translator(self._meaning, outline.undeclared)
        self.equations: list[Equation] = []
        self.calibrations: dict[str, Equation] = {}
        self._count = 0
        for entry in outline.entries("model"):
            if entry.text.startswith("#"):
                self._local(entry[1:])
            else:
                self._equation(entry)
        self.switches = self._switches()
        self._check_regimes()

    def _meaning(self, name: str, date: Date) -> Value:
        declared = self._outline.names.get(name)
        if declared is None:
            return None
        if declared.kind == "trend":
            return self._trend(name, date or 0)
        if declared.kind == "parameter" or "calibrated" in declared.attributes:
            return Symbol(name)
        symbol = Symbol(name).ss if date is None else dated(name, date - (name in self._predetermined))
        if name in self._offset:
            return total(symbol, Symbol(steady_name(name)))
        if declared.trend is None or date is None:
            return symbol
        node, span, additive = declared.trend
        return (total if additive else product)(symbol, self._translate.value(node, span, date))

    def _trend(self, name: str, date: int) -> Value:
        """The trend at t + date, over the trend at t."""
        trend = self._outline.names[name].trend
        assert trend is not None
        node, span, additive = trend
        steps = [self._translate.value(node, span, t) for t in range(min(date, 0) + 1, max(date, 0) + 1)]
        if not steps:
            return 0.0 if additive else 1.0
        if additive:
            return product(1.0 if date > 0 else -1.0, total(*steps))
        return product(*steps) if date > 0 else power(product(*steps), -1.0)

    def _local(self, span: Span) -> None:
        name, index, node = parsed(span, "assignment")
        if index is not None or name in self._outline.names or name in self._translate.locals:
            raise span.error(f"The local {str(name)!r} needs a name of its own, with no lead or lag.")
        self._translate(node, span)  # Now, so that it can only use the locals before it.
        self._translate.locals[str(name)] = node, span

    def _equation(self, span: Span) -> None:
        tags, left, right = parsed(span, "equation")
        tags = tags or {}
        regime = [
            (name.strip(), key == "bind") for key in ("bind", "relax") for name in str(tags.get(key, "")).split(",")
        ]
        self._count += "static" not in tags
        equation = Equation(
            str(tags.get("name", self._count + ("static" in tags))),
            self._translate(left, span),
            sympy.S.Zero if right is None else self._translate(right, span),
            holds="static" if "static" in tags else "dynamic" if "dynamic" in tags else "always",
            regime=tuple((name, binds) for name, binds in regime if name),
        )
        if "mcp" in tags:
            if not (match := _MCP.fullmatch(str(tags["mcp"]))):
                raise span.error("An mcp tag compares one variable with a number, as in [mcp='r > 0'].")
            variable = self._outline.require(match[1], span, "variable")
            equation = replace(equation, bound=(variable, 1 if match[2] == ">" else -1, float(match[3])))
        if "calibrates" not in tags:
            self.equations.append(equation)
        elif "static" in tags:
            self.calibrations[self._outline.require(str(tags["calibrates"]), span, "variable")] = equation

    def _switches(self) -> list[Switch]:
        conditions: dict[str, dict[str, Expr]] = {}
        for entry in self._outline.entries("occbin_constraints"):
            word = re.split(r"\W", entry.text, maxsplit=1)[0]
            rest = entry[len(word) :]
            if word.lower() == "name":
                current = conditions.setdefault(rest.text.strip().strip("'\""), {})
            elif not conditions or word.lower() not in ("bind", "relax", "error_bind", "error_relax"):
                raise entry.error("Each constraint has a name '...'; and then bind and relax conditions.")
            elif word.lower() in ("bind", "relax"):
                condition = self._translate(parsed(rest, "expression"), rest)
                if not isinstance(condition, sympy.Piecewise) or condition.args[0].cond.rel_op in ("==", "!="):
                    raise rest.error("The condition must be one inequality in the variables.")
                current[word.lower()] = condition.args[0].cond
        for name in (name for name, found in conditions.items() if "bind" not in found):
            raise self._outline.blocks["occbin_constraints"][0].whole.error(
                f"Constraint {name!r} has no bind condition."
            )
        return [
            Switch(name, c["bind"], c["relax"] if "relax" in c else c["bind"].negated) for name, c in conditions.items()
        ]

    def _check_regimes(self) -> None:
        known = {switch.name for switch in self.switches}
        for equation in self.equations:
            for name in {name for name, _ in equation.regime} - known:
                problem = f"Equation {equation.name!r} is tagged with {name!r}, which is not in occbin_constraints."
                raise self._outline.blocks["model"][0].whole.error(problem)
