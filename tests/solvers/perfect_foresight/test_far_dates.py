"""Old expectations and far leads and lags, against Dynare. The horizon is short, so that its end matters too."""

import pytest

from support import assert_close
from support.constrained import run_text
from support.oracle import run_dynare

MODEL = """var x z w; varexo u; parameters a; a = 0.2;
model;
z = 1 + 0.3*z(-1) + 0.1*z(-3) + 0.1*x + u + 0.2*u(-2) + 0.1*u(+2);
x = 0.2*EXPECTATION(-1)(z) + a*EXPECTATION(-3)(z*exp(a*x(-1))) + 0.1*EXPECTATION(-2)(z(-2))
    + 0.1*EXPECTATION(-1)(z(-3) + u)
    + 0.05*EXPECTATION(-2)(z(+1)) + 0.1*EXPECTATION(-1)(u(-1));
w = 0.2*w(+3) + log(1 + z(+2) + w(-1)^2/9 + u(+1)) + 0.1*EXPECTATION(-2)(w(-4));
end;
initval; z = 2; x = 1; w = 1; u = 0.05; end; steady(tolf=1e-13);
"""
HISTORY = (
    "z(0) = 1.5; z(-1) = 1.2; z(-2) = 1.7; x(0) = 0.4; w(0) = 0.9; w(-1) = 0.3; w(-3) = 0.6; u(0) = 0.2; u(-1) = 0.3;"
)


@pytest.mark.filterwarnings("ignore::econblocks.core.errors.HorizonWarning")
@pytest.mark.parametrize(
    "start",
    ["", "endval; u = 0.15; end; steady(tolf=1e-13);", f"histval; {HISTORY} end;"],
    ids=["steady", "endval", "histval"],
)
def test_far_dates_match_dynare(start, tmp_path):
    text = MODEL + start + "shocks; var u; periods 2 7; values 0.4 0.3; end; simul(periods=8, tolf=1e-13, tolx=1e-13);"
    assert_close(run_text(tmp_path, text)[1:].T, run_dynare(text)[1]["endo_simul"][:3, -9:-1], 1e-9)
