"""Writing an economy as a .mod file."""

import itertools
import math
import re
import textwrap
from collections.abc import Iterable, Iterator

from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ModFileWarning, listing
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import AtRest, Expr, Symbol, nodes, symbols_in
from econblocks.core.priors import Prior
from econblocks.core.support.files import FilePath, replacing
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.estimated_params import SHAPES, correlation_name, std_name
from econblocks.dynare.reading.steady_block import SteadyScript
from econblocks.dynare.writing.printer import EXTERNAL, Printer, number
from econblocks.dynare.writing.reserved import legal_names
from econblocks.solvers.steady.solve import steady_point

_LINE_WIDTH = 118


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
    unquoted = str(words).replace("'", "")
    harmless = re.sub(r"[^ A-Za-z0-9_.,:()+*/=<>!?&-]", " ", unquoted)
    return harmless.replace("/*", "/ *").strip()


def _quoted(words: object) -> str:
    """The text of a long name. Inside quotes, only a quote, a line break, a macro or an escape could do harm."""
    unquoted = str(words).replace("'", "")
    printable = "".join(character if character.isprintable() else " " for character in unquoted)
    return re.sub(r"@(?=[{#])|\\", " ", printable).strip()


def _wrapped(line: str, indent: str = "  ") -> str:
    return textwrap.fill(
        line,
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


class _Writer:
    """Yields the parts of the file. `_name` maps the economy's names to those that Dynare takes."""

    def __init__(self, economy: Economy) -> None:
        model = economy.model
        self._economy = economy
        self._model = model
        self._point = steady_point(economy)
        self._values = dict(zip(model.names, self._point, strict=True))
        self._name = legal_names([*model.names, *model.shocks])
        self._print = Printer(self._name)
        # These are written in the shocks block, from which reading makes them again.
        self._of_shocks = {std_name(shock): f"stderr {self._name[shock]}" for shock in model.shocks}
        for first, second in model.correlations:
            self._of_shocks[correlation_name(first, second)] = f"corr {self._name[first]}, {self._name[second]}"
        self._parameters = [
            name for name in model.parameters if name not in model.targets and name not in self._of_shocks
        ]

    def lines(self) -> Iterator[str]:
        model = self._model
        if model.shocks.keys() - _names_in_equations(model):
            yield "// --+ options: nostrict +--"  # Dynare otherwise refuses a shock that is in no equation.
        yield f"// {_text(self._economy.name)}, written by econblocks. Stocks are dated at the end of the period.\n"
        yield from self._declare("var", [*model.variables, *model.targets])
        yield from self._declare("varexo", model.shocks)
        yield from self._declare("parameters", self._parameters)
        yield from map(self._assignment, self._parameters)
        yield from _external_functions(model)
        yield from self._equations()
        yield from _block("occbin_constraints", self._constraints())
        yield from self._steady_state()
        yield from _block("shocks", self._shocks())
        if self._economy.observables:
            observables = " ".join(self._name[variable] for variable in self._economy.observables)
            yield _wrapped(f"varobs {observables};", indent="")
        yield from _block("estimated_params", itertools.starmap(self._prior, self._economy.priors.items()))
        yield "\nsteady;\ncheck;"
        if model.shocks:
            yield "stoch_simul(order=1, irf=20, nograph);"

    def _assignment(self, name: str) -> str:
        return f"{self._name[name]} = {number(self._values[name])};"

    def _shocks(self) -> Iterator[str]:
        stds, correlations = self._model.dynamic.shock_moments(self._point)
        shocks = list(self._model.shocks)
        for shock, std in zip(shocks, stds, strict=True):
            yield f"var {self._name[shock]}; stderr {number(std)};"
        for first, second in self._model.correlations:
            correlation = correlations[shocks.index(first), shocks.index(second)]
            yield f"corr {self._name[first]}, {self._name[second]} = {number(correlation)};"

    def _constraints(self) -> Iterator[str]:
        for switch in self._model.switches:
            # A comparison is printed in brackets, which are left out here.
            binds = self._print(switch.binds)[1:-1]
            relaxes = self._print(switch.relaxes)[1:-1]
            yield f"name '{_text(switch.name)}'; bind {binds}; relax {relaxes};"

    def _declare(self, keyword: str, names: Iterable[str]) -> Iterator[str]:
        entries = []
        for name in names:
            port = self._model.variables.get(name)
            attributes = {
                "long_name": _quoted(port.doc) if port else "",
                "unit": port.unit if port and port.unit != "level" else "",
                "calibrated": "yes" if name in self._model.targets else "",
                "original_name": name if self._name[name] != name else "",
            }
            listed = ", ".join(f"{key}='{value}'" for key, value in attributes.items() if value)
            entries.append(f"  {self._name[name]}" + (f" ({listed})" if listed else ""))
        if entries:
            yield "\n".join([keyword, *entries]) + ";\n"

    def _equations(self) -> Iterator[str]:
        """The model block, with a comment where each block's equations start."""
        model = self._model
        role = None
        seen = set()
        yield "\nmodel;"
        for equation in [*model.equations, *model.binding_equations]:
            if equation.role != role:
                role = equation.role
                yield f"\n  // {_text(role)}: {_text(type(model.blocks[role]).__name__)}"
            label = _text(equation.name)
            # The versions of one equation, by regime or as static and dynamic, must keep the same name.
            has_one_version = not equation.regime and equation.holds == "always"
            if label in seen and has_one_version and len(model.blocks) > 1:
                label = f"{_text(role)}: {label}"
            seen.add(label)
            yield from self._equation(equation, {"name": label})
        if model.targets:
            yield "\n  // Calibration: each static equation sets a parameter, which is a constant variable here."
        for parameter, target in model.targets.items():
            freed = self._name[parameter]
            yield from self._equation(target, {"name": _text(target.name), "calibrates": freed, "static": ""})
            yield f"  [name='{freed} is constant', calibrates='{freed}', dynamic]\n  {freed} = STEADY_STATE({freed});"
        yield "end;"

    def _equation(self, equation: Equation, tags: dict[str, str]) -> Iterator[str]:
        """An equation under its tags. A tag with an empty value is written as a bare word."""
        if equation.holds != "always":
            tags[equation.holds] = ""
        for key, binds in (("bind", True), ("relax", False)):
            names = [_text(name) for name, state in equation.regime if state == binds]
            if names:
                tags[key] = ",".join(names)
        if equation.bound:
            variable, sign, limit = equation.bound
            tags["mcp"] = f"{self._name[variable]} {'>' if sign > 0 else '<'} {number(limit)}"
        if "static" in tags:
            equation = equation.transformed(AtRest(lambda symbol: Symbol(symbol.label)))
        written = [f"{key}='{value}'" if value or key == "name" else key for key, value in tags.items()]
        yield f"  [{', '.join(written)}]"
        yield _wrapped(f"{self._print(equation.left)} = {self._print(equation.right)};")

    def _steady_state(self) -> Iterator[str]:
        yield from _block("initval", map(self._assignment, [*self._model.variables, *self._model.targets]))
        script = _steady_script(self._model)
        if script is None and self._model.computed:
            warn_caller(
                f"{listing(self._model.computed)} are written as numbers. The code that computes them with the steady "
                "state cannot be written, so they will not follow a change of other parameters.",
                ModFileWarning,
            )
        if script is not None:
            assignments = [
                f"{self._name.get(name, name)} = {self._print(value)};" for name, value in script.assignments
            ]
            yield from _block("steady_state_model", assignments)

    def _prior(self, name: str, prior: Prior) -> str:
        """A line of ``estimated_params``."""
        if name not in self._model.parameters:  # A measurement error.
            subject = f"stderr {self._name[name.removeprefix('stderr_')]}"
        elif name in self._of_shocks:
            subject = self._of_shocks[name]
        else:
            subject = self._name[name]
        start = prior.start if prior.start is not None else self._values.get(name, prior.center)
        fields = [subject, _field(start), *map(_field, prior.bounds)]
        if prior.family != "flat":
            shape = next(word for word, family in SHAPES.items() if family == prior.family)
            mean = prior.mean
            if mean is not None and prior.support and prior.family.startswith("inverse_gamma"):
                mean -= prior.support[0]  # Dynare takes the mean before the shift.
            fields += [shape, _field(mean), _field(prior.std)]
            fields += map(_field, prior.support or ())
        return ", ".join(fields) + ";"


def _sides(model: Model) -> list[Expr]:
    equations = [*model.equations, *model.binding_equations, *model.targets.values()]
    return [side for equation in equations for side in (equation.left, equation.right)]


def _names_in_equations(model: Model) -> set[str]:
    return {symbol.label for symbol in symbols_in(*_sides(model))}


def _external_functions(model: Model) -> list[str]:
    used = {node.func for node in nodes(*_sides(model))}
    return [f"external_function(name={function.__name__}, nargs=1);" for function in EXTERNAL if function in used]


def _steady_script(model: Model) -> SteadyScript | None:
    """The ``steady_state_model`` block of an imported file, if it still holds for the model under the same names."""
    if model.trusted_within is None:
        return None
    for role in model.closed_forms:
        if any(port != name for port, name in model.blocks[role].names.items()):
            return None
    for closed_form in model.closed_forms.values():
        if isinstance(closed_form.solve, SteadyScript):
            return closed_form.solve
    return None


def _field(value: float | None) -> str:
    """A number in a line of ``estimated_params``, or an empty field."""
    if value is None:
        return ""
    if math.isfinite(value):
        return number(value)
    return "inf" if value > 0 else "-inf"


def _block(keyword: str, entries: Iterable[str]) -> Iterator[str]:
    """A block with these entries, or nothing if there are none."""
    lines = [_wrapped(entry) for entry in entries]
    if lines:
        yield "\n".join([f"\n{keyword};", *lines, "end;"])
