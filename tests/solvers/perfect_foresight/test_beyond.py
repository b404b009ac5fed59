"""Kinks and steps that are in another regime after the horizon. The right values are present values, summed by hand."""

import numpy as np
import pytest

from econblocks import solvers
from econblocks.core.errors import HorizonWarning
from support import read_text

TEXT = """var a x q; varexo e; model; a = 0.998*a(-1) + {unit}*e; x = 0.998*x(-1) + 0.002*a;
q = 0.995*q(+1) + {flow}; end; shocks; var e; stderr 1; end;"""
TIME = np.arange(8000)
DECAY = 0.998**TIME
HUMP = 0.002 * (TIME + 1) * DECAY


def price(tmp_path, flow, periods, unit=1.0):
    economy = read_text(tmp_path, TEXT.format(flow=flow, unit=unit)).economy
    return solvers.PerfectForesight(periods).solve(economy).irf(1, variables="q").item()


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize(
    ("flow", "values"),
    [
        ("max(a/{0} - 0.5, 0)", np.maximum(DECAY - 0.5, 0)),
        ("min(0.5 - a/{0}, 0)", np.minimum(0.5 - DECAY, 0)),
        ("(x > 0.35*{0})", HUMP > 0.35),
    ],
)
def test_a_late_regime_is_told_of_until_the_horizon_covers_it(tmp_path, flow, values, unit):
    with pytest.warns(HorizonWarning, match=f"other side.*above {np.flatnonzero(values)[-1]}"):
        price(tmp_path, flow.format(unit), 300, unit)
    assert price(tmp_path, flow.format(unit), 900, unit) == pytest.approx(values @ 0.995**TIME, rel=1e-8)


def test_a_kink_that_is_never_reached_is_not(tmp_path):
    assert price(tmp_path, "min(x, 0.37)", 300) == pytest.approx(HUMP @ 0.995**TIME, rel=1e-8)


@pytest.mark.parametrize("flow", ["max(a, 0)", "max(0, a)", "-min(-a, 0)", "-min(0, -a)", "abs(a)", "abs(-a)"])
def test_a_kink_at_the_steady_state_is_right_or_told_of(tmp_path, flow, recwarn):
    is_right = price(tmp_path, flow, 300) == pytest.approx(DECAY @ 0.995**TIME, rel=1e-8)
    assert [warning.category for warning in recwarn] == ([] if is_right else [HorizonWarning])
