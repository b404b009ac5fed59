"""A permanent change: which parameters keep the old economy's values, and where the path starts.

A parameter that a target frees, or that a .mod file's ``steady_state_model`` derives from variables, stands for tastes
or technology. It is *held* at its old value, unless its own target is what changed.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy, first_guess, guessed_variables
from econblocks.core.errors import EconblocksWarning, NonUniqueWarning, SteadyStateError, listing
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.perfect_foresight.acceptance import natural_sizes
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.past import (
    constant_levels,
    exogenous_levels,
    form_with_lags,
    lagged_constants,
    level_parameters,
)
from econblocks.solvers.perfect_foresight.stacked import Stack
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.open_levels import settle_open_levels
from econblocks.solvers.steady.solve import steady_point
from econblocks.solvers.steady.stages import Effort, solve_stages

# Two values are the same within this share, which is the accuracy of a steady state.
SAME = 1e-9
SMALLEST_INCREMENT = 1e-3
# A variable has left its level if it moves by this share of its natural size.
MOVED = 1e-7


@runtime_checkable
class _Script(Protocol):
    """A closed form that shows its formulas."""

    assignments: list[tuple[str, Expr]]


class PermanentChange:
    """From the steady state of the `old` economy to that of the `new` one, whose own steady state is `point`."""

    def __init__(self, old: Economy, new: Economy, point: list[float]) -> None:
        self._old = old
        self._new = new
        self._before = _folded_defaults(old.model) | dict(zip(old.model.names, steady_point(old), strict=True))
        self._before |= exogenous_levels(old.model, self._before)
        self._after = dict(zip(new.model.names, point, strict=True))
        self._in_equations = {symbol.label for equation in new.model.dynamic_equations for symbol in equation.symbols}

    def calibrated(self) -> list[str]:
        """The new economy's parameters that either economy's steady state sets, and that the old one has too."""
        models = (self._old.model, self._new.model)
        names = {name for model in models for name in (*model.targets, *model.computed)}
        return [name for name in self._new.model.parameters if name in names and name in self._old.model.parameters]

    def held(self, recalibrate: Collection[str] | None) -> dict[str, float]:
        """The old values to keep: of all but those in `recalibrate`, or for None of all that were not asked to move."""
        model = self._new.model
        names = self.calibrated()
        if recalibrate is None:
            moving = {name for name in names if name not in model.computed and self._is_asked_to_move(name)}
            recalibrate = moving | self._computed_that_move([name for name in names if name in model.computed])
        return {name: self._before[name] for name in names if name not in recalibrate}

    def moved(self, model: Model, point: list[float]) -> list[str]:
        """The calibrated parameters whose values at the end of the path, in `point`, are not the old ones."""
        return self._differing(self.calibrated(), dict(zip(model.names, point, strict=True)))

    def dated_form(self, model: Model, point: list[float]) -> DynamicForm | None:
        """A form in which lags of changed parameters can have their old values; None if the equations read none."""
        values = _folded_defaults(model) | dict(zip(model.names, point, strict=True))
        names = self._differing(model.derived(lagged_constants), values)
        folded = [name for name in names if name not in model.parameters]
        if folded:
            warn_caller(
                f"The equations read {listing(folded)} with a lag, but the new economy leaves that at its default, "
                "which the path takes to hold before period 0 too. To start from the old value, give the new one "
                "in with_parameters.",
                EconblocksWarning,
            )
        parameters = tuple(name for name in names if name in model.parameters)
        return model.derived(form_with_lags, parameters) if parameters else None

    def _differing(self, names: list[str], values: Mapping[str, float]) -> list[str]:
        shared = [name for name in names if name in self._before and name in values]
        return [name for name in shared if not math.isclose(self._before[name], values[name], rel_tol=SAME)]

    def _changed(self, name: str) -> bool:
        return name in self._before and not math.isclose(self._before[name], self._after[name], rel_tol=SAME)

    def _is_target_value(self, name: str) -> bool:
        """Whether a name is a parameter that only the steady state reads."""
        return name in self._new.model.settable_parameters and name not in self._in_equations

    def _is_asked_to_move(self, name: str) -> bool:
        old_model = self._old.model
        target = self._new.model.targets.get(name)
        if target is None:
            # Only the old economy calibrates it. The value that the old one set aside is not a choice.
            return self._after[name] != first_guess(self._old)[old_model.slot[name]]
        values = {symbol.label for symbol in target.symbols if self._is_target_value(symbol.label)}
        values |= {target.name} & set(self._new.model.settable_parameters)
        if any(map(self._changed, values)):
            return True
        old_target = old_model.targets.get(name)
        if old_target is not None and (old_target.left, old_target.right) == (target.left, target.right):
            return False
        return _misses(target, self._before | {value: self._after[value] for value in values})

    def _computed_that_move(self, names: list[str]) -> set[str]:
        """Those that closed forms define from parameters alone, or directly from a target value that changed."""
        model = self._new.model
        variables = model.variables.keys()
        changed = {name for name in model.parameters if self._is_target_value(name) and self._changed(name)}
        sources = _sources(model, self._in_equations)
        defined: set[str] = set()
        moving: set[str] = set()
        unclear = set(names) - sources.keys()
        for name in [name for name in sources if name in names]:
            reads_held = any(source in names and source not in moving for source in sources[name] - {name})
            if not (sources[name] & variables or reads_held):
                defined.add(name)
            if name in defined or sources[name] & changed:
                moving.add(name)

        # A changed value that sets a variable, as in h = h_bar, is the target of some parameter; but of which?
        claimed = {source for name in moving for source in sources[name]}
        for variable in variables & sources.keys():
            is_another_number = sources[variable].isdisjoint(model.slot) and self._changed(variable)
            if is_another_number or sources[variable] & (changed - claimed):
                unclear |= set(names) - moving
        # A changed value that defines one parameter need not be the target of another that reads it.
        defining = {source for name in defined & self._in_equations for source in sources[name]}
        unclear |= {name for name in moving - defined if sources[name] & changed <= defining}
        for name in defined & self._in_equations:
            if self._changed(name) and self._may_hit_a_target(name, sources):
                unclear.add(name)

        told = [name for name in names if name in unclear and name in self._in_equations and self._changed(name)]
        if told:
            warn_caller(
                f"The permanent change also moves {listing(told)}, which {model.computed[told[0]]} sets. Name the "
                "parameters that should move in recalibrate=[...]; the others then keep their old values.",
                EconblocksWarning,
            )
        return moving | unclear

    def _may_hit_a_target(self, name: str, sources: Mapping[str, set[str]]) -> bool:
        """Whether a formula in parameters alone may be a calibration, and not a definition."""
        model = self._new.model
        causes = {source for source in sources[name] if source in model.parameters and self._changed(source)}
        if not causes & self._in_equations:
            return False  # It is how the change enters the equations.
        # A number that only the steady state reads, and that variables are built on too, may be a target ratio.
        behind_variables = {source for variable in model.variables for source in sources.get(variable, ())}
        numbers = (sources[name] & behind_variables) - self._in_equations - causes
        return bool(numbers) or self._pins_a_variable(name)

    def _pins_a_variable(self, name: str) -> bool:
        """Whether some variable stays at its old level only because this parameter moves."""
        model = self._new.model
        unchanged = [row for row, variable in enumerate(model.variables) if not self._changed(variable)]
        if not unchanged:
            return False
        point = list(self._after.values())
        try:
            holding, _ = _steady_point_holding(model, point, {name: self._before[name]})
        except SteadyStateError:
            return True
        form = model.dynamic
        inputs = form.steady_inputs(point)
        levels = np.array(inputs[: form.size])
        steady_state = Trajectory.constant(levels, np.zeros((len(form.shocks), 1)), inputs[form.width :])
        with np.errstate(all="ignore"):
            sizes = natural_sizes(Part(form, range(form.size), range(form.size)), steady_state, levels)
        return any(abs(holding[row] - point[row]) > MOVED * sizes[row] for row in unchanged)

    def economy_with(self, held: Mapping[str, float]) -> tuple[Economy, list[float]] | None:
        """The new economy with these parameters held, and its steady state; None if that changes nothing."""
        if not any(map(self._changed, held)):
            return None
        economy = self._new
        computed = {name: value for name, value in held.items() if name in economy.model.computed}
        released = {name: None for name in held if name in economy.model.targets}
        if released:
            economy = economy.calibrate(**released)
        economy = economy.with_parameters({name: value for name, value in held.items() if name not in computed})
        economy = economy.with_guesses({name: self._after[name] for name in economy.variables})
        try:
            point = steady_point(economy)
            if computed:
                point, remark = _steady_point_holding(economy.model, point, computed)
                if remark:
                    warn_caller(remark, NonUniqueWarning)
        except SteadyStateError as error:
            raise SteadyStateError(
                f"The permanent change keeps {listing(held)} at the old economy's values. {error} "
                "To let them adjust, pass recalibrate=True."
            ) from error
        return economy, point

    def old_point(self, model: Model, point: list[float]) -> list[float]:
        """A new model's `point`, with the old economy's values wherever it has them."""
        return [self._before.get(name, value) for name, value in zip(model.names, point, strict=True)]

    def has_own_guesses(self) -> bool:
        """Whether the user gave the new economy a guess that the old one does not have."""
        old_guesses = dict(zip(self._old.model.names, first_guess(self._old), strict=True))
        new_guesses = dict(zip(self._new.model.names, first_guess(self._new), strict=True))
        return any(old_guesses.get(name) != new_guesses[name] for name in guessed_variables(self._new))

    def initial_levels(self, model: Model, form: DynamicForm, point: list[float]) -> np.ndarray:
        """The old steady state of all of a new form's variables. `point` is the steady state at the end of the path."""
        old_point = self.old_point(model, point)
        missing = {name for name in model.variables if name not in self._before}
        # A variable that only the new economy has takes the value that its own equation gives in the old steady state.
        while definition := _next_definition(form, missing):
            row, name = definition
            level = _steady_level(form, row, form.index[name], form.steady_inputs(old_point))
            if level is None:
                break
            old_point[model.slot[name]] = level
            missing.remove(name)
        states = [form.variables[row] for row in form.states if form.variables[row] in missing]
        if states:
            warn_caller(
                f"The economy {self._old.name!r} has no {listing(states)}, for which the path starts from the new "
                "steady state. To choose the start yourself, pass levels by name in start=.",
                EconblocksWarning,
            )

        past = dict(zip(model.names, old_point, strict=True))
        final = dict(zip(model.names, point, strict=True))
        past |= {parameter: final[parameter] for parameter in level_parameters(model).values()}
        for shock, new_level in exogenous_levels(model, final).items():
            past[shock] = self._before.get(shock, new_level) - new_level
        return constant_levels(form, past)


