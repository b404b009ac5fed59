"""The mode: searched for, read from a ``mode_file``, or taken as the file states it."""

import io
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from econblocks.core.errors import FileError, listing
from econblocks.core.support.files import read_bytes, replacing
from econblocks.dynare.commands.estimation.options import text
from econblocks.dynare.commands.estimation.priors import as_fields, cut_where_needed, subjects
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.estimated_params import Subject
from econblocks.estimation.bayesian.posterior import Mode, Posterior, mode_at

MAX_MAT_FILE = 256 * 2**20


class _StoredMode(NamedTuple):
    """What a mode_file holds. `hessian` is that of minus the log posterior, in the order of `values`."""

    values: dict[str, float]
    hessian: np.ndarray | None


def results_folder(session: Session) -> Path | None:
    checkpoint = session.checkpoint("")
    return None if checkpoint is None else checkpoint.parent


def load_mat(session: Session, path: Path, *needed: str) -> dict[str, Any]:
    """The contents of one of Dynare's own files, with the `needed` ones as arrays of numbers."""
    from scipy.io import loadmat

    try:
        stored = loadmat(io.BytesIO(read_bytes(path, MAX_MAT_FILE)), simplify_cells=True)
        return stored | {name: np.asarray(stored[name], float) for name in needed}
    except FileError:
        raise
    except Exception as error:  # scipy has no one error for a damaged file.
        raise session.command.place.error(f"{path.name} is not a .mat file with {listing(needed)}.") from error


def is_searching(session: Session) -> bool:
    return text(session, "mode_compute") not in ("0", "0.0")


def is_only_evaluating(session: Session) -> bool:
    """With no search and no mode_file, Dynare stops after the smoother. Only its slice sampler needs neither."""
    is_slice = text(session, "posterior_sampling_method") == "slice" and session.whole("mh_replic", 1) > 0
    return not (is_searching(session) or text(session, "mode_file") or is_slice)


def file_mode(session: Session, posterior: Posterior) -> Mode:
    stored = _stored_mode(session, list(posterior.names)) if text(session, "mode_file") else None
    if is_only_evaluating(session):
        x = _stated_values(session, posterior, {})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The Hessian")  # Nobody has said that this point is a peak.
            return mode_at(posterior, x)
    if stored is not None and not is_searching(session):
        return mode_at(posterior, _stated_values(session, posterior, stored.values), hessian=stored.hessian)

    start = {} if stored is None else stored.values
    for name, prior in posterior.priors.items():
        if name not in start and prior.start is not None and not prior.limits[0] <= prior.start <= prior.limits[1]:
            session.warn(f"Dynare refuses the start of {name}, {prior.start:g}, outside its bounds. Another is used.")
    mode = posterior.find_mode(start, seed=session.seed)
    cut = cut_where_needed(session, posterior, mode.parameters)
    found = np.array(list(mode.parameters.values()))
    if ((found < cut.limits[0]) | (found > cut.limits[1])).any():
        mode = cut.find_mode(seed=session.seed)
    _store(session, mode)
    return mode


def report_mode(session: Session, mode: Mode, is_bayesian: bool, outcome: Outcome) -> None:
    summary = mode.summary()
    outcome.results["mode"] = summary.assign_attrs(
        log_posterior=mode.log_posterior, log_marginal_density=mode.log_marginal_density
    )
    outcome.results["mode_covariance"] = mode.covariance
    publish = session.script.publish
    if is_only_evaluating(session):
        add_table(outcome, "INITIAL VALUES", summary.sel(statistic=["prior mean", "prior std", "mode"]))
        outcome.notes.append(f"Log posterior at the initial values: {mode.log_posterior:.6f}.")
        publish("oo_.likelihood_at_initial_parameters", -mode.log_posterior)
        return

    add_table(outcome, "RESULTS FROM POSTERIOR MAXIMIZATION", summary)
    outcome.notes.append(f"Log posterior at the mode: {mode.log_posterior:.6f}.")
    prefix = "posterior" if is_bayesian else "mle"
    order = list(subjects(session))
    publish(f"oo_.{prefix}_mode", as_fields(session, mode.parameters))
    publish(f"oo_.{prefix}_std_at_mode", as_fields(session, mode.std))
    publish("oo_.posterior.optimization.mode", np.array([mode.parameters[name] for name in order]))
    publish("oo_.posterior.optimization.Variance", mode.covariance.sel(parameter=order, other=order).values)
    publish("oo_.posterior.optimization.log_density", mode.log_posterior)
    if is_bayesian:
        outcome.notes.append(f"Log data density [Laplace approximation]: {mode.log_marginal_density:.6f}.")
        publish("oo_.MarginalDensity.LaplaceApproximation", mode.log_marginal_density)


