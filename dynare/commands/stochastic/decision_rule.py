"""The decision rule in Dynare's layouts: the printed table, and the structure ``oo_.dr``."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import xarray as xr

from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Session
from econblocks.dynare.commands.stochastic.solving import random_shocks
from econblocks.dynare.commands.stochastic.starts import state_units
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics, PolynomialDynamics
from econblocks.solvers.perturbation.solution import PerturbationSolution

# So many of the latest solutions stay at hand for copies of oo_.dr.
KEPT_RULES = 16
# How often each field is differentiated by the states, by the shocks, and by the scale of future shocks.
_DERIVATIVES = {
    "ghxx": (2, 0, 0),
    "ghxu": (1, 1, 0),
    "ghuu": (0, 2, 0),
    "ghs2": (0, 0, 2),
    "ghxxx": (3, 0, 0),
    "ghxxu": (2, 1, 0),
    "ghxuu": (1, 2, 0),
    "ghuuu": (0, 3, 0),
    "ghxss": (1, 0, 2),
    "ghuss": (0, 1, 2),
}


def policy_table(session: Session, solution: PerturbationSolution, rule: xr.Dataset) -> xr.DataArray:
    """A row for the constant and for each term, and a column for each variable.

    Beyond first order the constant holds the correction for risk, which also has a row of its own.
    """
    terms: dict[str, np.ndarray] = {}
    units = state_units(solution.dynamics, solution.dynamics.rule.states)
    terms.update(zip(rule["state"].values, (rule["transition"].values * units).T, strict=True))
    terms.update((shock, rule["impact"].sel(shock=shock).values) for shock in random_shocks(session.script))
    constant = rule["steady_state"].values
    if "higher_order" in rule:
        terms.update(zip(rule["term"].values, rule["higher_order"].values.T, strict=True))
        risk_terms = [label for label in rule["term"].values if set(label.split(" * ")) == {"sigma"}]
        correction = np.sum([terms.pop(label) for label in risk_terms], axis=0)
        constant = constant + correction
        terms = {"(correction)": correction, **terms}
    smallest = session.number("dr_display_tol", 1e-6)
    rows = {"Constant": constant} | {str(label): row for label, row in terms.items() if np.abs(row).max() >= smallest}
    return xr.DataArray(list(rows.values()), {"term": list(rows), "column": rule["variable"].values})


@dataclass(frozen=True)
class PublishedRule:
    """A solution, and a function for each of the arrays that ``oo_.dr`` shows of it."""

    solution: PerturbationSolution
    arrays: dict[str, Callable[[], np.ndarray]]


def publish_rule(session: Session, solution: PerturbationSolution) -> None:
    """``oo_.dr``. Its matrices have a row for each auxiliary variable, so they are left out if there are any.

    The field ``rule_number`` is ours: it tells ``simult_`` which solution a copy of the structure stands for.
    """
    publish = session.script.publish
    dynamics = solution.dynamics
    form = dynamics.form
    arrays: dict[str, Callable[[], np.ndarray]] = {"ys": lambda: dynamics.origin}
    if not form.auxiliaries:
        arrays |= _matrices(session, dynamics)
    rules = session.memory.setdefault("published_rules", {})
    number = max(rules, default=0) + 1
    rules[number] = PublishedRule(solution, arrays)
    rules.pop(number - KEPT_RULES, None)

    publish("oo_.dr", {"rule_number": float(number)})
    publish("oo_.dr.eigval", lambda: solution.eigenvalues.values)
    for name, array in arrays.items():
        publish(f"oo_.dr.{name}", array)
    # Auxiliary variables take the place of all further lags and leads.
    publish("M_.maximum_lag", float(len(form.states) > 0))
    publish("M_.maximum_lead", float(len(form.forward) > 0))


def _matrices(session: Session, dynamics: PerturbationDynamics) -> dict[str, Callable[[], np.ndarray]]:
    """The rule in Dynare's order of the variables: static, backward, mixed and forward. It publishes their counts."""
    form = dynamics.form
    is_state = np.isin(np.arange(form.size), form.states)
    is_forward = np.isin(np.arange(form.size), form.forward)
    groups = {
        "nstatic": ~is_state & ~is_forward,
        "npred": is_state & ~is_forward,
        "nboth": is_state & is_forward,
        "nfwrd": ~is_state & is_forward,
    }
    rows = np.concatenate([np.flatnonzero(members) for members in groups.values()])
    states = rows[is_state[rows]]
    for name, members in (groups | {"nspred": is_state, "nsfwrd": is_forward}).items():
        session.script.publish(f"M_.{name}", float(members.sum()))
    session.script.publish("M_.state_var", states[None] + 1.0)

    rule = dynamics.rule
    shocks = np.array([form.shocks.index(name) for name in random_shocks(session.script)], dtype=int)
    arrays: dict[str, Callable[[], np.ndarray]] = {
        "state_var": lambda: states[None] + 1.0,
        "order_var": lambda: rows + 1.0,
        "inv_order_var": lambda: np.argsort(rows) + 1.0,
        "ghx": lambda: rule.transition[np.ix_(rows, np.searchsorted(rule.states, states))],
        "ghu": lambda: rule.impact[np.ix_(rows, shocks)],
    }
    if isinstance(dynamics, PolynomialDynamics):
        # The polynomial has no terms in a shock without a variance of its own.
        has_all_shocks = dynamics.shocks.rank == len(shocks)
        for name, counts in _DERIVATIVES.items():
            if sum(counts) <= dynamics.polynomial.order and (has_all_shocks or not counts[1]):
                arrays[name] = cache(partial(_derivatives, dynamics, rows, states, shocks, *counts))
    return arrays


def _derivatives(
    dynamics: PolynomialDynamics,
    rows: np.ndarray,
    states: np.ndarray,
    shocks: np.ndarray,
    by_states: int,
    by_shocks: int,
    by_scale: int,
) -> np.ndarray:
    """The rule's derivatives (variable, Kronecker product of the states and then the shocks)."""
    rule = dynamics.polynomial
    degree = by_states + by_shocks
    # The polynomial is in the states that matter, and in standardised shocks.
    from_states = np.zeros((rule.width, len(states)))
    from_states[: len(rule.states)] = rule.states[:, None] == states
    from_shocks = np.zeros((rule.width, len(shocks)))
    from_shocks[len(rule.states) :] = dynamics.shocks.inverse_factor[:, shocks]

    require_memory("The derivatives of the rule", 3 * len(rows) * (len(states) + rule.width) ** degree)
    tensor = monomials.as_tensor(rule.terms(degree, by_scale)[rows], rule.width, degree)
    for change in [from_states] * by_states + [from_shocks] * by_shocks:
        tensor = np.tensordot(tensor, change, (1, 0))
    return math.factorial(degree) * math.factorial(by_scale) * tensor.reshape(len(rows), -1)
