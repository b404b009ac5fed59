import numpy as np
import pytest
import xarray as xr

from econblocks import AccuracyWarning, EconblocksWarning, UnusedNameWarning, analysis, economies, solvers
from support import read_text, toy


def test_one_sided_without_a_filter_is_told():
    series = xr.DataArray(np.random.default_rng(0).normal(size=(30, 1)), {"variable": ["y"]}, ("time", "variable"))
    with pytest.warns(EconblocksWarning, match="one_sided=True is not used"):
        solvers.sample_moments(series, one_sided=True)


def test_moments_from_too_short_a_simulation_are_told():
    def unpruned(persistence):
        economy = toy(x=lambda v: (v.x, persistence * v.x(-1) + 0.3 * v.e), y=lambda v: (v.y, 2 + 0 * v.x))
        return solvers.Perturbation(2, pruning=False).solve(economy)

    # The relative error of an AR(1)'s standard deviation is sqrt((1 + rho^2) / (1 - rho^2) / 2T): 5.8% and 0.7%.
    with pytest.warns(AccuracyWarning, match=r"too few for x: .* up to [4-7]%"):
        unpruned(0.997).moments("x")
    std = unpruned(0.8).moments()["std"]
    assert float(std.sel(variable="x")) == pytest.approx(0.5, rel=0.02)


def test_an_ergodic_mean_from_too_short_a_path_is_told():
    economy = toy(x=lambda v: (v.x, 0.9995 * v.x(-1) + 0.01 * v.e), y=lambda v: (v.y, 1 + v.x**2))
    with pytest.warns(AccuracyWarning, match="too short for x"):
        solvers.Perturbation(2, pruning=False).solve(economy).irf(2, start="ergodic_mean")


def test_a_sweep_gives_no_point_anothers_coordinate():
    def peak(solution):
        response = solution.irf(40).sel(shock="e_tfp", variable="capital")
        return response.isel(horizon=int(response.values.argmax()))

    with pytest.warns(EconblocksWarning, match="'horizon' differ from point to point"):
        swept = analysis.sweep(economies.rbc(), {"tfp_persistence": [0.2, 0.9]}, peak)
    assert "horizon" not in swept.coords and swept["variable"] == "capital"


def test_innovations_to_a_shock_of_size_zero_are_told(tmp_path):
    economy = read_text(tmp_path, "var x; varexo g; model; x = 0.5*x(-1) + g; end;").economy
    foresight = solvers.PerfectForesight(periods=60)
    with pytest.warns(UnusedNameWarning, match="innovations to g have no effect"):
        foresight.solve(economy).transition(innovations={"g": [0.3]})
    with pytest.warns(UnusedNameWarning, match="innovations to g have no effect"):
        solvers.Perturbation().solve(economy).simulate(innovations={"g": [0.3]})
    path = foresight.solve(economy.with_parameters(stderr_g=1)).transition(innovations={"g": [0.3]})
    assert path.values[:2, 0] == pytest.approx([0.3, 0.15])
