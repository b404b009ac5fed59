"""Saying why a linearised economy fails the conditions of Blanchard and Kahn (1980).

A root r, with the vector v of the variables that it moves, solves

    (lag + r current + r^2 lead) v = 0.

There is one stable solution if the equations are not singular (as they are when every r is a root), if the stable roots
are as many as the states, and if those roots belong to the states (the rank condition). More stable roots give many
solutions, and fewer give none.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.matching import Matching
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NEGLIGIBLE, NoUniqueSolution, forward_policy, roots

# Each trial of another timing is a whole solution, so larger economies get none.
MAX_PROBED_VARIABLES = 300
MAX_TIMING_HINTS = 2
# A message names at most this many variables or equations, and only those with this share of the largest weight.
MAX_NAMED = 4
MIN_SHARE = 0.05
# Singular equations are singular at every r, so any value serves that is unlikely to be a root of their other part.
ARBITRARY_ROOT = 0.6180339887

GENERAL_ADVICE = "Check the timing of these variables (stocks are dated at the end of the period) and the policy rule."


class _Subsystem(NamedTuple):
    """The rows of some equations, and the columns of the variables that they determine."""

    rows: Sequence[int]
    columns: Sequence[int]


def failure_cause(system: Linearisation) -> str:
    """In a few words, why a system that has no unique stable solution has none."""
    found = roots(system)
    if found.singular or found.stable == len(system.states):
        return "singular equations"
    if found.stable > len(system.states):
        return "indeterminacy"
    return "no stable solution"


def explain(model: Model, system: Linearisation, values: Mapping[str, float]) -> str:
    """The verdict, the equations or roots at fault, and advice. `values` holds the steady state and the parameters."""
    found = roots(system)
    if found.singular:
        verdict = "the linearised equations are singular"
        findings = [_dependence(model, system)]
    else:
        verdict = _verdict(unstable=len(found.alpha) - found.stable, needed=len(system.forward))
        findings = list(_offending_roots(model, system))

    advice = model.diagnoses(values)
    if not advice:
        advice = list(islice(_timing_slips(model, system), MAX_TIMING_HINTS))
    if not advice:
        advice = [GENERAL_ADVICE]
    return "\n  ".join([f"Blanchard-Kahn check failed: {verdict}.", *findings, *advice])


def _verdict(unstable: int, needed: int) -> str:
    """What follows from the count of unstable roots."""
    counts = f"{unstable} unstable roots for {needed} forward-looking variables"
    if unstable < needed:
        return f"{counts}, so there are many stable solutions (indeterminacy)"
    if unstable > needed:
        return f"{counts}, so there is no stable solution"
    return f"there are {counts}, but they belong to other variables (the rank condition)"


def _dependence(model: Model, system: Linearisation) -> str:
    """Name the equations and the variables in the left and the right null vector of a singular system."""
    matrix = _matrix_at(system, ARBITRARY_ROOT)
    left, _, right = np.linalg.svd(matrix)
    # An equation weighs by its largest term and a variable by its move, both beside the variables' sizes.
    relative_sizes = system.sizes / system.scale
    largest_terms = (np.abs(matrix) * relative_sizes).max(axis=1)
    rows = _heaviest(_without_rounding(left[:, -1]) * np.where(largest_terms > 0, largest_terms, 1.0))
    columns = _heaviest(_without_rounding(right[-1]) / relative_sizes)
    equations = listing(model.describe(model.dynamic.equations[row]) for row in rows)
    variables = listing(_describe(model, column) for column in columns)
    return f"Redundant to first order: {equations}. Left undetermined: {variables}."


def _offending_roots(model: Model, system: Linearisation) -> Iterator[str]:
    """For each subsystem that fails, describe the root that is nearest to making its count right."""
    for rows, columns in _failing_subsystems(model, system):
        part = _part(system, rows, columns)
        if not _miscounts(part):
            continue
        found = roots(part)
        if found.stable > len(part.states):
            root = found.values[found.stable - 1]  # The largest stable root.
            side = "above"
        else:
            root = found.values[found.stable]  # The smallest unstable root.
            side = "below"

        _, _, right = np.linalg.svd(_matrix_at(part, root))
        movements = _without_rounding(right[-1]) * system.scale[columns] / system.sizes[columns]
        moved = listing(_describe(model, columns[index]) for index in _heaviest(movements))
        yield f"A root of modulus {abs(root):.4g} should be {side} one. It moves mostly {moved}."


def _failing_subsystems(model: Model, system: Linearisation) -> list[_Subsystem]:
    """Count the roots of each simultaneous subsystem, so that a persistent shock is not blamed for another's fault."""
    form = model.dynamic
    appears = (system.lag != 0) | (system.current != 0) | (system.lead != 0)
    names_by_equation = []
    for row in appears:
        names_by_equation.append([form.variables[column] for column in np.flatnonzero(row)])
    matching = Matching(names_by_equation, form.variables)
    if not matching.perfect:
        return []

    failing = []
    for rows, names in matching.stages():
        columns = [form.index[name] for name in names]
        if _miscounts(_part(system, rows, columns)):
            failing.append(_Subsystem(rows, columns))

    # A variable that appears only with a lag is a subsystem that fails, and makes up for another that does.
    current_blocks = [system.current[np.ix_(rows, columns)] for rows, columns in failing]
    if all(block.any() for block in current_blocks):
        return failing
    all_rows = [row for subsystem in failing for row in subsystem.rows]
    all_columns = [column for subsystem in failing for column in subsystem.columns]
    return [_Subsystem(all_rows, all_columns)]


