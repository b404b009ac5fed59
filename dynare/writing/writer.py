"""Writing an economy as a .mod file."""

import itertools
import math
import re
import textwrap
from collections.abc import Iterable, Iterator

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import AtRest, Symbol, symbols_in
from econblocks.core.priors import Prior
from econblocks.core.support.files import FilePath, replacing
from econblocks.dynare.reading.estimated_params import SHAPES, correlation_name, std_name
from econblocks.dynare.reading.steady_block import SteadyScript
from econblocks.dynare.writing.printer import Printer, number
from econblocks.dynare.writing.reserved import legal_names
from econblocks.solvers.steady.solve import steady_point


def write(economy: Economy, path: FilePath) -> None:
    """Write a file that Dynare 5.3 runs unchanged, and that :func:`read` turns back into the same economy.

    Equations are named and grouped by block, and ``initval`` holds the steady state. A parameter that a target frees
    is written as a constant variable with a static equation, so the target stays imposed in Dynare too. A name that
    Dynare reserves gets a trailing underscore, and its declaration keeps the original.
    """
    text = "\n".join(_Writer(checked_economy(economy)).lines()) + "\n"
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _text(words: object) -> str:
    """Make a user's text safe inside quotes or a comment: no quote, line break, macro or escape survives."""
    return re.sub(r"[^ A-Za-z0-9_.,:()+*/=<>!?&-]", " ", str(words).replace("'", "")).replace("/*", "/ *").strip()


