import warnings

import pytest

from econblocks import Block, Calibration, Economy, Eq, Output, UnusedNameWarning, blocks, economies
from econblocks.estimation import Prior

RBC = economies.rbc()
PRIOR = Prior("beta", 0.6, 0.1)
HOURS = {"labor_disutility": ("hours", 0.3)}


def rbc(roles=None, **arguments):
    return Economy({**RBC.blocks, **(roles or {})}, **arguments)


class FreesItsOutput(Block):
    level = Output()

    def equations(self):
        yield "law", Eq(self.level, 2)
        yield Calibration(self.level, Eq(self.level, 3))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rbc(priors={"tfp_persistance": PRIOR}), "Did you mean 'tfp_persistence'"),
        (lambda: rbc(priors={"stderr_outptu": PRIOR}), "Did you mean 'stderr_output'"),
        (
            lambda: rbc({"household": blocks.Household().calibrate(**HOURS)}, priors={"labor_disutility": PRIOR}),
            "a target sets",
        ),
        (lambda: rbc(dialect={"consumptoin": "c"}), "Did you mean 'consumption'"),
        (lambda: Economy(blocks.AR1("tfp"), dialect={"persistence": "rho"}), "a name of its own"),
        (lambda: rbc({"household": blocks.Household().calibrate(habbit=None)}), "Did you mean 'habit'"),
        (lambda: RBC.replace(household=blocks.Household().calibrate(habbit=None)), "Did you mean 'habit'"),
        (lambda: RBC.add(FreesItsOutput()), "only a parameter can be freed"),
        (lambda: blocks.Definition("x", lambda v: v.habit, parameters={"habbit": 0.3}), "Did you mean 'habit'"),
    ],
)
def test_a_name_that_nothing_answers_to_is_named_at_the_users_line(make, words):
    with pytest.warns(UnusedNameWarning, match=words) as caught:
        make()
    assert [warning.filename for warning in caught] == [__file__]


def test_an_entry_for_a_later_swap_is_kept():
    with pytest.warns(UnusedNameWarning, match="bank_survival") as caught:
        economy = rbc(priors={"bank_survival": PRIOR, "habit": PRIOR}, dialect={"bank_leverage": "gearing"})
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        swapped = economy.replace(lender=blocks.GKBank())
    assert set(swapped.priors) == {"bank_survival", "habit"} and "gearing" in swapped.variables


def test_a_ready_economy_keeps_the_priors_of_sectors_that_it_lacks():
    with warnings.catch_warnings(action="error"):
        frictionless = economies.credit_policy("frictionless")
        swapped = frictionless.replace(lender=blocks.GKBank()).add(blocks.AR1("divertible"))
    assert "divertible_std" in swapped.priors and "divertible_std" not in frictionless.priors
