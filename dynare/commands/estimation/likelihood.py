"""The likelihood that a file describes at one of its commands, and what is doubtful in it."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import AccuracyWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.estimation.datafile import sample_data
from econblocks.dynare.commands.estimation.options import in_dynares_words
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.assembly import TOLERANCE
from econblocks.dynare.reading.estimated_params import correlation_name, std_name
from econblocks.dynare.syntax.arithmetic import Unknown, evaluate
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.source import Span
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import Likelihood
from econblocks.estimation.likelihood.measurement import Measurement, Trend
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics
from econblocks.solvers.steady.closed_forms import residuals_and_terms

# Dynare's defaults: the variance that lik_init=2 starts with, and the size of a steady state that counts as zero.
HARVEY_SCALE_FACTOR = 10.0
ZERO_BELOW = 1e-9
# Dynare's own thresholds for a stable root lie just on either side of one.
QZ_CRITERIUM_WITHIN = 2e-6
_INSTEAD = {
    "=": "Dynare 5.3's estimation ignores .prior, .options and .subsamples too. Give the priors in estimated_params.",
    "data": "Use the options datafile, first_obs and nobs.",
    "deterministic_trends": "Use observation_trends.",
}


@dataclass(frozen=True)
class _Slopes:
    """The formulas of ``observation_trends``, with None for an observable without; and their parameters' slots."""

    formulas: tuple[Node | None, ...]
    slots: Mapping[str, int]

    def __call__(self, dynamics: PerturbationDynamics) -> np.ndarray:
        def parameter(leaf: Node) -> float:
            return dynamics.point[self.slots[leaf.value]]

        return np.array([0.0 if formula is None else evaluate(formula, parameter) for formula in self.formulas])


def file_likelihood(session: Session, outcome: Outcome) -> Likelihood:
    script = session.script
    unsupported = script.estimated.unsupported
    if unsupported is not None:
        name = "This statement" if unsupported.word == "=" else unsupported.word
        advice = _INSTEAD.get(unsupported.word, "Remove it to go on.")
        raise unsupported.whole.error(f"{name} is not supported in estimation. {advice}")
    economy = script.economy()
    if not economy.observables or "datafile" not in session.options:
        raise session.command.place.error(f"{session.command.name} needs a varobs statement and the option datafile.")

    if abs(session.number("qz_criterium", 1.0) - 1) > QZ_CRITERIUM_WITHIN:
        session.warn("The qz_criterium in force is not used here: roots count as stable up to 1.000001.")

    data = sample_data(session, economy)
    measurement = _measurement(session, economy, outcome)
    initial_state = _initial_state(session)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        likelihood = Likelihood(
            economy,
            data,
            demean=session.flag("prefilter"),
            logs=economy.variables if session.flag("loglinear") else (),
            presample=session.whole("presample", 0),
            measurement_error=measurement,
            initial_state=initial_state,
        )
    for warning in caught:
        warn_caller(in_dynares_words(str(warning.message)), warning.category)
    return likelihood


def _initial_state(session: Session) -> str | float:
    place = session.command.place
    lik_init = session.whole("lik_init", 1)
    algorithm = session.whole("kalman_algo", 0)
    if algorithm > 4:
        raise place.error("kalman_algo may be 0 to 4.")
    words = [statement.word for statement in session.script.outline.steps]
    # The algorithms 3 and 4 are the diffuse ones.
    if session.flag("diffuse_filter") or algorithm > 2 or "unit_root_vars" in words:
        if lik_init == 2:
            session.warn("Dynare refuses lik_init=2 together with a diffuse filter. The diffuse filter is used.")
        return "diffuse"
    starts: dict[int, str | float] = {
        1: "stationary",
        2: session.number("harvey_scale_factor", HARVEY_SCALE_FACTOR),
        3: "diffuse",
    }
    if lik_init not in starts:
        raise place.error(f"lik_init={lik_init} is not supported; it may be 1, 2 or 3.")
    return starts[lik_init]


