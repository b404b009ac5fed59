import numpy as np
import pytest
import sympy

from econblocks import Block, Economy, Eq, Output, Parameter, Root, blocks, economies, solvers
from econblocks.solvers.steady.solve import steady_point


class Narrow(Block):
    """Flat everywhere but near its root, so Newton's method works only from close by."""

    x = Output(0.0)
    centre = Parameter(0.0)

    def equations(self):
        yield "narrow", Eq(sympy.erf(self.x - self.centre), 0)


def test_continuation_reaches_what_newton_cannot():
    assert float(solvers.steady_state(Economy(Narrow(centre=40)))[0]) == pytest.approx(40)


class PovertyTrap(Block):
    """Production is S-shaped, and the poor steady state ends at a saving rate of 0.54."""

    saving = Parameter()
    capital = Output(0.3, positive=True)

    def equations(self):
        output = 0.1 + 10 * self.capital(-1) ** 4 / (81 + self.capital(-1) ** 4)
        yield "capital", Eq(self.capital, 0.9 * self.capital(-1) + self.saving * output)


@pytest.mark.parametrize("compiled", [False, True])
def test_the_far_root_is_found_past_a_fold_however_the_values_were_set(compiled):
    roots = np.roots([1, -60.6, 0, 0, 81, -48.6])
    (capital,) = roots[np.isreal(roots)].real
    for economy in (Economy(PovertyTrap(saving=0.6)), Economy(PovertyTrap(saving=0.1)).with_parameters(saving=0.6)):
        assert steady_point(economy, compiled)[0] == pytest.approx(capital, rel=1e-12)


def test_a_bracket_picks_the_root():
    class Wavy(Block):
        x = Output(0.1)

        def equations(self):
            yield "wave", Eq(sympy.sin(self.x), 0)

        def steady_state(self):
            yield self.x, Root(sympy.sin(self.x), 5, 7)

    assert float(solvers.steady_state(Economy(Wavy()))[0]) == pytest.approx(2 * np.pi)


def test_bank_leverage_is_the_root_of_the_published_quadratic():
    economy = economies.rbc().replace(lender=blocks.GKBank(divertible=0.2, bank_survival=0.9, bank_transfer=0.01))
    leverage = float(solvers.steady_state(economy).sel(variable="bank_leverage"))
    assert 0.2 * leverage * (0.01 + 0.99 * 0.01 * leverage) == pytest.approx(0.1 * 0.99 * (1 - 0.01 * leverage) / 0.9)


def test_the_static_equations_fall_into_small_systems():
    economy = economies.new_keynesian()
    assert max(len(stage.slots) for stage in economy.model.static.stages) < len(economy.variables) / 2
