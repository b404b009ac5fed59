"""``initval_file`` and ``histval_file``: levels over time, from a data file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import FileError, listing
from econblocks.dynare.commands.deterministic import options
from econblocks.dynare.commands.deterministic.forms import longest_lag
from econblocks.dynare.commands.session import Session
from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.matlab.values import Unknown
from econblocks.dynare.reading.script import Command
from econblocks.estimation.data.reader import read_data

_ENDINGS = ("", ".m", ".mat", ".xls", ".xlsx", ".csv")
_DATE = re.compile(r"(\d{4})([YAQM])(\d{0,2})")
_MONTHS = {"Y": 12, "A": 12, "Q": 3, "M": 1}


def initval_file(session: Session, command: Command) -> None:
    """``initval_file``: the initial and terminal conditions, the shocks and the guess of later simulations."""
    _begin(session, command)
    session.memory["initval_file"] = read_series(session, command.options)


def histval_file(session: Session, command: Command) -> None:
    """``histval_file``: the past, from as many observations as the model has lags."""
    _begin(session, command)
    script = session.script
    series = read_series(session, command.options)
    lag = longest_lag(script.economy(with_shocks=False).model)
    if series.shape[1] < lag:
        raise command.place.error(f"The model has {lag} lags, but the file has only {series.shape[1]} observations.")
    names = [*script.outline.of_kind("variable"), *script.outline.of_kind("shock")]
    past = np.ndenumerate(series[:, :lag])
    script.levels.history = {(names[row], column + 1 - lag): float(value) for (row, column), value in past}


def _begin(session: Session, command: Command) -> None:
    """The options of these commands do not stay in force."""
    unknown = {name: value for name, value in command.options.items() if name not in options.VALUE_FILES.split()}
    session.begin(replace(command, options=unknown))


def read_series(session: Session, given: Mapping[str, str | bool]) -> np.ndarray:
    """The observations (name, period) that the options choose, of the variables and then the shocks."""
    script = session.script
    path = _path(session, given)
    data = _data(session, path)
    names = [*script.outline.of_kind("variable"), *script.outline.of_kind("shock")]
    lacking = [name for name in names if name not in data]
    if lacking:
        raise session.command.place.error(f"{path.name} has no series for {listing(lacking)}.")
    return np.array([data[name].values for name in names])[:, _sample(session, given, data)]


def _data(session: Session, path: Path) -> xr.Dataset:
    """A file's series. What this run has saved stands for the file of that name."""
    saved = session.script.workspace.matlab.folder.written.get(path)
    if isinstance(saved, Unknown):
        raise session.command.place.error(f"{path.name} is written at {saved.place}, with contents that are not known.")
    if saved is not None:
        return _of_vectors(session, path, saved)
    try:
        return read_data(path)
    except FileError:
        if path.suffix != ".m":
            raise
    # The script does more than list numbers and their first date.
    return _of_vectors(session, path, session.script.run_data_file(path))


def _of_vectors(session: Session, path: Path, values: Mapping[str, object]) -> xr.Dataset:
    declared = {}
    for name in session.script.workspace.levels:
        value = values.get(name)
        if isinstance(value, np.ndarray) and value.dtype.kind in "fb" and value.size == max(value.shape):
            declared[name] = value.astype(float).ravel()
    if len({len(vector) for vector in declared.values()}) > 1:
        raise session.command.place.error(f"The series of {path.name} must all have the same length.")
    return xr.Dataset({name: ("time", vector) for name, vector in declared.items()})


def _path(session: Session, given: Mapping[str, str | bool]) -> Path:
    place = session.command.place
    names = [given[option] for option in ("datafile", "filename") if option in given]
    if len(names) != 1 or not isinstance(names[0], str):
        raise place.error(f"{session.command.name} needs one option datafile, with the name of a file.")
    for ending in _ENDINGS:
        try:
            path = session.script.workspace.matlab.folder.find(f"{names[0]}{ending}")
        except Failure as failure:
            raise place.error(failure.reason) from None
        if path is not None:
            return path
    raise place.error(f"There is no datafile {names[0]}, with any of {', '.join(_ENDINGS[1:])}.")


def _sample(session: Session, given: Mapping[str, str | bool], data: xr.Dataset) -> slice:
    """The periods that first_obs, first_simulation_period, last_obs and nobs choose."""
    place = session.command.place
    count = data.sizes["time"]
    numbers = {
        option: _observation(session, option, str(given[option]), data)
        for option in ("first_obs", "first_simulation_period", "last_obs", "nobs")
        if option in given
    }
    firsts = []
    if "first_obs" in numbers:
        firsts.append(numbers["first_obs"])
    if "first_simulation_period" in numbers:
        lag = longest_lag(session.script.economy(with_shocks=False).model)
        firsts.append(numbers["first_simulation_period"] - lag)
    if "last_obs" in numbers and "nobs" in numbers:
        firsts.append(numbers["last_obs"] - numbers["nobs"] + 1)
    if len(set(firsts)) > 1:
        raise place.error(f"The options {listing(numbers)} do not agree on the first observation.")
    first = firsts[0] if firsts else 1
    last = first + numbers["nobs"] - 1 if "nobs" in numbers else numbers.get("last_obs", count)
    if not 1 <= first <= last <= count:
        raise place.error(f"Observations {first} to {last} are asked for, but the file has 1 to {count}.")
    return slice(first - 1, last)


def _observation(session: Session, option: str, text: str, data: xr.Dataset) -> int:
    """The number of an observation, counted from one, that is given as such or by its date."""
    text = text.replace(" ", "").upper()
    if text.isdecimal():
        return int(text)
    date = _DATE.fullmatch(text)
    if date is None or option == "nobs" or data["time"].dtype.kind != "M":
        raise session.command.place.error(
            f"The option {option} takes a whole number, or a date such as 2010Q1 if the file has dates; not {text}."
        )
    months_each = _MONTHS[date[2]]
    dates = pd.DatetimeIndex(data["time"].values)
    months = 12 * dates.year.to_numpy() + dates.month.to_numpy() - 1
    if (np.diff(months) != months_each).any():
        raise session.command.place.error(f"The date {text} is not of the frequency of the file's observations.")
    month = 12 * int(date[1]) + months_each * (int(date[3] or 1) - 1)
    return int(month - months[0]) // months_each + 1
