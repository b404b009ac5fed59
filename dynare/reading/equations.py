"""The model block and its constraints, as equations."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import sympy

from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expectation, Expr, Symbol, dated
from econblocks.dynare.reading.expressions import Date, Translator, Value, power, product, total
from econblocks.dynare.reading.external.functions import ExternalFunctions
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.scanner import parsed
from econblocks.dynare.syntax.source import Span

_MCP = re.compile(r"\s*(\w+)\s*([<>])=?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


def steady_name(shock: str) -> str:
    """The name of the parameter that holds a shock's steady state."""
    return f"steady_{shock}"


class ModelEquations:
    """The equations in end-of-period timing and without trends. Shocks in `offset` have a steady-state parameter.

    Trends are one at t, or `with_trends` are symbols. `refusals` are what Dynare would stop at, each with its place.
    """

    def __init__(self, outline: Outline, offset: Collection[str], with_trends: bool = False) -> None:
        self._with_trends = with_trends
        self._outline = outline
        self._offset = offset
        self._predetermined = set(outline.lists["predetermined_variables"])
        external = ExternalFunctions(outline)
        self._translate = Translator(self._meaning, outline.undeclared, external)
        self.equations: list[Equation] = []
        self.calibrations: dict[str, Equation] = {}
        self._count = 0
        self.refusals: dict[str, Span] = {}
        for entry in outline.entries("model"):
            self._entry = entry
            if entry.text.startswith("#"):
                self._local(entry[1:])
            else:
                self._equation(entry)
            for name in self._translate.dated_locals:
                self.refusals.setdefault(f"The local {name} has a lead or lag, which moves all that it holds.", entry)
        self.switches = self._switches()
        self.refusals |= external.refusals
        self.files_read = external.files_read()
        holds = [equation.holds for equation in self.equations]
        if holds.count("static") != holds.count("dynamic"):
            opening = outline.blocks["model"][0].whole
            self.refusals["There are not as many [static] equations as [dynamic] ones."] = opening
        self._check_regimes()

    def _meaning(self, name: str, date: Date) -> Value:
        """What a name stands for at a date, or None if it is not declared."""
        declared = self._outline.names.get(name)
        if declared is None:
            return None
        if declared.kind == "trend":
            growth = self._trend(name, date or 0)
            if not self._with_trends or date is None:
                return growth
            is_additive = declared.trend is not None and declared.trend[2]
            return total(Symbol(name), growth) if is_additive else product(Symbol(name), growth)
        if declared.deterministic and date:
            self.refusals.setdefault(f"{name} is a varexo_det, but has a lead or lag as if a varexo.", self._entry)
        if declared.kind == "shock" and date is None:
            self.refusals.setdefault(f"The shock {name} stands inside STEADY_STATE.", self._entry)
        if declared.kind == "parameter" or "calibrated" in declared.attributes:
            return Symbol(name)
        if date is not None and name in self._predetermined:
            date -= 1  # Its deflator moves with it.
        symbol = Symbol(name).ss if date is None else dated(name, date)
        if name in self._offset:
            return total(symbol, Symbol(steady_name(name)))
        if declared.trend is None or date is None:
            return symbol
        node, span, additive = declared.trend
        deflator = self._translate.value(node, span, date)
        return total(symbol, deflator) if additive else product(symbol, deflator)

    def _trend(self, name: str, date: int) -> Value:
        """The trend at t + date, over the trend at t."""
        trend = self._outline.names[name].trend
        assert trend is not None
        node, span, additive = trend
        earlier, later = sorted((0, date))
        steps = [self._translate.value(node, span, t) for t in range(earlier + 1, later + 1)]
        if not steps:
            return 0.0 if additive else 1.0
        if additive:
            return product(1.0 if date > 0 else -1.0, total(*steps))
        return product(*steps) if date > 0 else power(product(*steps), -1.0)

    def _local(self, span: Span) -> None:
        """Read a line such as ``# name = expression``."""
        name, index, node = parsed(span, "assignment")
        if index is not None or name in self._outline.names or name in self._translate.locals:
            raise span.error(f"The local {str(name)!r} needs a name of its own, with no lead or lag.")
        self._translate(node, span)  # Now, so that it can only use the locals before it.
        self._translate.locals[str(name)] = node, span

    def _equation(self, span: Span) -> None:
        tags, left, right = parsed(span, "equation")
        tags = tags or {}
        # A static equation does not count: it shares its number with the next equation.
        number = self._count + 1
        if "static" not in tags:
            self._count = number
        equation = Equation(
            str(tags.get("name", number)),
            self._translate(left, span),
            sympy.S.Zero if right is None else self._translate(right, span),
            holds=_holds(tags),
            regime=_regime(tags),
        )
        if "mcp" in tags:
            equation = replace(equation, bound=self._bound(str(tags["mcp"]), span))
        if "calibrates" not in tags:
            self.equations.append(equation)
        elif "static" in tags:  # Its dynamic twin only holds the parameter constant, which needs no equation here.
            parameter = self._outline.require(str(tags["calibrates"]), span, "variable")
            self.calibrations[parameter] = equation

    def _bound(self, tag: str, span: Span) -> tuple[str, int, float]:
        """An ``mcp`` tag as its variable, 1 for a floor or -1 for a ceiling, and the limit."""
        match = _MCP.fullmatch(tag)
        if match is None:
            raise span.error("An mcp tag compares one variable with a number, as in [mcp='r > 0'].")
        name, relation, limit = match.groups()
        variable = self._outline.require(name, span, "variable")
        return variable, (1 if relation == ">" else -1), float(limit)

    def _switches(self) -> list[Switch]:
        """The constraints of ``occbin_constraints``. One with no relax condition relaxes whenever it does not bind."""
        constraints: dict[str, dict[str, Expr]] = {}
        for entry in self._outline.entries("occbin_constraints"):
            word = re.split(r"\W", entry.text, maxsplit=1)[0]
            argument = entry[len(word) :]
            keyword = word.lower()
            if keyword == "name":
                name = argument.text.strip().strip("'\"")
                conditions = constraints.setdefault(name, {})
            elif not constraints or keyword not in ("bind", "relax", "error_bind", "error_relax"):
                raise entry.error("Each constraint has a name '...'; and then bind and relax conditions.")
            elif keyword in ("bind", "relax"):
                conditions[keyword] = self._inequality(argument)
        switches = []
        for name, conditions in constraints.items():
            if "bind" not in conditions:
                opening = self._outline.blocks["occbin_constraints"][0].whole
                raise opening.error(f"Constraint {name!r} has no bind condition.")
            binds = conditions["bind"]
            relaxes = conditions.get("relax", binds.negated)
            switches.append(Switch(name, binds, relaxes))
        return switches

    def _inequality(self, span: Span) -> Expr:
        """A comparison is translated as its indicator, from which this takes the condition back."""
        indicator = self._translate(parsed(span, "expression"), span)
        if not isinstance(indicator, sympy.Piecewise) or indicator.args[0].cond.rel_op in ("==", "!="):
            raise span.error("The condition must be one inequality in the variables.")
        return indicator.args[0].cond

    def nonlinear(self) -> list[str]:
        """The names of the dynamic equations that are not linear in the variables and shocks, as they are written."""
        degrees: dict[Expr, int] = {}

        def degree(term: Expr) -> int:
            """0 for a constant, 1 for a linear term, and more for any other."""
            if isinstance(term, Symbol):
                return int(not term.steady and self._outline.kind(term.label) in ("variable", "shock"))
            if term not in degrees:
                inner = [degree(argument) for argument in term.args]
                if term.is_Mul:
                    degrees[term] = 0 if sympy.S.Zero in term.args else sum(inner)
                elif term.is_Add or isinstance(term, Expectation) or (term.is_Pow and term.exp == 1):
                    degrees[term] = max(inner)
                else:
                    degrees[term] = 2 if any(inner) else 0
            return degrees[term]

        dynamic = [equation for equation in self.equations if equation.holds != "static"]
        return [equation.name for equation in dynamic if max(degree(equation.left), degree(equation.right)) > 1]

    def _check_regimes(self) -> None:
        known = {switch.name for switch in self.switches}
        for equation in self.equations:
            for name, _ in equation.regime:
                if name not in known:
                    raise self._outline.model_error(
                        f"Equation {equation.name!r} is tagged with {name!r}, which is not in occbin_constraints."
                    )


def _holds(tags: Mapping[str, str | bool]) -> Literal["always", "static", "dynamic"]:
    if "static" in tags:
        return "static"
    return "dynamic" if "dynamic" in tags else "always"


def _regime(tags: Mapping[str, str | bool]) -> tuple[tuple[str, bool], ...]:
    """The constraints that an equation is tagged with, each with whether it must bind."""
    regime = []
    for tag, binds in (("bind", True), ("relax", False)):
        names = [name.strip() for name in str(tags.get(tag, "")).split(",")]
        regime += [(name, binds) for name in names if name]
    return tuple(regime)
