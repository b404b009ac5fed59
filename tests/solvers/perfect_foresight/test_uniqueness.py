"""No path is one among many in silence."""

import pytest
from sympy import Max, Piecewise, sign

from econblocks import solvers
from econblocks.core.errors import EconblocksWarning, NonUniqueWarning
from support import toy
from support.closed_forms import Known
from support.constrained import run_text

PASSIVE = """var pi i; varexo e; model; i = pi(+1); i = 0.8*pi + e; end;
shocks; var e; periods 1; values 0.1; end; simul(periods=30);"""


def test_indeterminacy_is_told_by_dynares_commands(tmp_path):
    with pytest.warns(NonUniqueWarning, match="too many stable roots") as caught:
        run_text(tmp_path, PASSIVE)
    assert caught[0].filename.endswith("constrained.py")
    run_text(tmp_path, PASSIVE.replace("0.8", "1.2"))


@pytest.mark.parametrize("terminal", ["first_order", "steady_state"])
def test_indeterminacy_is_told_under_either_terminal_condition(terminal):
    passive = Known(lambda v, e: [(v("pi", 1), 0.8 * v("pi") + e)], {"pi": 0.0}).economy()
    with pytest.warns(NonUniqueWarning) as caught:
        solvers.PerfectForesight(terminal=terminal).solve(passive)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "equations",
    [
        "y - z = 0; 3*y = 3*z;",
        "0.1*y + 0.7*z = 0; 0.3*y + 2.1*z = 0;",
        "y - z = 0.5*(y(+1) - z(+1)); 1e8*y = 1e8*z;",
        "z = 0; y*z = 0;",
    ],
)
def test_an_exact_first_guess_does_not_hide_a_singularity(equations, tmp_path):
    text = f"var x y z; varexo e; model; x = 0.5*x(-1) + e; {equations} end;"
    with pytest.warns(NonUniqueWarning, match="leave y"):
        run_text(tmp_path, text + "shocks; var e; periods 1; values 0.6; end; simul(periods=10);")


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize(
    "right",
    [
        lambda v: Max(0, 2 * v("x") - 1),
        lambda v: 0.2 * v("x", -1) + Max(0, 2 * v("x") - 1),
        lambda v: 0.2 * v("x", 1) + Max(0, 2 * v("x") - 1),
        lambda v: Piecewise((1, v("x") > 0.5), (0, True)),
        lambda v: 1 + sign(v("x") - 0.7),
    ],
)
def test_a_kink_or_step_with_several_solutions_is_told(right, unit):
    economy = Known(lambda v, e: [(v("x"), right(v) + 0.1 * e)], {"x": 0.0}).economy(units={"x": unit})
    solution = solvers.PerfectForesight(20).solve(economy)
    with pytest.warns(NonUniqueWarning, match="other side of its kink or step"):
        solution.irf(3)


@pytest.mark.parametrize("shocks", [["e", "u"], ["u", "e"]])
def test_a_doubt_about_one_response_does_not_hide_another_kind_about_the_next(shocks):
    economy = toy(
        "e u",
        x=lambda v: (v.x, Max(0, 2 * v.x - 1) + 0.1 * v.e),
        k=lambda v: (v.k, 0.98 * v.k(-1) + 0.3 * v.u),
        p=lambda v: (v.p, 0.9 * v.p(+1) + v.k**2),
    ).with_guesses(x=0, k=0, p=0)
    with pytest.warns(EconblocksWarning) as caught:
        solvers.PerfectForesight(10).solve(economy).irf(3, shocks=shocks)
    assert sorted(warning.category.__name__ for warning in caught) == ["HorizonWarning", "NonUniqueWarning"]
