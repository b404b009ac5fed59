"""The decision rule that a command asks for, and Dynare's codes for the ways in which there may be none."""

from dataclasses import replace

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import BlanchardKahnError, DerivativeError, EconblocksError, SteadyStateError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.script import Script
from econblocks.solvers.linear.linearisation import Linearisation, linearise
from econblocks.solvers.linear.qz import roots
from econblocks.solvers.linear.rule import first_order_rule
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW
from econblocks.solvers.perturbation.dynamics import LinearDynamics
from econblocks.solvers.perturbation.expansion import Expansion
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import check_logs
from econblocks.solvers.steady.solve import steady_point

_BLANCHARD_KAHN_CODES = {"no stable solution": 3, "indeterminacy": 4, "singular equations": 5}


def random_shocks(script: Script) -> list[str]:
    """The shocks that ``varexo`` declares. Those of ``varexo_det`` are known in advance."""
    names = [name for name in script.outline.of_kind("shock") if not script.outline.names[name].deterministic]
    return [script.assembler.public(name) for name in names]


def approximation_order(session: Session, economy: Economy) -> int:
    """The option ``order``; or one, as in Dynare, if the model is declared linear or has no second derivative."""
    order = session.whole("order", 2)
    if order == 0:
        raise session.command.place.error("order must be 1 or more.")
    if order == 1 or "linear" in session.script.outline.model_options or session.flag("linear"):
        return 1
    second_derivatives = economy.model.dynamic.derived(Expansion, 2).tree.sizes[2]
    return order if second_derivatives else 1


def solve(session: Session, economy: Economy, order: int) -> PerturbationSolution:
    """The solution under the options ``pruning``, ``loglinear`` and ``qz_criterium``."""
    logs = economy.variables if session.flag("loglinear") else ()
    solver = Perturbation(order, pruning=session.flag("pruning"), logs=logs)
    if "qz_criterium" not in session.options:
        return solver.solve(economy)

    point = steady_point(economy)
    system = linearised(economy, point, logs)
    moduli = np.abs(roots(system).values)
    threshold = stability_threshold(session)
    if np.array_equal(moduli < threshold, moduli < STABLE_BELOW):
        return solver.solve(economy)
    if order > 1:
        raise session.command.place.error(
            "This qz_criterium changes which eigenvalues count as stable, and that is supported at order=1 only."
        )
    # In the variables y / factor^t, every root is divided by the factor.
    factor = threshold / STABLE_BELOW
    deflated = replace(system, lead=system.lead * factor, lag=system.lag / factor)
    rule = first_order_rule(economy.model, point, deflated)
    rule = replace(rule, transition=rule.transition * factor)
    return LinearSolution(LinearDynamics(economy, point, rule, tuple(logs), False), solver)


def stability_threshold(session: Session) -> float:
    """The modulus from which a root counts as explosive."""
    threshold = session.number("qz_criterium", STABLE_BELOW)
    if not 0 < threshold < np.inf:
        raise session.command.place.error("qz_criterium must be a positive number, such as 1.000001.")
    return threshold


def linearised(economy: Economy, point: list[float], logs: tuple[str, ...] = ()) -> Linearisation:
    model = economy.model
    check_logs(model, point, logs)
    form = model.derived(DynamicForm, frozenset(logs)) if logs else model.dynamic
    return linearise(model, form, form.steady_inputs(point))


def failure_code(error: EconblocksError, economy: Economy) -> int | None:
    """What Dynare's ``info`` holds after this failure, or None if it has no code for it."""
    if isinstance(error, BlanchardKahnError):
        return _BLANCHARD_KAHN_CODES[error.cause]
    if isinstance(error, SteadyStateError):
        return 19 if economy.model.closed_forms else 20
    if isinstance(error, DerivativeError):
        return 6
    return 26 if str(error).endswith("has no log.") else None


def remember(session: Session, solution: PerturbationSolution | None) -> None:
    """Leave the rule for later commands. An estimation replaces it, which shows in what that leaves."""
    session.memory["rule"] = solution
    session.memory["estimation_before_rule"] = session.memory.get("fitted")


def last_solution(session: Session) -> PerturbationSolution:
    """What Dynare holds in ``oo_.dr``: the rule of the last ``stoch_simul`` or estimation, whatever changed since."""
    fitted = session.memory.get("fitted")
    is_estimation_later = fitted is not session.memory.get("estimation_before_rule")
    solution: PerturbationSolution | None = fitted if is_estimation_later else session.memory.get("rule")
    if solution is None:
        raise session.command.place.error(
            f"{session.command.name} needs the decision rule of a stoch_simul or an estimation above it."
        )
    return solution