def _measurement(session: Session, economy: Economy, outcome: Outcome) -> Measurement:
    script = session.script
    shocks = script.shocks
    public = script.assembler.public
    observables = economy.observables
    errors = script.measurement_error()
    unobserved = [name for name in errors if name not in observables]
    if unobserved:
        outcome.notes.append(f"Not used: the measurement errors of {listing(unobserved)}, which varobs does not list.")

    correlations = {}
    covariances = {}
    for pair in sorted(shocks.pairs() | script.estimated.correlated_errors):
        first, second = map(public, pair)
        if first not in observables or second not in observables:
            continue
        if pair in shocks.given_correlations or pair in script.estimated.correlated_errors:
            correlations[first, second] = shocks.correlation(*pair)
        elif shocks.covariance(*pair) != 0:
            covariances[first, second] = shocks.covariance(*pair)
    std = {name: errors[name] for name in observables if name in errors}
    return Measurement(std, correlations, covariances, _trend(session, economy))


def _trend(session: Session, economy: Economy) -> Trend | None:
    script = session.script
    trends = {script.assembler.public(name): trend for name, trend in script.estimated.trends.items()}
    if not trends:
        return None
    slots: dict[str, int] = {}
    for name, (formula, span) in trends.items():
        if name not in economy.observables:
            raise span.error(f"{name} has an observation trend, but varobs does not list it.")
        slots |= _parameter_slots(session, economy, formula, span)
    formulas = tuple(trends[name][0] if name in trends else None for name in economy.observables)
    return Trend(_Slopes(formulas, slots), first_date=session.whole("first_obs", 1))


def _parameter_slots(session: Session, economy: Economy, formula: Node, span: Span) -> dict[str, int]:
    """Where each parameter of a formula stands in a solution's point."""
    script = session.script
    slots = {}

    def note(leaf: Node) -> float:
        name = script.outline.require(leaf.value, span, "parameter")
        if script.assembler.public(name) not in economy.model.slot:
            raise span.error(f"Parameter {name} has no value.")
        slots[name] = economy.model.slot[script.assembler.public(name)]
        return math.nan

    try:
        evaluate(formula, note)
    except Unknown as problem:
        raise span.error(f"{problem.args[0]}.") from None
    return slots


def adopt(session: Session, estimates: Mapping[str, float]) -> None:
    """Later commands use the estimates. A covariance that was given as such stays, as it did during the estimation."""
    script = session.script
    shocks = script.shocks
    estimated = script.estimated.pairs | script.estimated.correlated_errors
    by_correlation = estimated | shocks.given_correlations.keys()
    correlations = {pair: estimates.get(correlation_name(*pair), shocks.correlation(*pair)) for pair in by_correlation}
    for name in script.outline.names:
        public = script.assembler.public(name)
        if script.outline.kind(name) == "parameter" and public in estimates:
            script.workspace.set_parameter(name, estimates[public])
        elif std_name(name) in estimates:
            shocks.covariances[name, name] = estimates[std_name(name)] ** 2
    shocks.given_correlations.update(correlations)
    shocks.restore_correlations()


def check_steady_state(session: Session, fitted: FittedSolution) -> None:
    """Warn of a constant that the filter loses, and of one that ``prefilter`` overrides."""
    dynamics = fitted.dynamics
    model = fitted.economy.model
    if not session.script.assembler.checked:
        form = model.dynamic
        residuals, _ = residuals_and_terms(form, form.steady_inputs(dynamics.point), compiled=False)
        row = int(np.argmax(np.abs(residuals)))
        if abs(residuals[row]) > TOLERANCE:
            session.warn(
                f"The steady state is not checked, and {model.describe(form.equations[row])} misses it by "
                f"{residuals[row]:.4g}. As in Dynare, the filter leaves that constant out, so a drift is lost. "
                "Take it out of the equation and put it in observation_trends, or observe growth rates.",
                AccuracyWarning,
            )
    if session.flag("prefilter"):
        names = [name for name in fitted.economy.observables if abs(dynamics.origin[model.slot[name]]) > ZERO_BELOW]
        if names:
            session.warn(
                f"Dynare refuses prefilter, since the steady state of {listing(names)} is not zero. "
                "The sample's means are used in its place.",
            )