def _wrapped(line: str, indent: str = "  ") -> str:
    return textwrap.fill(
        line,
        118,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


class _Writer:
    def __init__(self, economy: Economy) -> None:
        self._economy, self._model = economy, (model := economy.model)
        self._point = steady_point(economy)
        self._values = dict(zip(model.names, self._point, strict=True))
        self._name = legal_names([*model.names, *model.shocks])
        self._print = Printer(self._name)
        sides = [
            side
            for e in (*model.equations, *model.binding_equations, *model.targets.values())
            for side in (e.left, e.right)
        ]
        self._used = {symbol.label for symbol in symbols_in(*sides)}
        scripts = [closed.solve for closed in model.closed_forms.values() if isinstance(closed.solve, SteadyScript)]
        renamed = any(port != name for role in model.closed_forms for port, name in model.blocks[role].names.items())
        self._script = scripts[0] if scripts and model.trusted_within is not None and not renamed else None
        # These are written in the shocks block, from which reading makes them again.
        self._of_shocks = {std_name(s): f"stderr {self._name[s]}" for s in model.shocks}
        self._of_shocks |= {
            correlation_name(a, b): f"corr {self._name[a]}, {self._name[b]}" for a, b in model.correlations
        }
        self._parameters = [
            name for name in model.parameters if name not in model.targets and name not in self._of_shocks
        ]

    def lines(self) -> Iterator[str]:
        model, name = self._model, self._name
        if model.shocks.keys() - self._used:
            yield "// --+ options: nostrict +--"  # Dynare otherwise refuses a shock that is in no equation.
        yield f"// {_text(self._economy.name)}, written by econblocks. Stocks are dated at the end of the period.\n"
        yield from self._declare("var", [*model.variables, *model.targets])
        yield from self._declare("varexo", model.shocks)
        yield from self._declare("parameters", self._parameters)
        yield from (f"{name[parameter]} = {number(self._values[parameter])};" for parameter in self._parameters)
        yield from self._equations()
        yield from self._steady_state()
        std, correlation = model.dynamic.shock_moments(self._point)
        shocks = list(model.shocks)
        entries = [f"var {name[shock]}; stderr {number(value)};" for shock, value in zip(shocks, std, strict=True)]
        entries += [
            f"corr {name[a]}, {name[b]} = {number(correlation[shocks.index(a), shocks.index(b)])};"
            for a, b in model.correlations
        ]
        yield from _block("shocks", entries)
        if self._economy.observables:
            yield _wrapped(f"varobs {' '.join(name[variable] for variable in self._economy.observables)};", "")
        yield from _block("estimated_params", itertools.starmap(self._prior, self._economy.priors.items()))
        yield "\nsteady;\ncheck;" + "\nstoch_simul(order=1, irf=20, nograph);" * bool(shocks)

    def _declare(self, keyword: str, names: Iterable[str]) -> Iterator[str]:
        entries = []
        for name in names:
            port = self._model.variables.get(name)
            attributes = {
                "long_name": _text(port.doc) if port else "",
                "unit": port.unit if port and port.unit != "level" else "",
                "calibrated": "yes" if name in self._model.targets else "",
                "original_name": name if self._name[name] != name else "",
            }
            listed = ", ".join(f"{key}='{value}'" for key, value in attributes.items() if value)
            entries.append(f"  {self._name[name]}" + (f" ({listed})" if listed else ""))
        if entries:
            yield "\n".join([keyword, *entries]) + ";\n"

    def _equations(self) -> Iterator[str]:
        model, role, seen = self._model, None, set()
        yield "\nmodel;"
        for equation in [*model.equations, *model.binding_equations]:
            if equation.role != role:
                role = equation.role
                yield f"\n  // {_text(role)}: {_text(type(model.blocks[role]).__name__)}"
            label = _text(equation.name)
            if len(model.blocks) > 1 and not equation.regime and equation.holds == "always":
                label = f"{_text(role)}: {label}" if label in seen else label
            seen.add(label)
            yield from self._equation(equation, {"name": label})
        if model.targets:
            yield "\n  // Calibration: each static equation sets a parameter, which is a constant variable here."
        for parameter, target in model.targets.items():
            freed = self._name[parameter]
            yield from self._equation(target, {"name": _text(target.name), "calibrates": freed, "static": ""})
            yield f"  [name='{freed} is constant', calibrates='{freed}', dynamic]\n  {freed} = STEADY_STATE({freed});"
        yield "end;"
        conditions = (
            f"name '{_text(s.name)}'; bind {self._print(s.binds)[1:-1]}; relax {self._print(s.relaxes)[1:-1]};"
            for s in model.switches
        )
        yield from _block("occbin_constraints", conditions)

    def _equation(self, equation: Equation, tags: dict[str, str]) -> Iterator[str]:
        if equation.holds != "always":
            tags[equation.holds] = ""
        for key, binds in (("bind", True), ("relax", False)):
            if names := [_text(name) for name, state in equation.regime if state == binds]:
                tags[key] = ",".join(names)
        if equation.bound:
            variable, sign, limit = equation.bound
            tags["mcp"] = f"{self._name[variable]} {'>' if sign > 0 else '<'} {number(limit)}"
        if "static" in tags:
            equation = equation.transformed(AtRest(lambda symbol: Symbol(symbol.label)))
        yield (
            "  ["
            + ", ".join(f"{key}='{value}'" if value or key == "name" else key for key, value in tags.items())
            + "]"
        )
        yield _wrapped(f"{self._print(equation.left)} = {self._print(equation.right)};")

    def _steady_state(self) -> Iterator[str]:
        levels = [*self._model.variables, *self._model.targets]
        yield from _block("initval", (f"{self._name[name]} = {number(self._values[name])};" for name in levels))
        if self._script:
            assignments = (
                f"{self._name.get(name, name)} = {self._print(value)};" for name, value in self._script.assignments
            )
            yield from _block("steady_state_model", assignments)

    def _prior(self, name: str, prior: Prior) -> str:
        def field(value: float | None) -> str:
            return "" if value is None else number(value) if math.isfinite(value) else "inf" if value > 0 else "-inf"

        is_error = name not in self._model.parameters
        subject = (
            f"stderr {self._name[name.removeprefix('stderr_')]}"
            if is_error
            else self._of_shocks.get(name) or self._name[name]
        )
        start = prior.start if prior.start is not None else self._values.get(name, prior.center)
        fields = [subject, *map(field, (start, *prior.bounds))]
        if prior.family != "flat":
            shape = next(word for word, family in SHAPES.items() if family == prior.family)
            fields += [shape, *map(field, (prior.mean, prior.std, *(prior.support or ())))]
        return ", ".join(fields) + ";"


def _block(keyword: str, entries: Iterable[str]) -> Iterator[str]:
    if lines := [_wrapped(entry) for entry in entries]:
        yield "\n".join([f"\n{keyword};", *lines, "end;"])
