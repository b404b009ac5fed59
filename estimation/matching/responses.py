"""Matching impulse responses: minimum distance, with each gap over its standard deviation.

An *entry* is one shock, variable and horizon. The estimate minimises

    sum over entries of ((irf(parameters) - responses) / std)^2.
"""

from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.matching.minimum_distance import Distance, Free, Match
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver

DIMENSIONS = ("shock", "variable", "horizon")


@one_thread
def match_responses(
    economy: Economy,
    responses: xr.DataArray,
    parameters: Free,
    *,
    std: xr.DataArray | float,
    covariance: np.ndarray | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> Match:
    """Minimise the squared gaps of ``irf`` from estimated `responses` (shock, variable, horizon), each over its `std`.

    Entries that are NaN, or whose `std` is zero, are left out. Standard errors and the J test take the entries to be
    independent, unless `covariance` gives that of ``responses.values.ravel()``. `options` go to ``irf``, as ``units``.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> wanted = solvers.Perturbation().solve(economy.with_parameters(tfp_persistence=0.8)).irf(8, variables="output")
    >>> match = estimation.match_responses(economy, wanted, "tfp_persistence", std=0.001)
    >>> round(match.parameters["tfp_persistence"], 3)
    0.8
    """
    if not isinstance(responses, xr.DataArray) or not set(responses.dims) <= set(DIMENSIONS) <= set(responses.coords):
        raise ArgumentError(f"responses must be a DataArray with the coordinates {DIMENSIONS}, as irf() returns.")
    targets = responses.values.ravel()
    stds = _std_of_entries(std, responses)
    is_used = np.isfinite(targets) & (stds > 0)
    if covariance is None:
        variance = np.diag(stds[is_used] ** 2)
    elif np.shape(covariance) == (responses.size, responses.size):
        variance = np.asarray(covariance)[np.ix_(is_used, is_used)]
    else:
        raise ArgumentError(f"covariance must be {responses.size} by {responses.size}, not {np.shape(covariance)}.")

    shocks, variables, horizons = (np.atleast_1d(responses[name].values).tolist() for name in DIMENSIONS)
    periods = 1 + max(whole_number("A horizon", horizon, 0) for horizon in horizons)
    # The shock, the variable and the horizon of each entry that is used.
    entries = {name: responses[name].broadcast_like(responses).values.ravel()[is_used] for name in DIMENSIONS}
    selection = {name: xr.DataArray(values, dims="entry") for name, values in entries.items()}
    labels = [
        f"{variable} after {shock}, horizon {horizon}"
        for shock, variable, horizon in zip(*entries.values(), strict=True)
    ]

    def measure(solution: Any) -> np.ndarray:
        irf = solution.irf(periods, shocks=shocks, variables=variables, **options)
        return np.asarray(irf.sel(selection))

    distance = Distance(economy, parameters, solver or Perturbation(), measure)
    return distance.minimise(labels, targets[is_used], variance, weights=np.diag(1 / stds[is_used]))


def _std_of_entries(std: xr.DataArray | float, responses: xr.DataArray) -> np.ndarray:
    """The standard deviation of each entry of ``responses.values.ravel()``."""
    values: Any = std
    if isinstance(std, xr.DataArray):
        _warn_of_lacking_labels(std, responses)
        aligned = std.reindex_like(responses).broadcast_like(responses)
        values = aligned.transpose(*responses.dims).values.ravel()
    stds = np.broadcast_to(np.asarray(values, float), responses.size)
    if (stds < 0).any():
        warn_caller("Left out the responses whose std is negative.", EconblocksWarning)
    return stds


def _warn_of_lacking_labels(std: xr.DataArray, responses: xr.DataArray) -> None:
    """A label that is misspelt in `std` leaves its responses with no weight."""
    for name in responses.dims:
        if name not in std.indexes:
            continue
        lacking = [str(label) for label in responses.indexes[name] if label not in std.indexes[name]]
        if lacking:
            message = (
                f"Left out the responses for {name} {listing(lacking)}, which std lacks. "
                "Give std the labels of responses, with zero for the entries to leave out."
            )
            warn_caller(message, EconblocksWarning)
