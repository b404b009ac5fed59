"""Making an Economy from a file as it stands at one of its commands."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from econblocks.core.economy import Economy, with_priors, with_values
from econblocks.core.errors import AssemblyError, BlockError, ParameterError, listing
from econblocks.core.language.latex import plain_math
from econblocks.core.language.ports import UNITS, IdleParameter, Output, Parameter, Port, Shock
from econblocks.core.language.statements import Calibration, ClosedForm, Correlation, Statement
from econblocks.core.language.symbols import Eq, Symbol, symbols_in
from econblocks.dynare.reading.equations import ModelEquations, steady_name
from econblocks.dynare.reading.estimated_params import Estimated, correlation_name, std_name
from econblocks.dynare.reading.mod_block import ModBlock
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.steady_block import SteadyFunction, SteadyScript, UserSteadyState
from econblocks.dynare.reading.workspace import Missing, Workspace, known

# Dynare's own tolerance for a steady state that the user supplies.
TOLERANCE = 2.0 ** (-52 / 3)

_IDLE = "it is in no equation, and what the file computed from it, such as stderr_<shock>, is fixed on reading."


@dataclass(frozen=True)
class _Structure:
    """What must be the same for two moments of the script to share one model."""

    offset: frozenset[str]
    pairs: tuple[tuple[str, str], ...]
    parameters: tuple[str, ...]
    checked: bool


class Assembler:
    def __init__(
        self, workspace: Workspace, shocks: Shocks, estimated: Estimated, function: SteadyFunction | None
    ) -> None:
        self._workspace, self._shocks, self._estimated, self._outline = workspace, shocks, estimated, workspace.outline
        self._variables = [
            n for n in self._outline.of_kind("variable") if "calibrated" not in self._outline.names[n].attributes
        ]
        self._freed = [
            name for name in self._outline.of_kind("variable") if "calibrated" in self._outline.names[name].attributes
        ]
        declared = tuple(self._outline.of_kind("parameter"))
        self._function = function and UserSteadyState(function, declared, (*self._variables, *declared))
        self._parsed: dict[frozenset[str], tuple[ModelEquations, SteadyScript | None, set[str]]] = {}
        self._economies: dict[_Structure, Economy] = {}
        self.checked = True
        self._parse(frozenset())

    def public(self, name: str) -> str:
        """The name that a reserved word had before it was written to the file."""
        original = self._outline.names[name].attributes.get("original_name") if name in self._outline.names else None
        return original if isinstance(original, str) and original.isidentifier() else name

    def _parse(self, offset: frozenset[str]) -> tuple[ModelEquations, SteadyScript | None, set[str]]:
        if offset not in self._parsed:
            model = ModelEquations(self._outline, offset)
            has_script = self._outline.blocks["steady_state_model"] and self._function is None
            script = SteadyScript(self._outline, offset, self._workspace.fixed) if has_script else None
            sides = [side for e in (*model.equations, *model.calibrations.values()) for side in (e.left, e.right)]
            sides += [side for switch in model.switches for side in (switch.binds, switch.relaxes)]
            used = {symbol.label for symbol in symbols_in(*sides)} | set(script.inputs if script else ())
            self._parsed[offset] = model, script, used
        return self._parsed[offset]

    def economy(self, with_shocks: bool = True) -> Economy:
        """The economy now. A steady state needs no variances, so they may still be unknown for it."""
        levels, shock_names = self._workspace.levels, self._outline.of_kind("shock")
        steady = {name: known(levels[name], f"the steady state of {name}") for name in shock_names}
        offset = frozenset(name for name in shock_names if steady[name] != 0)
        pairs = {pair for pair in self._shocks.covariances if pair[0] != pair[1] and set(pair) <= steady.keys()}
        pairs |= self._estimated.pairs
        values, computed = self._parameter_values(offset)
        extra = {steady_name(name): steady[name] for name in shock_names if name in offset}
        extra |= {std_name(name): self._shocks.std(name) if with_shocks else 0.0 for name in shock_names}
        extra |= {
            correlation_name(*pair): self._shocks.correlation(*pair) if with_shocks else 0.0 for pair in sorted(pairs)
        }
        structure = _Structure(offset, tuple(sorted(pairs)), tuple(values), self.checked)
        opening = self._outline.blocks["model"][0].whole
        for name in extra.keys() & self._outline.names.keys():
            raise opening.error(f"The name {name!r} is needed for a property of a shock; rename it in the file.")
        values |= {name: self._workspace.fixed.get(name, value) for name, value in extra.items()}
        try:
            if structure not in self._economies:
                self._economies[structure] = self._build(structure, values, computed)
            economy = with_values(
                self._economies[structure], {self.public(name): value for name, value in values.items()}
            )
        except (AssemblyError, BlockError, ParameterError) as error:
            raise opening.error(str(error)) from error
        economy = with_priors(economy, {self.public(name): prior for name, prior in self._estimated.priors.items()})
        # A guess that is missing matters only if nothing else gives the variable a value.
        script = self._parsed[offset][1]
        given = set(script.outputs) - set(script.inputs) if script else set()
        guesses = {
            name: known(levels[name], f"the initial value of {name}", "Pass it in guesses=.")
            for name in self._variables
            if name not in given
        }
        return economy.with_guesses(
            {self.public(name): value if math.isfinite(value) else 0.0 for name, value in guesses.items()}
        )

    def _parameter_values(self, offset: frozenset[str]) -> tuple[dict[str, float], frozenset[str]]:
        _, script, used = self._parse(offset)
        declared, current = self._outline.of_kind("parameter"), dict(self._workspace.parameters)
        for name, prior in self._estimated.priors.items():
            current.setdefault(name, prior.center if prior.start is None else prior.start)
        values = {
            name: value for name in declared if isinstance(value := current.get(name), float) and math.isfinite(value)
        }
        computed = set(script.outputs) - set(script.inputs) if script else set()
        if self._function:
            computed = {
                n for n, value in self._function.from_parameters(dict(values)).items() if values.get(n) != value
            }
        computed &= set(declared)
        lacking = [name for name in declared if name in used and name not in values and name not in computed]
        if lacking:
            remedy = f"Give {listing(lacking, 40)} a value in the file, or in parameters=."
            causes = (current.get(lacking[0]), self._workspace.unknown_source)
            for missing in (cause for cause in causes if isinstance(cause, Missing)):
                raise missing.error(f"parameter {lacking[0]}", remedy)
            state = "is not a finite real number" if lacking[0] in current else "has no value"
            raise self._outline.blocks["model"][0].whole.error(f"Parameter {lacking[0]} {state}. {remedy}")
        values = {name: values.get(name, 1.0) for name in declared if name in values or name in computed}
        return values | {name: known(self._workspace.levels[name], name) for name in self._freed}, frozenset(computed)

    def _build(self, structure: _Structure, values: Mapping[str, float], computed: frozenset[str]) -> Economy:
        outline, (model, script, used) = self._outline, self._parse(structure.offset)
        ports: dict[str, Port] = {}
        for name in self._variables:
            declared = outline.names[name]
            unit = declared.attributes.get("unit")
            ports[name] = Output(
                0.0,
                unit=str(unit) if unit in UNITS else "level",
                tex=plain_math(declared.tex),
                doc=self._long_name(name),
            )
        for name in outline.of_kind("shock"):
            ports[name] = Shock(std=std_name(name), tex=plain_math(outline.names[name].tex), doc=self._long_name(name))
        for name in values:
            if name in outline.names:
                tex, doc = plain_math(outline.names[name].tex), self._long_name(name)
                is_idle = name not in used and not self._function
                ports[name] = IdleParameter(tex=tex, doc=doc, reason=_IDLE) if is_idle else Parameter(tex=tex, doc=doc)
            else:
                ports[name] = Parameter(at_least=0) if name.startswith("stderr_") else Parameter()
        statements: list[Statement] = [*model.equations, *model.switches]
        statements += [Calibration(Symbol(name), Eq(e.left, e.right)) for name, e in model.calibrations.items()]
        statements += [Correlation(Symbol(a), Symbol(b), Symbol(correlation_name(a, b))) for a, b in structure.pairs]
        tolerance = TOLERANCE if structure.checked else math.inf
        source = "the steady_state function" if self._function else "the steady_state_model block"
        closed = ClosedForm(solve, computed, tolerance, source) if (solve := self._function or script) else None
        block = ModBlock(ports, statements, closed, dict(values))
        block = block.rename(**{name: self.public(name) for name in ports if self.public(name) != name})
        return Economy(
            model=block, name=Path(outline.source.path).stem, observables=map(self.public, outline.lists["varobs"])
        )

    def _long_name(self, name: str) -> str:
        return str(self._outline.names[name].attributes.get("long_name", ""))