def _stated_values(session: Session, posterior: Posterior, stored: Mapping[str, float]) -> np.ndarray:
    """With no search, the results are at the file's own values; a search's start would be moved off a bound."""
    priors = posterior.priors
    values = {
        name: stored.get(name, math.nan if prior.start is None else prior.start) for name, prior in priors.items()
    }
    for (name, value), (lower, upper) in zip(values.items(), posterior.limits.T, strict=True):
        if not (lower <= value <= upper and math.isfinite(priors[name].log_density(value))):
            raise session.command.place.error(
                f"{name} starts at {value:g}, where its prior on ({lower:g}, {upper:g}) has no finite density."
            )
    if posterior(values) == -math.inf:
        posterior.likelihood.solve(values).smoothed()  # Raises the error that explains it.
    return np.array(list(values.values()))


def _label(subject: Subject) -> str:
    """The name that Dynare's mode files give to an estimated parameter."""
    return "corr {}, {}".format(*subject.names) if len(subject.names) == 2 else subject.names[0]


def _store(session: Session, mode: Mode) -> None:
    """Keep the mode as Dynare would write it: for later commands, and in the results folder for later runs."""
    from scipy.io import savemat

    order = subjects(session)
    covariance = mode.covariance.sel(parameter=list(order), other=list(order)).values
    contents = {
        "xparam1": np.array([[mode.parameters[name]] for name in order]),
        "hh": np.linalg.inv(covariance),
        "parameter_names": np.array([[_label(subject)] for subject in order.values()], object),
        "fval": -mode.log_posterior,
    }
    session.memory["mode_file"] = contents
    folder = results_folder(session)
    if folder is not None:
        with replacing(folder / f"{session.script.path.stem}_mode.mat") as scratch, scratch.open("wb") as file:
            savemat(file, contents)


def _mode_file(session: Session) -> dict[str, Any]:
    """The file that is named; or else, if Dynare would have written it, what an earlier estimation here found."""
    model = session.script.path
    given = model.parent / text(session, "mode_file").replace("\\", "/")
    name = given.name.removesuffix(".mat")
    candidates = (given, given.with_name(f"{name}.mat"))
    if any(map(session.script.is_written, candidates)):
        raise session.command.place.error(
            f"The file's MATLAB changes {name}.mat, but no file is written here. Make it first, and skip that line."
        )
    found = [path for path in candidates if path.is_file()]
    is_own = name == f"{model.stem}_mode"
    is_overwritten = given.parent.name == "Output"
    if is_own and "mode_file" in session.memory and (is_overwritten or not found):
        return session.memory["mode_file"]
    folder = results_folder(session)
    if not found and folder is not None and (folder / f"{name}.mat").is_file():
        found = [folder / f"{name}.mat"]
    if not found:
        raise session.command.place.error(f"There is no mode_file {name}.mat. Remove the option, to search afresh.")
    return load_mat(session, found[0], "xparam1")


def _stored_mode(session: Session, names: list[str]) -> _StoredMode:
    """The mode_file's values for these names: by its own names, or by position in old files that have none."""
    stored = _mode_file(session)
    values = np.ravel(stored["xparam1"]).tolist()
    hessian = np.atleast_2d(stored.get("hh", []))
    in_dynare_order = subjects(session)
    by_label = {_label(subject): name for name, subject in in_dynare_order.items()}
    # Some versions write SE_ or EOBS_ before the name of a standard deviation.
    written = [str(label).strip() for label in np.ravel(stored.get("parameter_names", []))]
    labels = [
        by_label.get(label) or by_label.get(label.removeprefix("SE_").removeprefix("EOBS_"), "") for label in written
    ]

    unnamed = [name for name in names if name not in labels]
    if len(labels) == len(values):
        if not unnamed:
            return _arranged(names, labels, values, hessian)
        if is_searching(session) and len(unnamed) < len(names):
            return _StoredMode({name: values[labels.index(name)] for name in names if name in labels}, None)
    if len(values) != len(names):
        raise session.command.place.error(
            f"The mode_file has {len(values)} values for {len(names)} estimated parameters."
        )
    if labels and unnamed:
        session.warn(f"Dynare refuses a mode_file that does not name {listing(unnamed)}. It is read by position.")
    return _arranged(names, list(in_dynare_order), values, hessian)


def _arranged(names: list[str], labels: list[str], values: list[float], hessian: np.ndarray) -> _StoredMode:
    """From the order of `labels` to that of `names`."""
    order = [labels.index(name) for name in names]
    by_name = {labels[index]: values[index] for index in order}
    if hessian.shape == (len(labels), len(labels)) and hessian.dtype.kind in "fiu" and np.isfinite(hessian).all():
        return _StoredMode(by_name, hessian[np.ix_(order, order)].astype(float))
    return _StoredMode(by_name, None)
