"""A file's perfect-foresight problem, solved from any initial condition."""

import math
from collections.abc import Mapping

import numpy as np

from econblocks.core.economy import Economy, first_guess
from econblocks.core.errors import HorizonWarning, IgnoredKinkWarning, ModFileWarning, SteadyStateError, listing
from econblocks.core.language.symbols import symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.deterministic.boundaries import Boundary
from econblocks.dynare.commands.deterministic.experiment import known_levels
from econblocks.dynare.commands.deterministic.forms import deterministic_form, differentiated
from econblocks.dynare.commands.deterministic.linear import linear_path
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.assembly import TOLERANCE
from econblocks.dynare.reading.script import Script
from econblocks.dynare.reading.workspace import Number, known
from econblocks.solvers.perfect_foresight.messages import Wording, names_of
from econblocks.solvers.perfect_foresight.system import ForesightSystem
from econblocks.solvers.perfect_foresight.trajectory import Trajectory
from econblocks.solvers.steady.solve import steady_point

# The values of solve_algo that are complementarity solvers, and the stack_solve_algo under which they are used.
_COMPLEMENTARITY_ALGORITHMS = (10, 11)
_BY_SOLVE_ALGO = 7
# A bound counts as crossed beyond this share of the variable's largest size.
_CROSSED = 1e-9
_WORDING = Wording(first_period=1, if_stray="Give its final value in endval, or raise periods.")
_SAME_VALUE = 1e-8


def obeys_tags(session: Session, stack_solve_algo: float, solve_algo: float) -> bool:
    """Whether ``mcp`` tags count."""
    return session.flag("lmmcp") or (stack_solve_algo == _BY_SOLVE_ALGO and solve_algo in _COMPLEMENTARITY_ALGORITHMS)


def settle_if_given(session: Session) -> Economy:
    """Take the levels from ``steady_state_model`` or a steady-state file, if there is one. No other is searched for."""
    script = session.script
    economy = script.economy(with_shocks=False)
    if not economy.model.closed_forms:
        return economy
    before = dict(script.workspace.parameters)
    try:
        script.settle(economy, steady_point(economy))
    except SteadyStateError as error:
        # Dynare takes the values as a terminal condition, whether or not they are a steady state.
        was_checked = script.assembler.checked
        script.assembler.checked = False
        try:
            unchecked = script.economy(with_shocks=False)
        finally:
            script.assembler.checked = was_checked
        script.settle(unchecked, steady_point(unchecked))
        warn_caller(
            f"{session.command.place}: as in Dynare, the path ends at values that are no steady state. {error}",
            ModFileWarning,
        )
    _restore_parameters(session, before)
    return economy


def _restore_parameters(session: Session, before: Mapping[str, Number]) -> None:
    """Dynare takes the levels here, but not the parameters that come with them. Those that had no value need one."""
    parameters = session.script.workspace.parameters
    moved = []
    for name, old in before.items():
        new = parameters[name]
        if isinstance(old, float) and isinstance(new, float) and math.isfinite(old):
            parameters[name] = old
            if not math.isclose(old, new, rel_tol=_SAME_VALUE, abs_tol=0):
                moved.append(f"{name} = {old:.6g} (not {new:.6g})")
    if moved:
        session.warn(
            f"As in Dynare, the path keeps {listing(moved)}, but its steady state is computed with the new value. "
            "To use that throughout, put steady before this command."
        )


