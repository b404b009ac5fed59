"""A permanent change keeps calibrated parameters. With log utility, long-run hours go as sqrt((1 - tax) / taste)."""

import numpy as np
import pytest

from econblocks import (
    ArgumentError,
    Block,
    EconblocksWarning,
    Economy,
    Eq,
    Input,
    Output,
    Parameter,
    Target,
    economies,
    solvers,
)
from support import assert_close, read_text

PLAIN = economies.rbc().with_parameters(labor_tax=0.2).calibrate(labor_disutility=None)
BEFORE = PLAIN.calibrate(labor_disutility=Target("hours", 1 / 3))
TAXED = BEFORE.with_parameters(labor_tax=0.4)
HELD_HOURS = np.sqrt(0.6 / 0.8) / 3


def ends(old, new, variable="hours", **options):
    path = solvers.PerfectForesight(400).solve(new).transition(400, start=old, variables=variable, **options)
    return pytest.approx(path.values[-1, 0], rel=1e-6), path.attrs["held"]


def test_tastes_are_held_unless_asked():
    assert ends(BEFORE, TAXED) == (HELD_HOURS, ["labor_disutility"])
    assert ends(BEFORE, TAXED, recalibrate=True) == (1 / 3, [])
    assert ends(BEFORE, TAXED, recalibrate="labor_disutility") == (1 / 3, [])


def test_a_changed_target_is_hit():
    assert ends(BEFORE, BEFORE.with_parameters(hours_target=0.3)) == (0.3, [])
    assert ends(BEFORE, BEFORE.with_parameters(hours_target=0.3), recalibrate=[])[0] == 1 / 3


def test_a_parameter_that_only_one_economy_frees():
    taste = solvers.PerfectForesight().solve(BEFORE).parameters["labor_disutility"]
    assert ends(PLAIN.with_parameters(labor_disutility=taste), TAXED)[0] == HELD_HOURS
    assert ends(PLAIN.with_parameters(labor_disutility=2 * taste), BEFORE) == (1 / 3, [])
    assert ends(BEFORE, PLAIN.with_parameters(labor_tax=0.4))[0] == HELD_HOURS
    assert ends(BEFORE, PLAIN.with_parameters(labor_disutility=4 * taste)) == (1 / 6, [])


def test_recalibrate_is_checked():
    solution = solvers.PerfectForesight().solve(TAXED)
    for options in (
        {"recalibrate": True},
        {"start": BEFORE, "recalibrate": "habit"},
        {"start": BEFORE, "recalibrate": 1},
    ):
        with pytest.raises(ArgumentError):
            solution.transition(**options)


COMPUTED = """var h g gap; varexo e; parameters chi g_bar speed tax share h_bar lag;
tax = 0.2; share = 0.1; h_bar = 0.4; lag = 2;
model; chi*h^2 = 1 - tax + e; g = speed*g_bar + (1 - speed)*g(-1); gap = 0.5*gap(+1) + h - steady_state(h); end;
steady_state_model; speed = 1/lag; h = h_bar; chi = (1 - tax)/h^2; g_bar = share*h; g = g_bar; gap = 0; end;"""


def test_parameters_that_a_steady_state_model_computes(tmp_path):
    old = read_text(tmp_path, COMPUTED).economy
    taxed = old.with_parameters(tax=0.4)
    assert ends(old, taxed, "h") == (0.4 * np.sqrt(0.75), ["chi", "g_bar"])
    assert ends(old, taxed, "g")[0] == 0.04
    assert ends(old, taxed, "gap")[0] == 0
    assert ends(old, old.with_parameters(share=0.2, lag=4), "g") == (0.08, ["chi"])
    with pytest.warns(EconblocksWarning, match="also moves chi"):
        assert ends(old, old.with_parameters(h_bar=0.5), "h")[0] == 0.5


def test_variables_and_lags_that_only_the_new_economy_has(tmp_path):
    old = read_text(tmp_path, "var c; varexo e; model; c = 2 + e; end;").economy
    text = "var c s; varexo e; model; c = 3 + 0.1*s(-2) + 0.2*c(-3) + e; {} end;"
    new = read_text(tmp_path, text.format("s = 0.5*s(-2) + c;")).economy
    path = solvers.PerfectForesight().solve(new).transition(2, start=old)
    assert_close(path, [[3.8, 5.8]] * 2, 1e-12)
    new = read_text(tmp_path, text.format("s - c = 0.5*s(-2);")).economy
    with pytest.warns(EconblocksWarning, match="has no s, for which"):
        solvers.PerfectForesight().solve(new).transition(2, start=old)