def _folded_defaults(model: Model) -> dict[str, float]:
    """The optional inputs that an economy leaves at a number."""
    defaults = {name: port.default for _, name, port in model.declared.unfed_inputs()}
    return {name: float(default) for name, default in defaults.items() if isinstance(default, int | float)}


def _misses(target: Equation, values: Mapping[str, float]) -> bool:
    """Whether a target can be worked out at these values, and fails there."""
    if any(symbol.label not in values for symbol in target.symbols):
        return False
    tape = Tape()
    lower = Lowering(tape, lambda symbol: tape.constant(values[symbol.label]))
    return not math.isclose(tape.constants[lower(target.left)], tape.constants[lower(target.right)], rel_tol=SAME)


def _sources(model: Model, in_equations: Collection[str]) -> dict[str, set[str]]:
    """What closed forms compute each name from, in their order, not looking behind the names that equations hold.

    A temporary name is a source itself, beside its own sources. One that is only a variable's target, as ``ns`` is in
    ``ns = 0.3; n = ns``, stands for that variable in the formulas of parameters.
    """
    sources: dict[str, set[str]] = {}
    for role, closed_form in model.closed_forms.items():
        if not isinstance(closed_form.solve, _Script):
            continue
        names = model.blocks[role].names
        behind: dict[str, set[str]] = {}
        stands_for = {}
        for port, formula in closed_form.solve.assignments:
            name = names.get(port, port)
            direct = [names.get(symbol.label, symbol.label) for symbol in symbols_in(formula)]
            read = set(direct)
            for source in direct:
                if source not in model.variables and source not in in_equations:
                    read |= behind.get(source, set())
            behind[name] = read
            is_target = len(direct) == 1 and direct[0] not in model.slot and read.isdisjoint(in_equations)
            if name in model.variables and is_target:
                stands_for[direct[0]] = name
        for name, read in behind.items():
            if name in model.parameters:
                # What lies behind a target is read through its variable, as if the formula named that.
                targets = read & stands_for.keys()
                hidden = {source for target in targets for source in behind.get(target, ())}
                sources[name] = (read - hidden) | {stands_for[target] for target in targets}
            elif name in model.variables:
                sources[name] = read
    return sources


