"""Making an Economy from a file as it stands at one of its commands."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy

from econblocks.core.economy import Economy, with_priors, with_values
from econblocks.core.errors import (
    AssemblyError,
    BlockError,
    EconblocksError,
    ModFileError,
    ModFileWarning,
    ParameterError,
    listing,
)
from econblocks.core.language.latex import plain_math
from econblocks.core.language.ports import UNITS, IdleParameter, Output, Parameter, Port, Shock
from econblocks.core.language.statements import Calibration, ClosedForm, Correlation, Statement
from econblocks.core.language.symbols import Eq, Expr, Symbol, symbols_in
from econblocks.core.priors import Prior
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.equations import ModelEquations, steady_name
from econblocks.dynare.reading.estimated_params import Estimated, correlation_name, std_name
from econblocks.dynare.reading.mod_block import ModBlock
from econblocks.dynare.reading.native.steady_file import MatlabSteadyState
from econblocks.dynare.reading.native.steady_source import SteadySource
from econblocks.dynare.reading.outline import warn_of_refusal
from econblocks.dynare.reading.promises import check_balanced_growth, warn_of_equations
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.steady_block import SteadyFunction, SteadyScript, UserSteadyState
from econblocks.dynare.reading.workspace import Missing, Number, Workspace, known

# Dynare's own tolerance for a steady state that the user supplies.
TOLERANCE = 2.0 ** (-52 / 3)
# A parameter that moves by this share when its steady state runs again is not settled by it.
_DRIFT = 1e-4

_IDLE = "it is in no equation, and what the file computed from it, such as stderr_<shock>, is fixed on reading."


@dataclass(frozen=True)
class _Structure:
    """What must be the same for two moments of the script to share one model."""

    offset: frozenset[str]  # The shocks whose steady state is not zero.
    pairs: tuple[tuple[str, str], ...]  # The shocks that may be correlated.
    # Those of the pairs that are given by their covariance, each with the scale at which its corr_ counts.
    held: tuple[tuple[tuple[str, str], float], ...]
    parameters: tuple[str, ...]
    checked: bool  # Whether a given steady state must satisfy the equations.
    code: MatlabSteadyState | None
    computed: frozenset[str]  # The parameters that MATLAB code is known to set.


@dataclass(frozen=True)
class _Parsed:
    """The model's equations, its ``steady_state_model`` block if that applies, and the names that they read."""

    model: ModelEquations
    script: SteadyScript | None
    used: set[str]

    @property
    def set_by_script(self) -> set[str]:
        """The names that ``steady_state_model`` sets without reading them first."""
        if self.script is None:
            return set()
        return set(self.script.outputs) - set(self.script.inputs)


