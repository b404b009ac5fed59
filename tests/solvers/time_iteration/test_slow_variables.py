"""Welfare and asset prices converge slowly and move little against their levels. Risk must still show in full."""

import numpy as np
import pytest

from econblocks import AccuracyWarning, Chain, solvers
from econblocks.solvers.time_iteration.checks import remainder
from support import read_text

STD = 0.002
# E exp(z) - 1, and E exp(-z) - 1, for z = 0.5 z(-1) + e.
CONVEXITY = np.expm1(STD**2 / (1 - 0.5**2) / 2)


def economy(tmp_path, equation):
    text = f"""var z V; varexo e; model; z = 0.5*z(-1) + e; V = {equation}; end;
    initval; V = 100; end; shocks; var e; stderr {STD}; end;"""
    return read_text(tmp_path, text).economy


def effect_of_risk(economy, **options):
    solution = solvers.TimeIteration(**{"states": {"z": Chain(5)}, **options}).solve(economy)
    return solution.moments("V")["mean"].item() - solution.steady_state.sel(variable="V").item()


@pytest.mark.parametrize(
    ("beta", "consumption", "units"), [(0.99, 100, 1), (0.99, 1e4, 1), (0.9995, 3, 1e-6), (0.999, 100, 1e6)]
)
def test_the_welfare_cost_of_cycles_in_any_units(tmp_path, beta, consumption, units):
    welfare = economy(tmp_path, f"{units}*(1 - exp(-z)/{consumption}) + {beta}*V(+1)")
    assert effect_of_risk(welfare) == pytest.approx(-units * CONVEXITY / consumption / (1 - beta), rel=1e-3, abs=0)


@pytest.mark.slow
def test_the_welfare_cost_of_cycles_on_a_grid(tmp_path):
    welfare = economy(tmp_path, "1 - exp(-z)/100 + 0.99*V(+1)")
    assert effect_of_risk(welfare, states={}) == pytest.approx(-CONVEXITY / 100 / (1 - 0.99), rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-8, 1e-3])
def test_the_price_of_a_tree(tmp_path, tolerance):
    tree = economy(tmp_path, "0.999*(V(+1) + exp(z(+1)))")
    assert effect_of_risk(tree, tolerance=tolerance) == pytest.approx(0.999 / (1 - 0.999) * CONVEXITY, rel=1e-3)


def test_a_price_that_is_the_same_in_every_state(tmp_path):
    tree = economy(tmp_path, "0.999*(V(+1) + exp(z(+1) - 0.5*z))")
    exact = 0.999 / (1 - 0.999) * np.expm1(STD**2 / 2)
    assert effect_of_risk(tree) == pytest.approx(exact, rel=1e-3)


def test_a_remainder_that_cannot_be_removed_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(remainder, "MAX_NEWTON_STEPS", 1)
    monkeypatch.setattr(remainder, "MAX_DIRECTIONS", 1)
    with pytest.warns(AccuracyWarning, match="has not settled: V may still be off"):
        effect_of_risk(economy(tmp_path, "1 - exp(-z)/100 + 0.99*V(+1)"))