@pytest.mark.parametrize(("old_level", "new_level"), [(1, 3), (0, 3), (3, 0)])
@pytest.mark.parametrize(("term", "lag"), [("g(-1)", 1), ("g(-3)", 3), ("EXPECTATION(-1)(g)", 1)])
def test_an_exogenous_variable_has_its_old_level_in_the_past(tmp_path, old_level, new_level, term, lag):
    text = "var k; varexo g; model; k = 2*{}; end; initval; g = {}; end;"
    old = read_text(tmp_path, text.format(term, old_level)).economy
    new = read_text(tmp_path, text.format(term, new_level)).economy
    path = solvers.PerfectForesight().solve(new).transition(5, start=old)
    assert_close(path.values[:, 0], [2 * old_level] * lag + [2 * new_level] * (5 - lag), 1e-12)


class Lagging(Block):
    rate = Parameter(0.2)
    base = Parameter(3.0)
    other = Input(default=1.0)
    due = Output(inline=True)
    paid = Output()

    def equations(self):
        yield "due", Eq(self.due, 2 * self.base)
        yield "paid", Eq(self.paid, self.rate(-1) + self.due(-2) + self.other(-1))


def test_a_lagged_parameter_has_its_old_value_in_the_past():
    def paid(old, new):
        return solvers.PerfectForesight().solve(new).transition(3, start=old).values[:, 0]

    old = Economy(Lagging())
    assert_close(paid(old, old.with_parameters(rate=0.5, base=4)), [7.2, 7.5, 9.5], 1e-12)
    assert_close(paid(old, old.with_parameters(other=2)), [7.2, 8.2, 8.2], 1e-12)
    with pytest.warns(EconblocksWarning, match="read other with a lag"):
        paid(old.with_parameters(other=2), old)
    assert_close(paid(old.with_parameters(other=2), old.with_parameters(other=1)), [8.2, 7.2, 7.2], 1e-12)


HOURS = """var h z; varexo e; parameters chi tax h_bar percent slope; tax = 0.2; h_bar = 0.4; percent = 20;
model; chi*h^2 = 1 - tax + e; z = slope; end; steady_state_model; {} slope = 2*tax; z = slope; end;"""


@pytest.mark.parametrize(
    ("formulas", "change"),
    [
        ("hs = 0.4; chi = (1 - tax)/hs^2; h = hs;", {"tax": 0.4}),
        ("hs = log(h_bar); square = exp(2*hs); chi = (1 - tax)/square; h = exp(hs);", {"tax": 0.4}),
        ("tax = percent/100; h = 0.4; chi = (1 - tax)/h^2;", {"percent": 40}),
    ],
)
def test_a_calibration_is_held_and_a_definition_moves(tmp_path, formulas, change):
    old = read_text(tmp_path, HOURS.format(formulas)).economy
    path = solvers.PerfectForesight().solve(old.with_parameters(change)).transition(1, start=old)
    assert_close(path, [[0.4 * np.sqrt(0.75), 0.8]], 1e-9)
    assert path.attrs["held"] == ["chi"]
    assert set(path.attrs["moved"]) == {"slope", "tax"} - change.keys()


@pytest.mark.parametrize("formulas", ["chi = (1 - tax)/0.16; h = 0.4;", "chi = (1 - tax)/h_bar^2; h = h_bar;"])
def test_a_definition_that_may_be_a_calibration_is_told_of(tmp_path, formulas):
    old = read_text(tmp_path, HOURS.format(formulas)).economy
    taxed = old.with_parameters(tax=0.4)
    with pytest.warns(EconblocksWarning, match="also moves chi, which"):
        ends(old, taxed, "h")
    assert ends(old, taxed, "h", recalibrate="slope") == (0.4 * np.sqrt(0.75), ["chi"])


def test_a_target_that_another_file_changes_is_hit(tmp_path):
    formulas = "hs = {}; chi = (1 - tax)/hs^2; h = hs;"
    old, new = (read_text(tmp_path, HOURS.format(formulas.format(hours))).economy for hours in (0.4, 0.5))
    with pytest.warns(EconblocksWarning, match="also moves chi, which"):
        assert ends(old, new, "h")[0] == 0.5
