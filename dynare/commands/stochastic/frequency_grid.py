"""Dynare sums filtered moments over a grid of frequencies. This finds how far that is from our integral."""

import numpy as np
import xarray as xr
from scipy import linalg

from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Session
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.linear.spectra import FREQUENCY_TOLERANCE, Filter

# A gap of a smaller share of the variance is not told.
_TOLD_ABOVE = 1e-3
# So fine a grid leaves no gap that is worth the time to find it.
_FINEST_CHECKED = 2**16


def grid_size(session: Session) -> int:
    return session.whole("filtered_theoretical_moments_grid", session.whole("hp_ngrid", 512))


def warn_of_coarse_grid(session: Session, form: SchurForm, window: Filter, moments: xr.Dataset) -> None:
    """Warn if Dynare's variances or autocovariances are not these `moments`."""
    count = grid_size(session)
    variances = moments["std"].values ** 2
    moves = variances > 0
    if not (0 < count <= _FINEST_CHECKED and moves.any()):
        return
    sums = _grid_sums(form, window, count, moments.sizes["lag"])
    if sums is None:
        return
    exact = np.column_stack([np.ones(len(variances)), moments["autocorrelation"].values])
    gaps = np.abs(sums[moves] / variances[moves, None] - exact[moves]).max(axis=1)
    if gaps.max() > _TOLD_ABOVE:
        worst = np.flatnonzero(moves)[gaps.argmax()]
        session.warn(
            f"Dynare 5.3 gives other filtered moments, by up to {gaps.max():.1%} of a variance: for "
            f"{moments['variable'].values[worst]}, a variance of {sums[worst, 0]:.6g} against {variances[worst]:.6g}. "
            f"It sums over {count} frequencies, and this is the exact integral. To bring Dynare nearer, raise "
            "filtered_theoretical_moments_grid."
        )


def _grid_sums(form: SchurForm, window: Filter, count: int, lags: int) -> np.ndarray | None:
    """Autocovariances (variable, lag from 0) as means over `count` frequencies; None if one is at a unit root."""
    require_memory("The filtered moments", count * (lags + 1))
    frequencies = np.arange(count) * (2 * np.pi / count)
    # The edges of a band count in full, on both halves of the circle.
    passes = (window.low <= frequencies) & (frequencies <= window.high)
    passes |= (2 * np.pi - window.high <= frequencies) & (frequencies <= 2 * np.pi - window.low)
    weights = passes * window.squared_gain(frequencies) / count
    # The density is symmetric, so the upper half is folded onto the lower.
    steps = np.arange(count)
    weights = np.bincount(np.minimum(steps, count - steps), weights)

    triangle = basis = np.zeros((0, 0))
    if len(form.transition):
        triangle, basis = linalg.schur(form.transition, output="complex")
    impulses = basis.conj().T @ form.impulses
    loading = form.loading @ basis
    sums = np.zeros((len(form.impact), lags + 1))
    for step in np.flatnonzero(weights):
        lead = np.exp(1j * frequencies[step])
        if (np.abs(triangle.diagonal() - lead) < FREQUENCY_TOLERANCE).any():
            return None
        transfer = form.impact
        if len(triangle):
            transfer = transfer + loading @ linalg.solve_triangular(lead * np.eye(len(triangle)) - triangle, impulses)
        density = (np.abs(transfer) ** 2).sum(axis=1)
        sums += weights[step] * np.outer(density, np.cos(frequencies[step] * np.arange(lags + 1)))
    return sums