def _timing_slips(model: Model, system: Linearisation) -> Iterator[str]:
    """Where a stock is written with a lead, date it a period earlier and see if that restores a unique solution."""
    form = model.dynamic
    if form.size > MAX_PROBED_VARIABLES:
        return
    roles = np.array([equation.role for equation in form.equations])
    for name in _possible_stocks(model):
        column = form.index[name]
        for group in _suspect_roles(system, column, roles):
            if _is_solved_if_dated_earlier(system, column, np.isin(roles, group)):
                yield (
                    f"{name!r} may be dated a period off in {listing(map(model.declared.title, group))}: one period "
                    "earlier there, the solution is unique. Stocks are dated at the end of "
                    f"the period: {name}(-1) is in use today, and {name} is chosen today."
                )
                break


def _possible_stocks(model: Model) -> list[str]:
    """The variables x with an equation ``x(+1) = ...``, then those that are declared as stocks."""
    left_sides = [equation.left for equation in model.dynamic.equations]
    set_ahead = [left.label for left in left_sides if isinstance(left, Symbol) and left.lead == 1]
    declared = [name for name, port in model.variables.items() if port.stock]
    return list(dict.fromkeys([*set_ahead, *declared]))


def _suspect_roles(system: Linearisation, column: int, roles: np.ndarray) -> list[list[str]]:
    """The groups of blocks that may date a variable a period late. `roles` holds the block of each equation.

    Each block that has the variable's lead and not its lag is one group. If no block has its lag, all that use the
    variable are another.
    """
    has_lag = system.lag[:, column] != 0
    has_current = system.current[:, column] != 0
    has_lead = system.lead[:, column] != 0
    role_of_each_use = roles[has_lag | has_current | has_lead].tolist()
    users = list(dict.fromkeys(role_of_each_use))
    groups = []
    for role in users:
        in_block = roles == role
        if has_lead[in_block].any() and not has_lag[in_block].any():
            groups.append([role])
    if groups and not has_lag.any():
        groups.append(users)
    return groups


def _is_solved_if_dated_earlier(system: Linearisation, column: int, in_group: np.ndarray) -> bool:
    """Whether the solution is unique with a variable a period earlier in some equations, none of which has its lag."""
    lag = system.lag.copy()
    current = system.current.copy()
    lead = system.lead.copy()
    lag[in_group, column] = system.current[in_group, column]
    current[in_group, column] = system.lead[in_group, column]
    lead[in_group, column] = 0.0
    try:
        forward_policy(_with_matrices(system, lag, current, lead))
    except NoUniqueSolution:
        return False
    return True


def _part(system: Linearisation, rows: Sequence[int], columns: Sequence[int]) -> Linearisation:
    """Some equations in some variables, with all other variables held at the steady state."""
    block = np.ix_(rows, columns)
    return _with_matrices(system, system.lag[block], system.current[block], system.lead[block])


def _with_matrices(system: Linearisation, lag: np.ndarray, current: np.ndarray, lead: np.ndarray) -> Linearisation:
    """A system that serves only to find roots: its shocks, scales and `jacobian` are still those of `system`."""
    states = np.flatnonzero(lag.any(axis=0))
    forward = np.flatnonzero(lead.any(axis=0))
    return replace(system, lag=lag, current=current, lead=lead, states=states, forward=forward)


def _miscounts(part: Linearisation) -> bool:
    """Whether the stable roots are more or fewer than the states."""
    found = roots(part)
    return not found.singular and found.stable != len(part.states)


def _matrix_at(system: Linearisation, root: complex) -> np.ndarray:
    """``lag + r current + r^2 lead``, or its leading term for an infinite root."""
    if np.isinf(root):
        return system.lead
    return system.lag + root * system.current + root**2 * system.lead


def _without_rounding(unit_vector: np.ndarray) -> np.ndarray:
    sizes = np.abs(unit_vector)
    return np.where(sizes > NEGLIGIBLE, sizes, 0.0)


def _heaviest(weights: np.ndarray) -> list[int]:
    """The indices of the few weights that are worth naming, largest first."""
    # Rounding keeps equal weights in the order of the economy.
    shares = np.round(weights / weights.max(), 3)
    order = np.argsort(-shares, kind="stable")
    return [int(index) for index in order[:MAX_NAMED] if shares[index] >= MIN_SHARE]


def _describe(model: Model, column: int) -> str:
    """A variable as messages name it; an auxiliary one has only its name."""
    name = model.dynamic.variables[column]
    return model.describe_name(name) if name in model.variables else name
