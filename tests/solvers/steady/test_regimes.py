"""A steady state in another regime than that of the guesses."""

import pytest
import sympy

from econblocks import NonUniqueWarning, complementarity, solvers
from econblocks.core.language.symbols import indicator
from econblocks.solvers.steady.solve import steady_point
from support import toy

LIMITS = {
    "complementarity": lambda mu, slack: complementarity(mu, slack).args,
    "max": lambda mu, slack: (mu, sympy.Max(mu - slack, 0)),
    "piecewise": lambda mu, slack: (sympy.Piecewise((mu, mu < slack), (slack, True)), 0),
    "fischer-burmeister": lambda mu, slack: (mu + slack, sympy.sqrt(mu**2 + slack**2)),
}


def impatient_saver(limit, income, aversion):
    """While the limit is slack, the Euler equation is met only as consumption runs off to infinity."""
    return toy(
        c=lambda v: (v.c**-aversion, 0.95 * 1.02 * v.c(+1) ** -aversion + v.mu),
        a=lambda v: (v.a, 1.02 * v.a(-1) + income * sympy.exp(v.e) - v.c),
        mu=lambda v: LIMITS[limit](v.mu, v.a + 0.5 * income),
    )


def at_the_limit(income, aversion):
    return pytest.approx([0.99 * income, -0.5 * income, 0.031 * (0.99 * income) ** -aversion], rel=1e-9, abs=0)


def test_a_borrowing_limit_is_found_from_slack_guesses():
    economy = impatient_saver("complementarity", 3.0, 5).with_guesses(c=3, a=0, mu=0)
    assert solvers.steady_state(economy).values == at_the_limit(3.0, 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "income", "aversion", "guesses", "compiled"),
    [
        ("complementarity", 5e4, 2, {"c": 5e4, "a": 0}, True),
        ("complementarity", 1e-3, 3, {"c": 1e-3, "a": 1e-3}, False),  # Debt, for a positive guess, is no surprise.
        ("complementarity", 10.0, 5, {"c": 0, "a": 0}, False),
        ("max", 10.0, 1, {"c": 10, "a": 0}, False),
        ("piecewise", 10.0, 5, {"c": 10, "a": 0}, False),
        ("fischer-burmeister", 1e4, 2, {"c": 1e4, "a": 0}, False),
    ],
)
def test_in_any_spelling_and_units(limit, income, aversion, guesses, compiled):
    economy = impatient_saver(limit, income, aversion).with_guesses(mu=0, **guesses)
    assert steady_point(economy, compiled)[:3] == at_the_limit(income, aversion)


def test_roots_in_two_other_regimes_are_told():
    # The equation is flat between -300 and 500, and has a root on each side.
    economy = toy(x=lambda v: (indicator(v.x > 500) * (v.x - 500) + sympy.Max(-300 - v.x, 0), 7 + v.e))
    with pytest.warns(NonUniqueWarning, match=r"x = 507 \(or -307\)"):
        solvers.steady_state(economy)
