"""Whatever has labels is read by them, or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from econblocks import ArgumentError, EconblocksError, analysis, solvers
from support import assert_close, toy

FRAME = pd.DataFrame({"u": [0.3, -0.2], "e": [0.5, 0.7]})
# x = 2 e and y = 3 u.
LEVELS = [[1.0, 0.9], [1.4, -0.6]]


@pytest.fixture(scope="module")
def solution():
    return solvers.Perturbation().solve(toy("e u", x=lambda v: (v.x, 2 * v.e), y=lambda v: (v.y, 3 * v.u)))


@pytest.mark.parametrize(
    "shocks",
    [
        FRAME,
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        FRAME.to_xarray(),
        list(FRAME.itertuples(index=False)),
        [row for _, row in FRAME.iterrows()],
        list(xr.DataArray(FRAME)),
        xr.DataArray(FRAME),
        xr.DataArray(FRAME).T,
        xr.DataArray(FRAME.rename_axis(columns="shock")).T,
        xr.DataArray(FRAME[["e", "u"]].to_numpy().T, dims=("innovation", "time")),
        {"u": FRAME["u"], "e": FRAME["e"][::-1]},
    ],
)
def test_shocks_go_by_their_labels(solution, shocks):
    assert_close(solution.advance(None, shocks)[0], LEVELS, 1e-12)
    assert_close(solution.simulate(innovations=shocks), LEVELS, 1e-12)


@pytest.mark.parametrize(
    "shocks",
    [
        FRAME.rename(columns={"u": "w"}),
        FRAME.rename(columns={"u": "e"}),
        xr.DataArray(FRAME.rename(columns={"u": "w"})),
        [FRAME["u"], FRAME["e"]],
        {"u": FRAME["u"], "e": FRAME["e"].set_axis([1, 2])},
    ],
)
def test_labels_that_do_not_fit_are_refused(solution, shocks):
    with pytest.raises(EconblocksError):
        solution.advance(None, shocks)
    with pytest.raises(EconblocksError):
        solution.simulate(innovations=shocks)


def test_a_position_and_a_point_have_no_labels(solution):
    class Still(solvers.Dynamics):
        state_rows = ()

        def advance(self, position, shocks):
            return 0 * shocks, position

    with pytest.raises(ArgumentError, match="position has no labels"):
        solution.advance(xr.DataArray(solution.advance(None, FRAME)[1]), FRAME)
    with pytest.raises(ArgumentError, match="point has no labels"):
        Still(solution.economy, solution.steady_state[::-1])


def test_periods_go_by_their_labels():
    values = np.array([1.0, 2.0, 4.0, 7.0, 3.0, 1.0])
    series = xr.DataArray(values[:, None], {"time": np.arange(6), "variable": ["x"]})
    # The deviations from the mean are -2, -1, 1, 4, 0, -2.
    moments = solvers.sample_moments(series[[3, 0, 5, 1, 4, 2]], lags=1)
    assert moments["autocorrelation"].sel(lag=1).item() == pytest.approx(5 / 26)
    where = {"sorted": lambda v: v.x.sortby(v.x) > 2.5, "by position": lambda v: values > 2.5}
    _, by_label, by_position = analysis.density(series, where=where)
    assert_close(by_label, by_position, 1e-12)


def test_bands_go_by_their_labels():
    bands = xr.DataArray([[2.0, 3.0], [0.0, 1.0], [5.0, 6.0]], {"band": ["median", "lower", "upper"], "time": [0, 1]})
    assert list(analysis.plot_bands(bands).axes[0].lines[0].get_ydata()) == [2, 3]
