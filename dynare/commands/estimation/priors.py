"""The priors as Dynare applies them: where the search starts, and which bounds hold for it and for the chains."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import integrate, optimize

from econblocks.core.errors import listing
from econblocks.core.priors import Prior
from econblocks.dynare.commands.estimation.options import text
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.estimated_params import KINDS, Subject
from econblocks.estimation.bayesian.posterior import Posterior
from econblocks.estimation.likelihood.linear import Likelihood, own_values, parameter_ranges
from econblocks.solvers.numerics.transforms import Coordinates

# Dynare's default for the share that is cut from each tail of a prior.
PRIOR_TRUNC = 1e-10
# So small a cut matters only to an estimate whose own tail is thinner than this.
FAR_OUT = 1e-6
# In standard deviations or logs, every prior's weight ends within this distance of its mean.
_REACH = 700.0
# A likelihood that changes by a smaller share is flat.
_ROUNDING = 1e-12
_WHOLE_LINE = (-math.inf, math.inf)


def subjects(session: Session) -> dict[str, Subject]:
    """What each estimated parameter is, in the order of Dynare's vectors."""
    estimated = session.script.estimated
    ordered = sorted(estimated.priors, key=lambda name: KINDS.index(estimated.subjects[name].kind))
    return {session.script.assembler.public(name): estimated.subjects[name] for name in ordered}