class Assembler:
    """Builds an economy once for each structure, and after that only changes its values."""

    def __init__(
        self,
        workspace: Workspace,
        shocks: Shocks,
        estimated: Estimated,
        function: SteadyFunction | None,
        source: SteadySource | None,
    ) -> None:
        self._workspace = workspace
        self._shocks = shocks
        self._estimated = estimated
        self._source = source
        self._outline = workspace.outline
        # `write` declares a parameter that a target frees as a variable, with the attribute `calibrated`.
        variables = self._outline.of_kind("variable")
        self._freed = [name for name in variables if "calibrated" in self._outline.names[name].attributes]
        self._variables = [name for name in variables if name not in self._freed]
        parameters = tuple(self._outline.of_kind("parameter"))
        self._function = UserSteadyState(function, parameters, (*self._variables, *parameters)) if function else None
        self._parsed: dict[frozenset[str], _Parsed] = {}
        self._economies: dict[_Structure, Economy] = {}
        self.checked = True
        self._has_checked_drift = False
        # Faults in the equations show before any step is taken.
        parsed = self._parse(frozenset())
        self.files_inlined = parsed.model.files_read
        warn_of_equations(self._outline, parsed.model)
        if parsed.script and parsed.script.doubts:
            warn_of_refusal(self._outline.blocks["steady_state_model"][0].whole, parsed.script.doubts[0])

    def public(self, name: str) -> str:
        """The name that a reserved word had before it was written to the file."""
        original = self._outline.names[name].attributes.get("original_name") if name in self._outline.names else None
        return original if isinstance(original, str) and original.isidentifier() else name

    def _parse(self, offset: frozenset[str]) -> _Parsed:
        if offset in self._parsed:
            return self._parsed[offset]
        model = ModelEquations(self._outline, offset)
        script = None
        if self._outline.blocks["steady_state_model"] and not (self._function or self._source):
            script = SteadyScript(self._outline, offset, self._workspace.fixed)
        sides = []
        for equation in (*model.equations, *model.calibrations.values()):
            sides += [equation.left, equation.right]
        for switch in model.switches:
            sides += [switch.binds, switch.relaxes]
        used = {symbol.label for symbol in symbols_in(*sides)}
        if script is not None:
            used.update(script.inputs)
        self._parsed[offset] = _Parsed(model, script, used)
        return self._parsed[offset]

    def economy(self, with_shocks: bool = True, no_variance: bool = False) -> Economy:
        """The economy now. A steady state needs no variances, so they may still be unknown for it.

        Its MATLAB code may read them, though, and sees them unless there is to be `no_variance`.
        """
        if self._source and not no_variance:
            with_shocks |= not any(isinstance(value, Missing) for value in self._shocks.covariances.values())
        levels = self._workspace.levels
        means = {name: known(levels[name], f"the steady state of {name}") for name in self._outline.of_kind("shock")}
        offset = frozenset(name for name, mean in means.items() if mean != 0)
        pairs = self._correlated_shocks()
        values, computed = self._parameter_values(offset)
        held = tuple((pair, self._scale(pair)) for pair in sorted(self.held_covariances())) if with_shocks else ()
        of_shocks = self._shock_parameters(means, pairs, with_shocks)
        code, set_by_code = (self._source.code, computed) if self._source else (None, frozenset())
        structure = _Structure(offset, pairs, held, tuple(values), self.checked, code, set_by_code)
        values |= of_shocks
        is_new = structure not in self._economies
        try:
            if is_new:
                self._economies[structure] = self._build(structure, values, computed)
            economy = with_values(self._economies[structure], self._by_public_name(values))
        except (AssemblyError, BlockError, ParameterError) as error:
            raise self._outline.model_error(str(error)) from error
        economy = with_priors(economy, self.priors())
        economy = economy.with_guesses(self._by_public_name(self._guesses(offset)))
        if is_new:
            self._warn_if_drifting(economy, structure, values)
            try:
                check_balanced_growth(self._outline, offset, economy)
            except ModFileError:
                del self._economies[structure]  # A caller may pass over the error, and ask again.
                raise
        return economy

    def _warn_if_drifting(self, economy: Economy, structure: _Structure, values: Mapping[str, float]) -> None:
        """A line such as ``b = b/4`` in a steady state changes the parameter at each run of it."""
        script = self._parse(structure.offset).script
        if structure.code:
            names = structure.computed
        else:
            names = frozenset(values.keys() & script.inputs & {*script.outputs}) if script else frozenset()
        if not names or self._has_checked_drift:
            return
        self._has_checked_drift = True
        (form,) = economy.model.closed_forms.values()
        given = {**self._guesses(structure.offset), **values}
        with suppress(EconblocksError):
            once = given | dict(form.solve(given))
            twice = once | dict(form.solve(given | {name: once[name] for name in names}))
            drifting = [name for name in sorted(names) if abs(twice[name] - once[name]) > _DRIFT * abs(once[name]) > 0]
            if drifting:
                warn_caller(
                    f"{listing(drifting)} changes each time that {form.source} runs, since it is computed from "
                    "itself. Results then depend on how often that is, which may differ from Dynare. Compute it "
                    "from another parameter.",
                    ModFileWarning,
                )

    def priors(self) -> dict[str, Prior]:
        """The priors that have been read so far, under the economy's names."""
        return self._by_public_name(self._estimated.priors)

    def _by_public_name(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {self.public(name): value for name, value in values.items()}

    def _correlated_shocks(self) -> tuple[tuple[str, str], ...]:
        """The pairs of shocks that have a covariance, or a prior on their correlation."""
        shocks = set(self._outline.of_kind("shock"))
        given = {pair for pair in self._shocks.pairs() if set(pair) <= shocks}
        return tuple(sorted(given | self._estimated.pairs))

    def held_covariances(self) -> frozenset[tuple[str, str]]:
        """The pairs of shocks whose covariance stays as it was given while a standard deviation is estimated."""
        held = set()
        for pair in self._correlated_shocks():
            is_correlation = (
                pair in self._shocks.given_correlations
                or pair in self._estimated.pairs
                or correlation_name(*pair) in self._workspace.fixed
            )
            if not is_correlation and any(std_name(name) in self._estimated.priors for name in pair):
                held.add(pair)
        return frozenset(held)

    def _scale(self, pair: tuple[str, str]) -> float:
        """The product of two standard deviations as the file gives them, or one if it gives none."""
        return self._shocks.std(pair[0]) * self._shocks.std(pair[1]) or 1.0

    def _shock_parameters(
        self, means: Mapping[str, float], pairs: tuple[tuple[str, str], ...], with_shocks: bool
    ) -> dict[str, float]:
        """The parameters that reading adds: the shocks' steady states, standard deviations and correlations."""
        values = {steady_name(name): mean for name, mean in means.items() if mean != 0}
        for name in means:
            values[std_name(name)] = self._shocks.std(name) if with_shocks else 0.0
        held = self.held_covariances()
        for pair in pairs:
            if with_shocks and pair in held:
                values[correlation_name(*pair)] = self._shocks.covariance(*pair) / self._scale(pair)
            else:
                values[correlation_name(*pair)] = self._shocks.correlation(*pair) if with_shocks else 0.0
        for name in values:
            if name in self._outline.names:
                raise self._outline.model_error(
                    f"The name {name!r} is needed for a property of a shock; rename it in the file."
                )
        return {name: self._workspace.fixed.get(name, value) for name, value in values.items()}

    def _guesses(self, offset: frozenset[str]) -> dict[str, float]:
        """The current levels. One that is missing matters only if nothing else gives the variable a value."""
        given = self._parse(offset).set_by_script
        guesses = {}
        for name in self._variables:
            if name not in given:
                level = known(self._workspace.levels[name], f"the initial value of {name}", "Pass it in guesses=.")
                guesses[name] = level if math.isfinite(level) else 0.0
        return guesses

    def _parameter_values(self, offset: frozenset[str]) -> tuple[dict[str, float], frozenset[str]]:
        """The values of the file's own parameters, and the names of those that its steady state computes."""
        parsed = self._parse(offset)
        declared = self._outline.of_kind("parameter")
        current = dict(self._workspace.parameters)
        for name, prior in self._estimated.priors.items():
            current.setdefault(name, prior.center if prior.start is None else prior.start)
        finite = {}
        for name in declared:
            value = current.get(name)
            if isinstance(value, float) and math.isfinite(value):
                finite[name] = value

        computed = parsed.set_by_script
        if self._function:
            returned = self._function.from_parameters(dict(finite))
            computed = {name for name, value in returned.items() if finite.get(name) != value}
        elif self._source:
            means = {steady_name(name): known(self._workspace.levels[name], name) for name in offset}
            # A parameter that had no value keeps its first one, since code may set only those that have none.
            finite = self._source.update(self._guesses(offset) | means | finite) | finite
            computed = set(self._source.computed)
        computed &= set(declared)
        available = finite.keys() | computed
        lacking = [name for name in declared if name in parsed.used and name not in available]
        if lacking:
            raise self._lacking_error(lacking, current)

        # A computed parameter needs some value until the steady state replaces it.
        values = {name: finite.get(name, 1.0) for name in declared if name in available}
        for name in self._freed:
            values[name] = known(self._workspace.levels[name], name)
        return values, frozenset(computed)

    def _lacking_error(self, lacking: list[str], current: Mapping[str, Number]) -> ModFileError:
        """Explain why the first of these parameters has no value, at the line that is to blame if there is one."""
        first = lacking[0]
        remedy = f"Give {listing(lacking, 40)} a value in the file, or in parameters=."
        for cause in (current.get(first), self._workspace.unknown_source):
            if isinstance(cause, Missing):
                return cause.error(f"parameter {first}", remedy)
        state = "is not a finite real number" if first in current else "has no value"
        return self._outline.model_error(f"Parameter {first} {state}. {remedy}")

    def _build(self, structure: _Structure, values: Mapping[str, float], computed: frozenset[str]) -> Economy:
        """An economy of one block, which holds the whole file."""
        parsed = self._parse(structure.offset)
        ports = self._ports(values, parsed.used)
        statements: list[Statement] = [*parsed.model.equations, *parsed.model.switches]
        for name, equation in parsed.model.calibrations.items():
            statements.append(Calibration(Symbol(name), Eq(equation.left, equation.right)))
        for first, second in structure.pairs:
            correlation = _correlation(first, second, dict(structure.held).get((first, second)))
            statements.append(Correlation(Symbol(first), Symbol(second), correlation))

        tolerance = TOLERANCE if structure.checked else math.inf
        closed_form = None
        if self._function:
            closed_form = ClosedForm(self._function, computed, tolerance, "the steady_state function")
        elif structure.code:
            closed_form = ClosedForm(structure.code, computed, tolerance, structure.code.source)
        elif parsed.script:
            closed_form = ClosedForm(parsed.script, computed, tolerance, "the steady_state_model block")
        block = ModBlock(ports, statements, closed_form, dict(values))
        original_names = {name: self.public(name) for name in ports if self.public(name) != name}
        return Economy(
            model=block.rename(**original_names),
            name=Path(self._outline.source.path).stem,
            observables=map(self.public, self._outline.lists["varobs"]),
        )

    def _ports(self, parameters: Iterable[str], used: set[str]) -> dict[str, Port]:
        """A port for each variable, shock and parameter."""
        ports: dict[str, Port] = {}
        for name in self._variables:
            unit = self._outline.names[name].attributes.get("unit")
            ports[name] = Output(0.0, unit=str(unit) if unit in UNITS else "level", **self._labels(name))
        for name in self._outline.of_kind("shock"):
            ports[name] = Shock(std=std_name(name), **self._labels(name))
        for name in parameters:
            if name not in self._outline.names:
                ports[name] = Parameter(at_least=0) if name.startswith("stderr_") else Parameter()
            elif name in used or self._function or self._source:
                ports[name] = Parameter(**self._labels(name))
            else:
                ports[name] = IdleParameter(reason=_IDLE, **self._labels(name))
        return ports

    def _labels(self, name: str) -> dict[str, Any]:
        """A declaration's TeX and long name, as arguments of a port."""
        declared = self._outline.names[name]
        return {"tex": plain_math(declared.tex), "doc": str(declared.attributes.get("long_name", ""))}


def _correlation(first: str, second: str, held_at: float | None) -> Expr:
    """The correlation of two shocks: a parameter, or what it implies if the covariance is held at a scale."""
    given = Symbol(correlation_name(first, second))
    if held_at is None:
        return given
    scale = Symbol(std_name(first)) * Symbol(std_name(second))
    return sympy.Piecewise((given * held_at / scale, scale > 0), (0, True))
