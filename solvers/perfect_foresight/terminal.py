"""The first-order rule that closes the horizon, and whether the cores are determinate.

Only what is looked ahead to needs a rule. It is that of the first of these systems to have a unique stable solution:

1. The variables with a lead, and all that they depend on.
2. The cores alone, with all else at its steady state. This serves where a backward part explodes or has no slope.
3. The first, and every backward part too. Here the need for, say, debt to stay bounded selects the path of a core.
"""

from dataclasses import replace

import numpy as np

from econblocks.core.errors import SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.solvers.linear import qz
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.rule import LinearRule, linear_rule
from econblocks.solvers.numerics.null_spaces import null_spaces
from econblocks.solvers.perfect_foresight.acceptance import balance
from econblocks.solvers.perfect_foresight.parts import Links, Ordering, Part

# In scaled variables, an entry of the rule below this share of the largest is rounding error.
NEGLIGIBLE = 1e-8
# Levels whose residuals are within this share of their terms are near enough to a steady state to count roots at.
NEARLY_STEADY = 1e-3


def terminal_rule(form: DynamicForm, ordering: Ordering, inputs: list[float]) -> LinearRule | None:
    """The rule at the steady state of `inputs`, with zeros for the variables that need none; or None."""
    jacobian = form.dated_jacobian(inputs)
    backward = ordering.mask(part for part in ordering.parts if len(part.states))
    for mask in (ordering.looked_ahead, ordering.in_cores, ordering.with_ancestors(ordering.looked_ahead | backward)):
        transition = np.zeros((form.size, len(form.states)))
        scale = np.ones(form.size)
        if mask.any():
            system = linearised(form, jacobian, ordering.parts_in(mask))
            rule = None if system is None else _stable_rule(system)
            if rule is None:
                continue
            transition[np.ix_(mask, mask[form.states])] = rule.transition
            scale[mask] = rule.scale
        return LinearRule(form.states, transition, np.zeros((form.size, 0)), scale)
    return None


def links_of(rule: LinearRule, form: DynamicForm, ordering: Ordering) -> Links:
    """Where the rule makes a variable with a lead depend on a state that its equations do not lead to."""
    scaled = np.abs(rule.transition) * rule.scale[rule.states] / rule.scale[:, None]
    is_link = (scaled > NEGLIGIBLE * scaled.max(initial=1.0)) & ~ordering.reaches
    rows, columns = np.nonzero(is_link[form.forward])
    return frozenset(zip(form.forward[rows].tolist(), rule.states[columns].tolist(), strict=True))


def in_order(rule: LinearRule, ordering: Ordering) -> LinearRule:
    """The rule without the rounding errors by which a variable would depend on a later part."""
    return replace(rule, transition=rule.transition * ordering.reaches)


def indeterminate_core(form: DynamicForm, ordering: Ordering, inputs: list[float]) -> Part | None:
    """The first core with too many stable roots, so that many paths lead to the steady state of `inputs`."""
    jacobian = form.dated_jacobian(inputs)
    for core in ordering.cores:
        errors = balance(np.array(core.residuals(inputs)), np.array(core.terms(inputs)))
        is_linear = all(slot >= form.width for slot in core.slopes.slots)
        system = linearised(form, jacobian, [core])
        if system is None or not (is_linear or errors.max() <= NEARLY_STEADY):
            continue
        roots = qz.roots(system)
        if not roots.singular and roots.stable > len(system.states):
            return core
    return None


def linearised(form: DynamicForm, jacobian: np.ndarray, parts: list[Part]) -> Linearisation | None:
    """Some parts to first order, with all other variables fixed; or None if a slope is not finite."""
    equations = sorted(row for part in parts for row in part.equations)
    variables = np.sort(np.concatenate([part.variables for part in parts]))
    slopes = jacobian[equations][:, :, variables]
    if not np.isfinite(slopes).all():
        return None
    magnitudes = np.abs(slopes).max(axis=1)
    balanced = null_spaces(magnitudes, magnitudes)
    row_scale = np.exp2(np.round(np.log2(balanced.row_scales)))
    scale = np.exp2(np.round(np.log2(balanced.column_scales)))
    scaled = row_scale[:, None, None] * slopes * scale
    return Linearisation(
        lag=scaled[:, 0],
        current=scaled[:, 1],
        lead=scaled[:, 2],
        shock=np.zeros((len(variables), 0)),
        states=np.flatnonzero(np.isin(variables, form.states)),
        forward=np.flatnonzero(np.isin(variables, form.forward)),
        scale=scale,
        row_scale=row_scale,
        jacobian=scaled.reshape(len(variables), -1),
    )


def _stable_rule(system: Linearisation) -> LinearRule | None:
    try:
        return linear_rule(system, qz.forward_policy)
    except (qz.NoUniqueSolution, SolutionError):
        return None
