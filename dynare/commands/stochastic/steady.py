"""The commands ``steady`` and ``check``."""

import warnings

import numpy as np
import xarray as xr

from econblocks.core.errors import BlanchardKahnError, NonUniqueWarning, SteadyStateError
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.commands.stochastic.options import STEADY_SEARCH, begin
from econblocks.dynare.commands.stochastic.solving import linearised, solve, stability_threshold
from econblocks.dynare.reading.script import Command
from econblocks.solvers.linear.qz import roots
from econblocks.solvers.steady.broken_tags import warn_if_broken_at_rest
from econblocks.solvers.steady.solve import labelled_steady_state, steady_point


def steady(session: Session, command: Command) -> Outcome:
    """``steady``: find the steady state, which later lines then start from."""
    outcome = begin(session, command, f"{STEADY_SEARCH} nocheck")
    economy = session.script.economy_at_rest()
    try:
        point = steady_point(economy)
    except SteadyStateError as error:
        if not session.flag("noprint"):
            raise
        session.warn(f"Under noprint the file goes on, as in Dynare, with the values that it had before. {error}")
        return outcome
    warn_if_broken_at_rest(economy.model, point)
    session.script.settle(economy, point)
    levels = labelled_steady_state(economy, point)
    outcome.results["steady_state"] = levels
    add_table(outcome, "STEADY-STATE RESULTS", levels, digits=6)
    return outcome


def check(session: Session, command: Command) -> Outcome:
    """``check``: the eigenvalues. If the Blanchard-Kahn conditions fail, it says so and the file goes on."""
    outcome = begin(session, command, f"{STEADY_SEARCH} nocheck qz_zero_threshold")
    economy = session.script.economy(with_shocks=False)
    verdict = "The rank condition is verified."
    try:
        eigenvalues = solve(session, economy, order=1).eigenvalues
    except BlanchardKahnError as error:
        # What there is to say of the steady state belongs to the commands that report it.
        with warnings.catch_warnings(action="ignore", category=NonUniqueWarning):
            found = roots(linearised(economy, steady_point(economy)))
        if found.singular:
            raise
        eigenvalues = xr.DataArray(found.values.astype(complex), dims="root", name="eigenvalues")
        verdict = "The rank condition is NOT verified."
        session.warn(f"The file goes on, as in Dynare. {error}")
    outcome.results["eigenvalues"] = eigenvalues
    session.script.publish("oo_.dr.eigval", eigenvalues.values)

    values = eigenvalues.values
    coordinates = {"root": np.arange(1, len(values) + 1), "column": ["modulus", "real", "imaginary"]}
    columns = np.column_stack([np.abs(values), values.real, values.imag])
    add_table(outcome, "EIGENVALUES", xr.DataArray(columns, coordinates))
    explosive = np.count_nonzero(np.abs(values) >= stability_threshold(session))
    forward = len(economy.model.dynamic.forward)
    outcome.notes.append(
        f"There are {explosive} eigenvalue(s) larger than 1 in modulus for {forward} forward-looking variable(s). "
        f"{verdict}"
    )
    return outcome
