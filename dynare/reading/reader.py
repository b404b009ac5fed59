"""Reading a .mod file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy, first_guess, with_priors
from econblocks.core.errors import EconblocksWarning, ModFileError, UnusedNameWarning, listing
from econblocks.core.priors import Prior
from econblocks.core.support.files import FilePath
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.script import Command, Script, Stop
from econblocks.dynare.reading.steady_block import SteadyFunction
from econblocks.dynare.syntax import keywords
from econblocks.solvers.steady.solve import steady_point


@dataclass(frozen=True)
class ModFile:
    """A file as it stands at its first solving command, or at its end if it has none."""

    economy: Economy
    shock_covariance: xr.DataArray
    measurement_error: Mapping[str, float]
    long_names: Mapping[str, str]

    @property
    def observables(self) -> tuple[str, ...]:
        return self.economy.observables

    @property
    def priors(self) -> Mapping[str, Prior]:
        return self.economy.priors


def read(
    path: FilePath,
    defines: Mapping[str, Any] | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    guesses: Mapping[str, float] | None = None,
    steady_state: SteadyFunction | None = None,
    skip: Collection[int] = (),
) -> ModFile:
    """Read a Dynare file. Its MATLAB is interpreted here; nothing is run as Python or by a shell.

    The economy has the file's names and Dynare's end-of-period timing. Shock sizes are the parameters
    ``stderr_<shock>`` and ``corr_<shock>_<shock>``, and equations are named by their tags, or else by number.

    Parameters
    ----------
    defines
        Macro variables, as Dynare's ``-D``.
    parameters
        Values of parameters or MATLAB scalars that hold throughout the file, whatever it assigns to them.
        They stand in for what a ``load`` or ``eval`` that fails would have set.
    guesses
        Initial values for the steady state, which override ``initval`` and stand in for a ``_steadystate.m`` file.
    steady_state
        A function from a dict of the parameters to a dict of steady-state values, and of parameters that it sets.
    skip
        Lines of the file whose statements are passed over.
    """
    script = Script(path, defines, parameters, guesses, steady_state, skip)
    script.carry_out(partial(_until_solved, script))
    economy = script.economy()
    std, correlation = economy.model.dynamic.shock_moments(first_guess(economy))
    shocks = list(economy.shocks)
    covariance = xr.DataArray(correlation * np.outer(std, std), {"shock": shocks, "other": shocks})
    errors = script.measurement_error()
    long_names = {
        script.assembler.public(name): str(declared.attributes["long_name"])
        for name, declared in script.outline.names.items()
        if "long_name" in declared.attributes
    }
    script.announce()
    economy = _with_later_priors(script, economy)
    _warn_of_unused_priors(script, economy)
    return ModFile(economy, covariance, FrozenDict(errors), FrozenDict(long_names))


def _until_solved(script: Script, command: Command) -> None:
    # A steady-state file may read these.
    for option in command.options.keys() & {"order", "periods", "irf"}:
        if str(command.options[option]).isdecimal():
            script.publish(f"options_.{option}", float(command.options[option]))
    if command.name in keywords.SOLVING:
        raise Stop
    if command.name == "steady":
        if command.options.get("homotopy_mode", "0") != "0":
            for leg in script.levels.homotopy:
                script.levels.assign(leg.name, leg.final)
        script.try_steady()
    if script.native.is_trying and command.name in ("steady", "check"):
        steady_point(script.economy_at_rest())  # The file's catch waits for a failure.


def _with_later_priors(script: Script, economy: Economy) -> Economy:
    """Files often simulate first and estimate afterwards."""
    if script.estimated.priors:
        return economy
    try:
        for statement in script.outline.steps:
            if statement.word.startswith("estimated_params"):
                script.estimated.read(statement)
    except ModFileError as error:
        warn_caller(f"The priors could not be read. {error}", EconblocksWarning)
        script.estimated.priors.clear()
        return economy
    if script.estimated.pairs or script.assembler.held_covariances():
        # A prior on a correlation makes that a parameter, so the economy is assembled again.
        return script.economy()
    return with_priors(economy, script.assembler.priors())


def _warn_of_unused_priors(script: Script, economy: Economy) -> None:
    unused = [name for name in script.assembler.priors() if name not in economy.priors]
    if unused:
        warn_caller(
            f"{script.path.name}: left out the priors of {listing(unused)}, which the economy has no parameter for. "
            "To estimate a correlation of measurement errors, add them to the model as shocks.",
            UnusedNameWarning,
        )
