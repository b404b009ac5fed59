import numpy as np
import pytest
from scipy import stats

from econblocks import analysis, solvers
from econblocks.solvers.numerics.filters import hp_cycle, one_sided_hp_cycle
from support import assert_close, solve, toy

PATH = solve(toy("e u", x=lambda v: (v.x, v.e), y=lambda v: (v.y, v.x + v.u))).simulate(50_000, seed=0)
HIGH = {"high x": {"x": (50, 100)}}


def test_densities_are_normal_and_skew_normal():
    densities = analysis.density(PATH, "y", where=HIGH).sel(variable="y")
    levels = densities["level"].values
    assert_close(densities, [stats.norm.pdf(levels, scale=2**0.5), stats.skewnorm.pdf(levels, 1, scale=2**0.5)], 0.05)


def test_figures(tmp_path):
    assert len(analysis.plot_density(PATH[:3000], where=HIGH, path=tmp_path / "a.png").axes[1].lines) == 2
    marked = analysis.plot_joint(PATH, "x", "y", where=HIGH, path=tmp_path / "b.png").axes[0].lines[1]
    assert marked.get_xdata().min() > -0.05


def test_hp_filters_solve_their_least_squares_problem():
    series = PATH.values[:40].cumsum(axis=0)
    second = np.diff(np.eye(40), 2, axis=0)
    assert_close(
        hp_cycle(series, 1600).T, (series - np.linalg.solve(np.eye(40) + 1600 * second.T @ second, series)).T, 1e-9
    )
    assert_close(
        one_sided_hp_cycle(series, 1600)[2:].T,
        np.array([hp_cycle(series[:end], 1600)[-1] for end in range(3, 41)]).T,
        1e-9,
    )


def test_filtered_sample_moments_approach_the_theoretical_ones():
    solution = solve(toy(x=lambda v: (v.x, 0.9 * v.x(-1) + v.e)))
    for options in ({"hp_filter": 1600}, {"band": (6, 32)}):
        sample = solvers.sample_moments(solution.simulate(200_000, seed=0), **options)
        assert float(sample["std"][0]) == pytest.approx(float(solution.moments(**options)["std"][0]), rel=0.01)
