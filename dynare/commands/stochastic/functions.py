"""Dynare's MATLAB functions that files call after ``stoch_simul``. Each takes its arguments and a count of outputs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from econblocks.core.errors import EconblocksError
from econblocks.dynare.commands.session import Session
from econblocks.dynare.commands.stochastic.decision_rule import KEPT_RULES, PublishedRule
from econblocks.dynare.commands.stochastic.simulation import checked_path
from econblocks.dynare.commands.stochastic.solving import random_shocks
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.values import (
    Struct,
    Value,
    as_integer,
    as_reals,
    as_text,
    is_text,
    is_true,
    known,
    to_value,
)
from econblocks.solvers.perturbation.dynamics import LinearDynamics, PerturbationDynamics, PolynomialDynamics

# So many of the latest paths of simult_ are kept, for the auxiliary variables of a path that goes on from one of them.
_KEPT_PATHS = 4


def simulate_from(session: Session, arguments: list[Value], nargout: int) -> list[Value]:
    """``simult_(M_, options_, y0, dr, shocks, order)``, or Dynare 4's without the first two.

    It gives the levels (variable, period) under `shocks` (period, shock), with y0 as a first column.
    """
    if len(arguments) not in (4, 6):
        raise MatlabError("simult_ takes M_, options_, y0, oo_.dr, the shocks and the order.")
    *structures, first_levels, structure, given_shocks, order = map(known, arguments)
    options = structures[1] if structures else session.script.native.structures.current("options_")
    if not (isinstance(options, Struct) and "pruning" in options.fields):
        raise MatlabError("The second argument of simult_ must be options_.")
    is_pruned = is_true(options.fields["pruning"])
    rule = _rule(session, structure)
    dynamics = _at_order(rule, as_integer(order), is_pruned)

    columns = [dynamics.form.shocks.index(name) for name in random_shocks(session.script)]
    first_levels = as_reals(first_levels)
    given_shocks = as_reals(given_shocks)
    if first_levels.shape != (len(dynamics.origin), 1) or given_shocks.shape[1:] != (len(columns),):
        raise MatlabError("simult_ needs a column y0 with a row for each variable, and a column for each shock.")
    if not (len(given_shocks) and np.isfinite(given_shocks).all() and np.isfinite(first_levels).all()):
        raise Unsupported("simult_ needs finite numbers, and at least one period.")
    check_shape((dynamics.form.size, len(given_shocks) + 1))
    shocks = np.zeros((len(given_shocks), len(dynamics.form.shocks)))
    shocks[:, columns] = given_shocks

    start = dynamics.steady_position()
    start[0, :, 0] = _first_deviations(session, dynamics, first_levels[:, 0])[dynamics.state_rows]
    try:
        path = checked_path(dynamics, start, shocks)
    except EconblocksError as error:
        raise Unsupported(f"simult_: {error}") from None
    session.memory["simult_"] = [(dynamics.origin, path), *session.memory.get("simult_", [])][:_KEPT_PATHS]
    levels = (dynamics.origin + path[:, : len(dynamics.origin)]).T
    # A model without lags has no period before the first.
    return [np.hstack([first_levels, levels]) if len(dynamics.form.states) else levels]


def _rule(session: Session, structure: Value) -> PublishedRule:
    """The solution that a copy of ``oo_.dr`` stands for."""
    fields = structure.fields if isinstance(structure, Struct) else {}
    number = as_integer(fields["rule_number"]) if "rule_number" in fields else None
    rule: PublishedRule | None = session.memory.get("published_rules", {}).get(number)
    if rule is None:
        raise Unsupported(f"simult_ needs the oo_.dr of one of the last {KEPT_RULES} stoch_simul commands.")
    for name, value in fields.items():
        if name in rule.arrays and isinstance(value, np.ndarray):
            is_edited = not np.array_equal(value, to_value(rule.arrays[name]()))
        else:
            is_edited = name.startswith("gh") and name not in rule.arrays
        if is_edited:
            raise Unsupported(f"simult_ cannot follow a change to the field {name} of oo_.dr.")
    return rule


def _at_order(rule: PublishedRule, order: int, is_pruned: bool) -> PerturbationDynamics:
    """The rule cut off at this order."""
    dynamics = rule.solution.dynamics
    if order < 1:
        raise MatlabError("The order of simult_ must be 1 or more.")
    parts = (dynamics.economy, dynamics.point, dynamics.rule, dynamics.logs, False)
    if order == 1:
        return LinearDynamics(*parts)
    if not isinstance(dynamics, PolynomialDynamics) or order > dynamics.polynomial.order:
        raise MatlabError(f"The decision rule has no terms of order {order}.")
    polynomial = dynamics.polynomial
    if order < polynomial.order:
        polynomial = replace(polynomial, parts=polynomial.parts[:order], equations=None)
    return PolynomialDynamics(*parts, polynomial, is_pruned)


def _first_deviations(session: Session, dynamics: PerturbationDynamics, levels: np.ndarray) -> np.ndarray:
    """The deviations of all variables before the first period. The file sees only the declared ones."""
    declared = len(levels)
    deviations = np.pad(levels - dynamics.origin, (0, dynamics.form.size - declared))
    if not deviations.any() or (dynamics.state_rows < declared).all():
        return deviations
    for origin, path in session.memory.get("simult_", []):
        periods = np.flatnonzero((origin + path[:, :declared] == levels).all(axis=1))
        if len(periods):
            deviations[declared:] = path[periods[-1], declared:]
            return deviations
    raise Unsupported(
        "With lags beyond one period, or lagged shocks, simult_ can start from oo_.dr.ys or from a column of its own "
        "result. For another start, use histval."
    )


def replications(session: Session, arguments: list[Value], nargout: int) -> list[Value]:
    """``get_simul_replications``: the levels (variable, period, replication) that ``simul_replic`` asked for."""
    if "replications" not in session.memory:
        raise MatlabError("There has been no stoch_simul with periods and simul_replic.")
    samples = session.memory["replications"]
    check_shape((len(samples), *samples[0].shape))
    return [np.array(samples).T]


def set_seed(session: Session, arguments: list[Value], nargout: int) -> list[Value]:
    """``set_dynare_seed``: the same seed gives later simulations the same draws, though not Dynare's."""
    if not arguments:
        raise MatlabError("set_dynare_seed needs a seed.")
    word = as_text(arguments[-1]).lower() if is_text(arguments[-1]) else ""
    if word == "clock":
        return []  # The stream goes on, so that a run can still be repeated.
    if word != "reset":
        session.memory["seed"] = session.seed if word else [session.seed, 2, abs(as_integer(arguments[-1]))]
    # As in Dynare, one stream now serves the simulations and the file's own randn.
    random = np.random.default_rng(session.memory.get("seed", session.seed))
    session.script.workspace.matlab.random = random
    return []


FUNCTIONS: dict[str, Callable[[Session, list[Value], int], list[Value]]] = {
    "simult_": simulate_from,
    "get_simul_replications": replications,
    "set_dynare_seed": set_seed,
}