class Problem:
    """The equations at the file's current parameters. Its shocks count from `final_shocks`, by default their levels.

    `steady_state` has the current levels, which ``STEADY_STATE`` reads and ``linear_approximation`` expands around.
    """

    def __init__(self, session: Session, uses_tags: bool, final_shocks: np.ndarray | None = None) -> None:
        script = session.script
        self._place = session.command.place
        self._uses_tags = uses_tags
        self._is_linearised = session.flag("linear_approximation")
        self._is_differentiated = bool(differentiated(script))
        shock_levels = {}
        if final_shocks is not None and np.isfinite(final_shocks).all() and not self._is_linearised:
            shock_levels = dict(zip(script.outline.of_kind("shock"), final_shocks.tolist(), strict=True))
        self.economy = _economy_at(script, shock_levels)
        self.steady_state = known_levels(script, {**script.workspace.levels, **shock_levels})
        self.form = deterministic_form(script, self.economy.model, uses_tags)
        self._parameters = _parameters(script, self.economy, self.steady_state)
        levels = [self.steady_state[name] for name in self.economy.variables]
        self._inputs = self.form.steady_inputs([*levels, *self._parameters.values()])
        self._systems: dict[bytes, ForesightSystem] = {}
        self._told: set[type[Warning]] = set()
        if self._is_linearised:
            self._check_linearisation(is_checked=script.assembler.checked)

    def condition(self, levels: Mapping[str, float], boundary: Boundary) -> np.ndarray:
        """All variables of the form at one end of the path."""
        declared = [levels[name] for name in self.economy.variables]
        return np.concatenate([declared, boundary.auxiliaries(self.form, self._parameters, self.steady_state)])

    def solve(
        self, initial: np.ndarray, terminal: np.ndarray, shocks: np.ndarray, guess: np.ndarray | None
    ) -> np.ndarray:
        """The path (period, variable) under these levels of the `shocks`. Each kind of warning is given once."""
        form = self.form
        self._require_finite(initial, form.states, "initial")
        self._require_finite(terminal, form.forward, "terminal")
        if not np.isfinite(shocks).all():
            period, column = np.argwhere(~np.isfinite(shocks))[0]
            raise self._place.error(f"{form.shocks[column]} has no finite value in period {period + 1}.")
        # No equation reads the other values.
        terminal = np.where(np.isfinite(terminal), terminal, 0.0)
        initial = np.where(np.isfinite(initial), initial, terminal)
        deviations = shocks - [self.steady_state[name] for name in form.shocks]
        if self._is_linearised:
            is_checked = not self._is_differentiated and HorizonWarning not in self._told
            self._told.add(HorizonWarning)
            path = linear_path(form, self._inputs, initial, terminal, deviations, is_checked)
            series = np.vstack([initial, path, terminal]).T
            self._warn_of_ignored_constraints(Trajectory(series, deviations.T, self._inputs[form.width :]))
            return path

        if self._is_differentiated:
            # The levels end where they may, so the checks need to learn where that is.
            guess = self._system(terminal).solve(initial, deviations, guess, check=False).trajectory.path.T
            is_free = ~np.isin(np.arange(form.size), form.forward)
            terminal = np.where(is_free, guess[-1], terminal)
        found = self._system(terminal).solve(initial, deviations, guess)
        self._told = found.tell(self._told)
        self._warn_of_ignored_constraints(found.trajectory)
        return found.trajectory.path.T

    def _system(self, terminal: np.ndarray) -> ForesightSystem:
        key = terminal.tobytes()
        if key not in self._systems:
            inputs = terminal.tolist() * 3 + self._inputs[3 * self.form.size :]
            self._systems[key] = ForesightSystem(self.economy.model, self.form, inputs, wording=_WORDING)
        return self._systems[key]

    def _require_finite(self, levels: np.ndarray, rows: np.ndarray, end: str) -> None:
        lacking = rows[~np.isfinite(levels[rows])]
        if len(lacking):
            raise self._place.error(
                f"The {end} condition has no finite value for {names_of(self.form, lacking)}. It must cover every "
                "lead and lag of the model."
            )

    def _check_linearisation(self, is_checked: bool) -> None:
        form = self.form
        if self._uses_tags:
            raise self._place.error("linear_approximation cannot be combined with lmmcp. Remove one of them.")
        residuals = np.abs(form.residuals(self._inputs))
        if is_checked and not (residuals <= TOLERANCE).all():
            equation = self.economy.model.describe(form.equations[int(np.argmax(residuals))])
            raise self._place.error(
                f"linear_approximation expands around the steady state, but at the current values {equation} misses "
                f"by {residuals.max():.2g}. Put steady; after the last initval or endval block."
            )
        if not (len(form.states) and len(form.forward)):
            warn_caller(
                f"{self._place}: the path is that of the linearised model. Dynare 5.3 ignores linear_approximation "
                "unless the model has both leads and lags.",
                ModFileWarning,
            )

    def _warn_of_ignored_constraints(self, trajectory: Trajectory) -> None:
        """Dynare passes over mcp tags without lmmcp, and over OccBin's constraints. Say so if the path crosses one."""
        if IgnoredKinkWarning in self._told:
            return
        form = self.form
        model = self.economy.model
        crossings = {}
        for equation in model.dynamic_equations:
            if equation.bound and not self._uses_tags:
                variable, sign, limit = equation.bound
                levels = trajectory.path[form.index[variable]]
                problem = f"the bound on {variable} in an mcp tag. Add the option lmmcp to impose it"
                crossings[problem] = sign * (limit - levels) > _CROSSED * np.abs(levels).max()
        for switch in model.switches:
            if not any(symbol.lead for symbol in symbols_in(switch.binds)):
                binds = Program(form.tape, [Lowering(form.tape, form.leaf)(switch.binds)])
                problem = f"the constraint {switch.name}. Use occbin_solver, or write it with max or min"
                crossings[problem] = trajectory.evaluate(binds)[0] > 0
        for problem, is_crossed in crossings.items():
            if is_crossed.any():
                warn_caller(f"From period {np.argmax(is_crossed) + 1}, the path ignores {problem}.", IgnoredKinkWarning)
                self._told.add(IgnoredKinkWarning)


def _economy_at(script: Script, shock_levels: Mapping[str, float]) -> Economy:
    """The economy whose shocks rest at these levels, as the solver takes them to do after the last period."""
    levels = script.workspace.levels
    current = {name: levels[name] for name in shock_levels}
    levels.update(shock_levels)
    try:
        return script.economy(with_shocks=False)
    finally:
        levels.update(current)


def _parameters(script: Script, economy: Economy, steady_state: Mapping[str, float]) -> dict[str, float]:
    """The parameters at the last steady state, which may have computed or calibrated some of them."""
    model = economy.model
    given = first_guess(economy)[len(model.variables) :]
    in_file = {script.assembler.public(name): value for name, value in script.workspace.parameters.items()}
    values = {}
    for name, value in zip(model.parameters, given, strict=True):
        values[name] = known(in_file[name], name) if name in model.computed else steady_state.get(name, value)
    return values