def _steady_point_holding(model: Model, point: list[float], held: Mapping[str, float]) -> tuple[list[float], str]:
    """Leave the closed forms: move their parameters step by step to the `held` values, solving the static equations.

    The remark that comes with the point says which levels those leave open, if any.
    """
    form = model.static
    starts = {name: point[model.slot[name]] for name in held}
    reached = 0.0
    increment = 1.0
    while reached < 1:
        share = min(1.0, reached + increment)
        trial = list(point)
        for name, value in held.items():
            trial[model.slot[name]] = share * value + (1 - share) * starts[name]
        guesses = Guesses(list(trial), range(len(trial)))
        with np.errstate(all="ignore"):
            outcome = solve_stages(form, form.stages, trial, guesses, Effort.COLD)
            settled = settle_open_levels(model, trial, guesses) if outcome.is_singular else None
        solved = trial if settled is None else settled.point
        if outcome.failed is None and solved is not None:
            point = solved
            reached = share
        else:
            increment /= 2
        if increment < SMALLEST_INCREMENT:
            raise SteadyStateError(f"No steady state was found beyond {reached:.1%} of the way to those.")
    remark = None if settled is None else settled.remark
    return point, remark or ""


def _next_definition(form: DynamicForm, missing: set[str]) -> tuple[int, str] | None:
    """An equation with one missing variable alone on its left side, and no other in it; and that variable."""

    def variables(symbols: Sequence[Symbol]) -> set[str]:
        names = set()
        for symbol in symbols:
            if symbol.label in form.auxiliaries:
                names |= variables(symbols_in(form.auxiliaries[symbol.label]))
            elif symbol.label in form.index:
                names.add(symbol.label)
        return names

    if not missing:
        return None
    for row, equation in enumerate(form.equations[: form.size - len(form.auxiliaries)]):
        left = variables(symbols_in(equation.left))
        if len(left) == 1 and variables(equation.symbols) & missing == left:
            return row, left.pop()
    return None


def _steady_level(form: DynamicForm, row: int, variable: int, inputs: list[float]) -> float | None:
    """The level of one variable at which one equation holds in the steady state, with the others as in `inputs`."""
    name = form.variables[variable]
    own_dates = {name}
    equations = [row]
    # Its far lags and leads move with it.
    for auxiliary, meaning in form.auxiliaries.items():
        if any(symbol.label in own_dates for symbol in symbols_in(meaning)):
            own_dates.add(auxiliary)
            equations.append(form.index[auxiliary])
    part = Part(form, equations, [variable, *equations[1:]]).static
    levels = np.array(inputs[: form.size])
    steady_state = Trajectory.constant(levels, np.zeros((len(form.shocks), 1)), inputs[form.width :])
    with np.errstate(all="ignore"):
        attempt = Stack.of(part, steady_state, Terminal(levels), compiled=False).search()
    return float(attempt.path[0, 0]) if attempt.is_solution else None