def as_fields(session: Session, values: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Values in the layout of ``oo_.posterior_mode``."""
    fields: dict[str, dict[str, float]] = {}
    for name, subject in subjects(session).items():
        fields.setdefault(subject.kind, {})["_".join(subject.names)] = float(values[name])
    return fields


def file_posterior(session: Session, likelihood: Likelihood) -> Posterior:
    """The posterior for the search, with each prior's start filled in."""
    _check_estimated(session, likelihood)
    calibration = own_values(likelihood)
    share = _prior_trunc(session)
    priors = {}
    for name, prior in session.script.assembler.priors().items():
        started = replace(prior, start=_start(session, name, prior, calibration.get(name)))
        priors[name] = truncated(started, share) if share > PRIOR_TRUNC else started
    _warn_of_shifted_weibulls(session, priors)
    if 0 < share <= PRIOR_TRUNC and not text(session, "mode_file"):
        _warn_of_far_starts(session, priors, share)
    return Posterior(likelihood, priors)


def warn_of_frozen_correlations(session: Session) -> None:
    """Dynare takes a covariance for calibrated if the correlation is zero at the start, before use_calibration."""
    if text(session, "mode_file"):
        return
    shocks = session.script.shocks
    estimated = session.script.estimated
    for name, prior in estimated.priors.items():
        kind, names = estimated.subjects[name]
        if not kind.endswith("_corr") or (prior.start is None and prior.family == "flat"):
            continue
        start = prior_mean(prior) if prior.start is None else prior.start
        if start == 0 and shocks.covariance(*shocks.pair(*names)) != 0:
            session.warn(
                f"Dynare 5.3 gives other results: corr {', '.join(names)} starts at 0 while the two have a covariance "
                "from above, so it holds that covariance fixed and the data do not move the correlation. "
                "Here it is estimated. To make the two agree, give it another initial value."
            )


def cut_where_needed(session: Session, posterior: Posterior, values: Mapping[str, float]) -> Posterior:
    """The posterior with the default ``prior_trunc`` applied to the priors in whose far tails these values lie."""
    share = _prior_trunc(session)
    if not 0 < share <= PRIOR_TRUNC:
        return posterior
    priors = dict(posterior.priors)
    far = [name for name, prior in priors.items() if prior.family != "flat" and _tail(prior, values[name]) < FAR_OUT]
    if not far:
        return posterior
    return Posterior(posterior.likelihood, priors | {name: truncated(priors[name], share) for name in far})


def for_sampling(session: Session, posterior: Posterior, mode: Mapping[str, float]) -> Posterior:
    """The file's bounds hold only for the search. The chains are bounded by the priors and ``prior_trunc`` alone."""
    share = _prior_trunc(session)
    priors = {name: replace(prior, bounds=_WHOLE_LINE) for name, prior in posterior.priors.items()}
    if share > PRIOR_TRUNC:
        priors = {name: truncated(prior, share) for name, prior in priors.items()}
    return cut_where_needed(session, Posterior(posterior.likelihood, priors), mode)


def prior_mean(prior: Prior) -> float:
    """The mean as the file states it. That of an inverse gamma is the one before its shift."""
    mean = replace(prior, bounds=_WHOLE_LINE).center
    if prior.family.startswith("inverse_gamma") and prior.support:
        return mean - prior.support[0]
    return mean


def prior_mode(prior: Prior) -> float:
    """Where the density is highest, or NaN if it is flat."""
    if prior.family in ("flat", "uniform"):
        return math.nan
    line = _Line(prior)
    grid = np.linspace(-30, 30, 601)
    best = grid[np.argmax([line.prior.log_density(line.value(z)) for z in grid])]
    peak = optimize.minimize_scalar(
        lambda z: -line.prior.log_density(line.value(z)), bounds=(best - 0.1, best + 0.1), options={"xatol": 1e-10}
    )
    return line.value(peak.x)


def truncated(prior: Prior, share: float) -> Prior:
    """The prior with bounds that leave out at least this share of each tail."""
    if prior.family == "flat":
        return prior
    line = _Line(prior)
    lower, upper = (line.cut(share, side) for side in (-1, 1))
    return replace(prior, bounds=(max(lower, prior.bounds[0]), min(upper, prior.bounds[1])))


def warn_of_idle_parameters(session: Session, posterior: Posterior, values: Mapping[str, float]) -> None:
    """The estimate of a parameter that does not reach the observables is only its prior, or its start."""
    likelihood = posterior.likelihood
    height = likelihood(values)
    idle = []
    for name, (lower, upper) in zip(posterior.names, posterior.limits.T.tolist(), strict=True):
        step = 0.1 * max(abs(values[name]), 0.1)
        trials = (
            min(values[name] + step, (values[name] + upper) / 2),
            max(values[name] - step, (values[name] + lower) / 2),
        )
        if all(math.isclose(likelihood({**values, name: trial}), height, rel_tol=_ROUNDING) for trial in trials):
            idle.append(name)
    if idle:
        session.warn(
            f"The likelihood does not change with {listing(idle)}, so the data do not inform that estimate. "
            "Assignments outside the model block are not redone during estimation; write them there, with #.",
        )


class _Line:
    """A prior's whole support as the real line, with its mean at zero. Tails are then easy to integrate."""

    def __init__(self, prior: Prior) -> None:
        self.prior = replace(prior, bounds=_WHOLE_LINE)
        self._coordinates = Coordinates(*np.array(self.prior.limits)[:, None])
        self._origin = self._coordinates.free(np.array([self.prior.center]))[0]
        self._unit = float(prior.std or 1.0) if prior.family == "normal" else 1.0

    def place(self, value: float) -> float:
        with np.errstate(all="ignore"):
            return float((self._coordinates.free(np.array([value]))[0] - self._origin) / self._unit)

    def value(self, z: float) -> float:
        return self._natural(z)[0]

    def beyond(self, z: float, side: int) -> float:
        """The weight below z if `side` is -1, or above it if it is 1."""
        ends = [end for end in np.geomspace(1e-3, _REACH, 12) if end < _REACH]
        weight, *_ = integrate.quad(
            lambda step: self._density(z + side * step), 0, _REACH, points=ends, epsabs=0, epsrel=1e-8, full_output=1
        )
        return float(weight)

    def cut(self, share: float, side: int) -> float:
        """The value beyond which this share of the weight lies."""
        near = -side * 1.0
        while self.beyond(near, side) < share and abs(near) < _REACH:
            near *= 2
        far = side * 1.0
        while self.beyond(far, side) > share and abs(far) < _REACH:
            far *= 2
        return self.value(optimize.brentq(lambda z: self.beyond(z, side) - share, near, far, xtol=1e-10))

    def _natural(self, z: float) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            value, slope = self._coordinates.natural(np.array([self._origin + self._unit * z]))
        return float(value[0]), abs(float(slope[0])) * self._unit

    def _density(self, z: float) -> float:
        value, slope = self._natural(z)
        if not 0 < slope < math.inf:
            return 0.0
        with np.errstate(over="ignore"):
            return math.exp(self.prior.log_density(value) + math.log(slope))


def _tail(prior: Prior, value: float) -> float:
    """The prior's weight beyond a value, away from its mean."""
    line = _Line(prior)
    z = line.place(value)
    return line.beyond(z, 1 if z > 0 else -1) if math.isfinite(z) else 0.0


def _warn_of_shifted_weibulls(session: Session, priors: Mapping[str, Prior]) -> None:
    shifted = [name for name, prior in priors.items() if prior.family == "weibull" and (prior.support or [0])[0]]
    if shifted:
        session.warn(
            f"Dynare 5.3 gives another posterior: it fits the Weibull prior of {listing(shifted)} above its third "
            "parameter, but evaluates the density without that shift. Here the prior has the stated mean."
        )


def _warn_of_far_starts(session: Session, priors: Mapping[str, Prior], share: float) -> None:
    """A start outside the prior's own bounds is told of where it is used."""
    for name, prior in priors.items():
        if prior.family == "flat" or prior.start is None or not math.isfinite(prior.log_density(prior.start)):
            continue
        if _tail(prior, prior.start) < share:
            session.warn(
                f"Dynare refuses the start of {name}, {prior.start:g}, which is in the far tail that prior_trunc "
                "cuts from its prior. Start nearer the prior mean, or say prior_trunc=0."
            )


def _prior_trunc(session: Session) -> float:
    share = session.number("prior_trunc", PRIOR_TRUNC)
    if not 0 <= share < 0.5:
        raise session.command.place.error("prior_trunc is the share that is cut from each tail, from 0 to below 0.5.")
    return share


def _start(session: Session, name: str, prior: Prior, calibrated: float | None) -> float | None:
    """Dynare starts at the prior mean, unless the file gives a start or says use_calibration."""
    if prior.start is not None:
        return prior.start
    is_possible = calibrated is not None and math.isfinite(prior.log_density(calibrated))
    if session.script.estimated.use_calibration and is_possible:
        return calibrated
    if prior.family != "flat":
        return prior_mean(prior)
    session.warn(f"Dynare refuses maximum likelihood without an initial value for {name}. Give one.")
    return prior.center if math.isfinite(prior.center) else calibrated


def _check_estimated(session: Session, likelihood: Likelihood) -> None:
    """Refuse, or warn of, what Dynare refuses in ``estimated_params``."""
    script = session.script
    place = session.command.place
    estimated = script.estimated
    restrictions = script.path.with_name(f"{script.path.stem}_prior_restrictions.m")
    if restrictions.is_file():
        raise place.error(f"{restrictions.name} is not supported. Put the restrictions in the priors, and remove it.")
    for name, subject in subjects(session).items():
        if subject.kind.startswith("measurement") and name not in parameter_ranges(likelihood):
            raise place.error(f"A measurement error is estimated for {listing(subject.names)}: list it in varobs.")
    in_shocks = [name for name in _names_in_variances(session) if name in estimated.priors]
    if in_shocks:
        raise place.error(
            f"The estimated {listing(in_shocks)} also sets a variance or correlation in a shocks block, which is not "
            "redone during estimation. Estimate `stderr` of the shock instead, or multiply the shock in the model."
        )
    if len({prior.family == "flat" for prior in estimated.priors.values()}) > 1:
        session.warn("Dynare refuses priors on only some of the parameters. The mode is found, and no chain is run.")
    dropped = [name for name in estimated.dropped if name not in estimated.priors]
    if dropped:
        session.warn(
            f"As in Dynare 5, only the last estimated_params block counts: {listing(dropped)} is not estimated.",
        )
    estimated.dropped.clear()
    estimated.were_estimated = True


def _names_in_variances(session: Session) -> list[str]:
    """The parameters in the variances and correlations of the ``shocks`` blocks above the command."""
    names = []
    for statement in session.script.outline.steps:
        if statement is session.command.statement:
            break
        if statement.word == "shocks":
            for entry in statement.body:
                if not entry.text.lower().startswith(("periods", "values")):
                    names += re.findall(r"\b[A-Za-z_]\w*", entry.text)
    return [name for name in dict.fromkeys(names) if session.script.outline.kind(name) == "parameter"]
