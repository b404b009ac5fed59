"""Saying why a linearised economy fails the conditions of Blanchard and Kahn (1980)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.matching import Matching
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NoUniqueSolution, forward_policy, roots

MAX_PROBED_VARIABLES = 300


def failure_cause(system: Linearisation) -> str:
    found = roots(system)
    if found.singular or found.stable == len(system.states):
        return "singular equations"
    return "indeterminacy" if found.stable > len(system.states) else "no stable solution"


def explain(model: Model, system: Linearisation, values: Mapping[str, float]) -> str:
    found, needed = roots(system), len(system.forward)
    unstable = len(found.alpha) - found.stable
    counts = f"{unstable} unstable roots for {needed} forward-looking variables"
    if found.singular:
        lines = ["Blanchard-Kahn check failed: the linearised equations are singular.", _dependence(model, system)]
    else:
        verdict = (
            f"{counts}, so there are many stable solutions (indeterminacy)"
            if unstable < needed
            else f"{counts}, so there is no stable solution"
            if unstable > needed
            else f"there are {counts}, but they belong to other variables (the rank condition)"
        )
        lines = [f"Blanchard-Kahn check failed: {verdict}.", *_offending_roots(model, system, values)]
    advice = model.diagnoses(values) or list(_timing_slips(model, system))[:2]
    fallback = "Check the timing of these variables (stocks are dated at the end of the period) and the policy rule."
    return "\n  ".join([*lines, *(advice or [fallback])])


def _describe(model: Model, index: int) -> str:
    name = model.dynamic.variables[index]
    return model.describe_name(name) if name in model.variables else name


def _leading(weights: np.ndarray) -> list[int]:
    order = np.argsort(-weights, kind="stable")[:4]
    return [int(index) for index in order if weights[index] >= 0.05 * weights.max()]


def _dependence(model: Model, system: Linearisation) -> str:
    anywhere = 0.6180339887  # A singular pencil is singular at every point.
    left, _, right = np.linalg.svd(system.lag + anywhere * system.current + anywhere**2 * system.lead)
    equations = listing(model.describe(model.dynamic.equations[row]) for row in _leading(np.abs(left[:, -1])))
    variables = listing(_describe(model, column) for column in _leading(np.abs(right[-1])))
    return f"Redundant to first order: {equations}. Left undetermined: {variables}."


def _part(system: Linearisation, rows: Sequence[int], columns: Sequence[int]) -> Linearisation:
    lag, current, lead = (matrix[np.ix_(rows, columns)] for matrix in (system.lag, system.current, system.lead))
    states, forward = np.flatnonzero(lag.any(axis=0)), np.flatnonzero(lead.any(axis=0))
    return replace(system, lag=lag, current=current, lead=lead, states=states, forward=forward)


def _miscounts(part: Linearisation) -> bool:
    found = roots(part)
    return not found.singular and found.stable != len(part.states)


def _offending_roots(model: Model, system: Linearisation, values: Mapping[str, float]) -> Iterator[str]:
    """Count the roots of each simultaneous subsystem, so that a persistent shock is not blamed for another's fault."""
    form = model.dynamic
    holds = (system.lag != 0) | (system.current != 0) | (system.lead != 0)
    matching = Matching([[form.variables[i] for i in np.flatnonzero(row)] for row in holds], form.variables)
    stages = [(rows, [form.index[name] for name in names]) for rows, names in matching.stages()] * matching.perfect
    failing = [stage for stage in stages if _miscounts(_part(system, *stage))]
    # A variable that appears only with a lag is a subsystem that fails, and makes up for another that does.
    if any(not system.current[np.ix_(*stage)].any() for stage in failing):
        failing = [([row for rows, _ in failing for row in rows], [c for _, columns in failing for c in columns])]
    for rows, columns in failing:
        part, names = _part(system, rows, columns), [form.variables[column] for column in columns]
        if not _miscounts(part):
            continue
        found = roots(part)
        too_stable = found.stable > len(part.states)
        root = found.values[found.stable - too_stable]
        matrix = part.lead if np.isinf(root) else part.lag + root * part.current + root**2 * part.lead
        vector = np.abs(np.linalg.svd(matrix)[2][-1]) * system.scale[columns]
        levels = np.abs([values.get(name, 0.0) for name in names])
        relative = vector / np.where(levels > 0.05, levels, 1.0)
        loading = listing(_describe(model, columns[index]) for index in _leading(relative))
        yield (
            f"A root of modulus {abs(root):.4g} should be {'above' if too_stable else 'below'} one. "
            f"It moves mostly {loading}."
        )


def _timing_slips(model: Model, system: Linearisation) -> Iterator[str]:
    """Where a stock is written with a lead, date it a period earlier and see if that restores a unique solution."""
    form = model.dynamic
    if form.size > MAX_PROBED_VARIABLES:
        return
    stocks = [name for name, port in model.variables.items() if port.stock]
    moved_ahead = [e.left.label for e in form.equations if isinstance(e.left, Symbol) and e.left.lead == 1]
    roles, everything = np.array([equation.role for equation in form.equations]), range(form.size)
    for name in dict.fromkeys([*moved_ahead, *stocks]):
        column = form.index[name]
        dates = np.stack([matrix[:, column] for matrix in (system.lag, system.current, system.lead)])
        users = list(dict.fromkeys(roles[dates.any(axis=0)].tolist()))
        leading = [role for role in users if dates[2, roles == role].any() and not dates[0, roles == role].any()]
        for group in [[role] for role in leading] + [users] * bool(leading and not dates[0].any()):
            chosen = np.isin(roles, group)
            matrices = np.stack([system.lag, system.current, system.lead])
            matrices[:, chosen, column] = np.roll(dates[:, chosen], -1, axis=0)
            try:
                trial = replace(system, lag=matrices[0], current=matrices[1], lead=matrices[2])
                forward_policy(_part(trial, everything, everything))
            except NoUniqueSolution:
                continue
            yield (
                f"{name!r} may be dated a period off in {listing(map(model.declared.title, group))}: one period "
                "earlier there, the solution is unique. Stocks are dated at the end of "
                f"the period: {name}(-1) is in use today, and {name} is chosen today."
            )
            break
