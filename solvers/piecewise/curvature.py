"""What linearising at the steady state does to a kink in curved surroundings.

A curved *condition*, as in ``max(exp(z) - 1.6, 0)``, may be met on a path on which its linearisation is not. So the
true distances are evaluated along the path. They always differ by terms of second order, and only a sizeable miss
counts.

An equation may also be curved in the kink's *value* k, as ``max(z - 0.02, 0)**2`` is. The other regime is linearised
at the value that its argument has in the steady state, which k never takes. That is far off if the equation's slope by
k changes much between there and the kink.

A kink or step may also multiply something that moves, as in ``z * max(z - 0.02, 0)``. What the switch adds to the
equation, D = f(other regime) - f(steady regime), is then curved itself. Along the path, the remainder of its expansion
is compared with the largest of the terms that the expansion keeps.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.solvers.constraints import kinks_of
from econblocks.solvers.constraints.subgraphs import slots_read, substituted
from econblocks.solvers.constraints.switching import TIE, KinksAtRest
from econblocks.solvers.piecewise.regimes import Regimes

# A linearised distance is blind to a switch if it still has this share of its value at rest.
BLIND_SHARE = 0.5
# Otherwise a path must pass the kink by this share of the distance at rest: the first if it never changes that regime,
# and the second if it only does so in too few periods.
MISSED_SPELL = 0.01
MISSED_PERIOD = 0.1
# The share by which an equation's slope by k may change.
SLOPE_CHANGE = 0.5
# The remainder may be this share of the largest term that is kept.
REMAINDER = 0.25


def is_sizeable_miss(true: np.ndarray, linear: np.ndarray, switches: np.ndarray, steady: KinksAtRest) -> np.ndarray:
    """Where it would matter that a kink is passed in truth. All are (path, period, kink).

    `true` and `linear` are the distances in the steady state's regime, and `switches` is where the path leaves it.
    """
    with np.errstate(all="ignore"):
        is_blind = ~steady.is_tied & ~(linear / steady.distance < BLIND_SHARE)
        # A kink on which the steady state lies has no distance at rest, so the path's own largest one stands in.
        largest = np.fmax.reduce(np.abs(true), axis=1, keepdims=True, initial=0.0)
        unit = np.where(steady.is_tied, largest, np.abs(steady.distance))
        overshoot = np.minimum(np.abs(true), np.abs(true - linear))
    share = np.where(switches.any(axis=1, keepdims=True), MISSED_PERIOD, MISSED_SPELL)
    return is_blind | (overshoot > share * unit)


class CurvedValues:
    """The equations of a form that are curved in the value of a max or min. `free_slot` is an input that none reads."""

    def __init__(self, form: DynamicForm, free_slot: int) -> None:
        tape = form.tape
        value = tape.input(free_slot)
        self._cases: list[tuple[int, bool]] = []
        outputs = []
        kinks = kinks_of(form)
        under = {row: set(tape.needed_by([form.residual_nodes[row]])) for row in set(form.kinks[0])}
        for index, (node, kink) in enumerate(kinks.nodes.items()):
            for row in (row for row, nodes in under.items() if node in nodes):
                (residual,) = substituted(tape, [form.residual_nodes[row]], {node: value})
                slope = tape.gradient(residual, [free_slot]).get(free_slot, tape.zero)
                curvature = tape.gradient(slope, [free_slot]).get(free_slot, tape.zero)
                change = tape.apply(Op.MULTIPLY, curvature, kink.gap)
                for binds, argument in ((False, kink.slack), (True, kink.binding)):
                    # At a constant argument, the equation is linearised at the very value that k takes.
                    moves = any(slot < form.width for slot in slots_read(tape, [argument]))
                    if moves and change != tape.zero:
                        self._cases.append((index, binds))
                        outputs += substituted(tape, [slope, change], {value: argument})
        self._slopes_and_changes = Program(tape, outputs)

    def far_off(self, steady_inputs: list[float], steady: KinksAtRest) -> np.ndarray:
        """A mask of the kinks whose other regime is badly linearised."""
        is_far_off = np.zeros(len(steady.binds), dtype=bool)
        values = np.reshape(self._slopes_and_changes(steady_inputs), (-1, 2))
        for (index, binds), (slope, change) in zip(self._cases, values, strict=True):
            if binds != steady.binds[index] and not steady.is_tied[index]:
                is_far_off[index] |= abs(change) > SLOPE_CHANGE * abs(slope)
        return is_far_off


class CurvedSwitches:
    """The equations that hold a kink or a step, exactly and in any regime. They read the dated inputs in `slots`."""

    def __init__(self, form: DynamicForm, regimes: Regimes) -> None:
        kinks = regimes.switching.kinks.nodes
        under = [set(form.tape.needed_by([residual])) for residual in form.residual_nodes]
        self._rows = [row for row, nodes in enumerate(under) if not nodes.isdisjoint(kinks)]
        self._holds = np.array([[node in under[row] for node in kinks] for row in self._rows])
        residuals = regimes.switching.with_flags([form.residual_nodes[row] for row in self._rows])
        self._residuals = Program(form.tape, residuals)
        self._regimes = regimes
        self.slots = [slot for slot in self._residuals.slots if slot < form.width]

    def far_off(
        self,
        inputs: list[float],
        deviations: Mapping[int, np.ndarray],
        path_regimes: np.ndarray,
        steady_regime: np.ndarray,
    ) -> np.ndarray:
        """A mask of the kinks whose switch is badly linearised.

        `inputs` are the steady state's, without flags. `deviations` are (case) by slot, and `path_regimes` are (case,
        constraint).
        """
        first_kink = self._regimes.switch_count
        moves = np.array([deviations[slot] for slot in self.slots])
        levels = np.abs([inputs[slot] for slot in self.slots])
        remainders = np.zeros(self._holds.shape)
        kept = np.zeros(self._holds.shape)
        for regime in np.unique(path_regimes, axis=0):
            cases = moves[:, (path_regimes == regime).all(axis=1)]
            unswitched = np.concatenate([regime[:first_kink], steady_regime[first_kink:]])
            error, slopes, constant = self._expansion(inputs, cases, regime)
            steady_error, steady_slopes, steady_constant = self._expansion(inputs, cases, unswitched)
            # Curvature that the switch removes, as a constant floor does, is no error of the other regime.
            remainder = np.fmax.reduce(np.minimum(np.abs(error), np.abs(error - steady_error)), axis=1, initial=0.0)
            largest_moves = np.abs(cases).max(axis=1)
            rounding = TIE * (np.abs(slopes) @ (levels + largest_moves) + np.abs(constant))
            terms = (np.abs(slopes - steady_slopes) * largest_moves).max(axis=1)
            terms = np.maximum(terms, np.abs(constant - steady_constant))
            switched = self._holds & (regime != steady_regime)[first_kink:]
            remainders = np.fmax(remainders, switched * (remainder - rounding)[:, None])
            kept = np.fmax(kept, switched * terms[:, None])
        return np.asarray((remainders > REMAINDER * kept).any(axis=0))

    def _expansion(
        self, inputs: list[float], moves: np.ndarray, regime: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A regime's expansion: its error (equation, case) at `moves` (slot, case), its slopes and its constant."""
        linear = self._regimes.linearised(inputs, regime).equations
        slopes = np.hstack([linear.lag, linear.current, linear.lead, linear.shock])[np.ix_(self._rows, self.slots)]
        constant = linear.constant[self._rows]
        moved: list[Any] = [*inputs, *regime.astype(float).tolist()]
        for slot, move in zip(self.slots, moves, strict=True):
            moved[slot] = moved[slot] + move
        exact = self._residuals.on_arrays(moved, moves.shape[1])
        return exact - constant[:, None] - slopes @ moves, slopes, constant
