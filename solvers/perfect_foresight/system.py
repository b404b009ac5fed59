"""The path of a whole economy, one part after another.

Given the shocks e, the levels y solve ``f(y[t - 1], y[t], y[t + 1], e[t]) = 0`` for t = 0, ..., T - 1. `parts` puts
the equations in order. Static and backward parts are solved by `recursion`, and cores by `stacked`.

A backward part may settle at another steady state than the one that was found, as an epidemic or a price level does.
Under the first-order terminal condition, the later parts then get the steady state and the rule that go with it.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import HorizonWarning, NonUniqueWarning
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.perfect_foresight.checks.beyond import Beyond
from econblocks.solvers.perfect_foresight.checks.branches import BranchEnd, keep_on_branch
from econblocks.solvers.perfect_foresight.checks.horizon import (
    HORIZON_TOLERANCE,
    horizon_gap,
    settles_elsewhere,
    stray_variable,
)
from econblocks.solvers.perfect_foresight.checks.terminal_error import TerminalError
from econblocks.solvers.perfect_foresight.checks.uniqueness import open_variables, other_regime
from econblocks.solvers.perfect_foresight.messages import Wording, names_of, no_path
from econblocks.solvers.perfect_foresight.parts import Ordering, Part
from econblocks.solvers.perfect_foresight.recursion import solve_by_formulas, solve_by_periods
from econblocks.solvers.perfect_foresight.stacked import Stack
from econblocks.solvers.perfect_foresight.terminal import in_order, indeterminate_core, links_of, terminal_rule
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory, constant_inputs

KINDS_OF_DOUBT = frozenset({HorizonWarning, NonUniqueWarning})


@dataclass
class Found:
    """A trajectory, the terminal condition that it was solved under, and the `doubts` about it as warnings."""

    trajectory: Trajectory
    terminal: Terminal
    doubts: list[tuple[str, type[Warning]]] = field(default_factory=list)

    def tell(self, already_told: Collection[type[Warning]] = ()) -> set[type[Warning]]:
        """Give the first warning of each kind that is not `already_told`, and return all the kinds told so far."""
        told = set(already_told)
        for message, category in self.doubts:
            if category not in told:
                warn_caller(message, category)
                told.add(category)
        return told


class ForesightSystem:
    """A form's equations, with the terminal steady state of `inputs`. It warns if many paths lead there.

    With `first_order`, the first-order rule follows the last period; otherwise the steady state does.
    """

    def __init__(
        self,
        model: Model,
        form: DynamicForm,
        inputs: list[float],
        first_order: bool = False,
        compiled: bool = False,
        wording: Wording | None = None,
    ) -> None:
        self.model = model
        self.form = form
        self._constants = inputs[form.width :]
        self._compiled = compiled
        self._wording = wording or Wording()
        self._ordering = form.derived(Ordering)

        with np.errstate(all="ignore"):
            open_core = None if first_order else indeterminate_core(form, self._ordering, inputs)
            # A core that is indeterminate by itself may be pinned down by a later part. The rule shows which.
            rule = terminal_rule(form, self._ordering, inputs) if first_order or open_core else None
        if rule is not None:
            links = links_of(rule, form, self._ordering)
            if links:
                self._ordering = form.derived(Ordering, links)
            rule = in_order(rule, self._ordering)
        elif first_order:
            warn_caller(
                "The economy has no unique first-order solution, so its perfect-foresight paths may not be unique.",
                NonUniqueWarning,
            )
        elif open_core:
            warn_caller(
                f"The equations for {names_of(form, open_core.variables)} have too many stable roots at the "
                "terminal steady state (indeterminacy). Many paths lead there, and the number of periods picks one. "
                "Check the policy rule and the timing of the variables.",
                NonUniqueWarning,
            )
        self.terminal = Terminal(np.array(inputs[: form.size]), rule if first_order else None)
        self._terminal_errors: dict[tuple[Part, ...], TerminalError | None] = {}

    def solve(
        self,
        initial: np.ndarray,
        shocks: np.ndarray,
        guess: np.ndarray | None = None,
        shown: int | None = None,
        check: bool = True,
    ) -> Found:
        """The path from last period's levels under `shocks` (period, shock). A `guess` is (period, variable).

        If only the first `shown` periods are wanted, what nothing looks ahead to is solved for those alone.
        With `check`, it looks for other paths and tests the horizon.
        """
        ordering = self._ordering
        trajectory = Trajectory.constant(self.terminal.levels, shocks.T.copy(), self._constants)
        trajectory.series[:, 0] = initial
        wanted = trajectory if shown is None else trajectory.window(0, shown)
        found = Found(trajectory, self.terminal)
        with np.errstate(all="ignore"):
            for index, part in enumerate(ordering.parts):
                if not ordering.looked_ahead[part.variables[0]]:
                    self._solve_part(part, wanted, found, guess, check)
                    continue
                self._solve_part(part, trajectory, found, guess, check)
                is_backward = len(part.states) > 0 and part not in ordering.cores
                if is_backward and found.terminal.rule and settles_elsewhere(part, trajectory, found.terminal.levels):
                    self._move_terminal(found, part, ordering.parts[index + 1 :])
                trajectory.series[part.variables, -1] = found.terminal.after(trajectory.series[:, -2])[part.variables]
            if check:
                self._check_horizon(found, wanted.periods, is_replan=guess is not None)
        return found

    def _solve_part(
        self, part: Part, trajectory: Trajectory, found: Found, guess: np.ndarray | None, check: bool
    ) -> None:
        is_core = part in self._ordering.cores
        if not is_core and solve_by_formulas(part, trajectory):
            return
        stack = Stack.of(part, trajectory, found.terminal, self._compiled)
        start = None if guess is None else guess[: trajectory.periods, part.variables].T
        if is_core:
            attempt = stack.search(start)
            period = 0
        else:
            attempt, period = solve_by_periods(stack, start)
        if not attempt.is_solution:
            raise no_path(self.model, part, attempt, self._wording.first_period + period)
        is_direct = not is_core or attempt.direct_share == 1
        # A terminal that has moved is a steady state only of what is looked ahead to.
        from_steady_state = stack if is_core else replace(stack, terminal=self.terminal)
        # This may change the path, so it does not wait for `check`.
        end = keep_on_branch(from_steady_state, is_core) if is_direct else None
        if not check:
            return
        if end is not None:
            self._doubt_branch(part, end, found)
        if not is_direct:
            message = (
                f"The path that grows out of the steady state could be followed only to {attempt.direct_share:.0%} of "
                "the shocks and the initial gap. This one solves the equations, but may be one of several."
            )
            found.doubts.append((message, NonUniqueWarning))
        # A guess is an earlier path, which was probed. Doing so at each surprise would slow simulations by a quarter.
        if guess is None or attempt.singular:
            self._doubt_if_singular(stack, found)
        self._doubt_if_other_regime(stack, found)

    def _doubt_branch(self, part: Part, end: BranchEnd, found: Found) -> None:
        message = (
            f"In period {self._wording.first_period + end.period}, the branch of solutions for "
            f"{names_of(self.form, part.variables)} that grows out of the steady state ends, or meets another, at "
            f"about {end.share:.0%} of the shocks and the initial gap. This path solves the equations, but may be one "
            "of several. Try smaller shocks, or write the equations so that they say which root holds."
        )
        found.doubts.append((message, NonUniqueWarning))

    def _doubt_if_singular(self, stack: Stack, found: Found) -> None:
        rows = open_variables(stack)
        if len(rows):
            message = (
                "The stacked equations are singular along this path, so it is one solution among many: they leave "
                f"{names_of(self.form, rows)} open. Look for an equation that repeats others, or that drops out."
            )
            found.doubts.append((message, NonUniqueWarning))

    def _doubt_if_other_regime(self, stack: Stack, found: Found) -> None:
        regime = other_regime(stack)
        if regime is not None:
            row, period = regime
            message = (
                f"This path is one solution among several: on another, {self.model.describe(self.form.equations[row])} "
                f"takes the other side of its kink or step in period {self._wording.first_period + period}. "
                "Rewrite it so that only one side can hold."
            )
            found.doubts.append((message, NonUniqueWarning))

    def _move_terminal(self, found: Found, settled: Part, later: list[Part]) -> None:
        """Aim at the steady state in which a part stays where it ends. If there is none, the horizon's test tells."""
        form = self.form
        ordering = self._ordering
        series = found.trajectory.series
        steady_state = Trajectory.constant(found.terminal.levels, np.zeros((len(form.shocks), 1)), self._constants)
        steady_state.series[settled.variables] = series[settled.variables, -2:-1]
        later = [part for part in later if ordering.looked_ahead[part.variables[0]]]
        for part in later:
            stack = Stack.of(part.static, steady_state, Terminal(found.terminal.levels), compiled=False)
            if not stack.search().is_solution:
                return

        levels = steady_state.path[:, 0].copy()
        inputs = constant_inputs(levels, len(form.shocks), self._constants)
        rule = terminal_rule(form, ordering, inputs)
        if rule is None or links_of(rule, form, ordering):
            message = (
                f"The path takes {names_of(form, settled.variables)} to another steady state, at which the "
                "economy has no unique first-order solution. So the path may not be unique."
            )
            found.doubts.append((message, NonUniqueWarning))
        found.terminal = Terminal(levels, None if rule is None else in_order(rule, ordering))
        for part in later:
            series[part.variables, 1:] = levels[part.variables, None]

    def _check_horizon(self, found: Found, shown: int, is_replan: bool) -> None:
        """Doubt a path that owes too much to its terminal condition."""
        form = self.form
        ordering = self._ordering
        trajectory = found.trajectory
        # Outside the cores, each lead carries an error of the terminal condition back by one period only.
        shows_the_end = shown + len(form.forward) > trajectory.periods
        parts = ordering.parts_in(ordering.looked_ahead if shows_the_end else ordering.behind_cores)
        gap, row = horizon_gap(form, parts, trajectory, found.terminal)
        if gap <= HORIZON_TOLERANCE:
            self._doubt_if_late_regime(found)
            error = self._terminal_error(parts, found.terminal)
            # A first plan is always followed on. Later ones are only if gaps of this size could add up.
            if error is not None and (not is_replan or gap * error.periods > HORIZON_TOLERANCE):
                self._doubt_if_gaps_add_up(found, error, shown)
            return
        advice = "Raise periods."
        stray = stray_variable(parts, trajectory, found.terminal.levels)
        if stray is not None:
            advice = (
                f"What looks ahead takes {names_of(form, [stray])} to end at {found.terminal.levels[stray]:.6g}, "
                f"but it is at {trajectory.path[stray, -1]:.6g} and not on its way there. {self._wording.if_stray}"
            )
        message = (
            f"The horizon of {trajectory.periods} periods is too short: just after it, "
            f"{self.model.describe(form.equations[row])} still misses by {gap:.2g} of its terms' largest move. {advice}"
        )
        found.doubts.append((message, HorizonWarning))

    def _terminal_error(self, parts: list[Part], terminal: Terminal) -> TerminalError | None:
        if terminal is not self.terminal:
            return TerminalError.of(self.form, parts, terminal, self._constants)
        key = tuple(parts)
        if key not in self._terminal_errors:
            self._terminal_errors[key] = TerminalError.of(self.form, parts, terminal, self._constants)
        return self._terminal_errors[key]

    def _doubt_if_gaps_add_up(self, found: Found, error: TerminalError, shown: int) -> None:
        share, row = error.largest(found.trajectory, shown)
        if share <= HORIZON_TOLERANCE:
            return
        message = (
            f"The horizon of {found.trajectory.periods} periods is too short: the economy is still far from its steady "
            "state there, and the errors of the first-order rule that follows add up. Within the first "
            f"{shown} periods, {names_of(self.form, [row])} is off by roughly {share:.2g} of its largest move. "
            "Raise periods."
        )
        found.doubts.append((message, HorizonWarning))

    def _doubt_if_late_regime(self, found: Found) -> None:
        late = self.form.derived(Beyond, self._ordering).late_regime(found.trajectory, found.terminal)
        if late is None:
            return
        offset = self._wording.first_period
        message = (
            f"The horizon of {found.trajectory.periods} periods is too short: after it, in period "
            f"{offset + late.first}, {self.model.describe(self.form.equations[late.row])} is on the other side of its "
            "kink or step than in the terminal steady state, and the path does not foresee that. "
            f"Raise periods well above {offset + late.last}."
        )
        found.doubts.append((message, HorizonWarning))
