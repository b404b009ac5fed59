"""What the author of a solver or a filter relies on, with no private name."""

import numpy as np
import pytest
import xarray as xr

from econblocks import (
    ArgumentError,
    Block,
    Chain,
    Correlation,
    EconblocksWarning,
    Economy,
    Eq,
    FileError,
    Grid,
    Output,
    Parameter,
    Shock,
    analysis,
    compare,
    economies,
    solvers,
)
from support import assert_close, toy


class Autoregression(solvers.Dynamics):
    state_rows = np.array([0])

    def advance(self, position, shocks):
        today = 0.8 * position[0].T + 0.3 * shocks
        return today, today.T[None]


class Mine:
    def solve(self, economy):
        return solvers.Solution(Autoregression(economy), self)


def test_a_solver_that_gives_one_step_gets_every_answer():
    economy = toy(x=lambda v: (v.x - 2, 0.8 * (v.x(-1) - 2) + 0.3 * v.e))
    solution = Mine().solve(economy)
    decay = 0.8 ** np.arange(6)
    assert_close(solution.irf(6)[0, 0], 0.3 * decay, 1e-12)
    assert_close(solution.generalized_irf(6, draws=50)[0, 0], 0.3 * decay, 1e-12)
    assert_close(solution.simulate(innovations={"e": [1, 0, -2]})[:, 0], [2.3, 2.24, 1.592], 1e-12)
    assert float(solution.simulated_moments(periods=20_000)["std"][0]) == pytest.approx(0.5, rel=0.05)
    assert np.abs(solution.euler_errors(5, all_equations=True)).max() < 1e-12
    race = compare(economy, solver={"mine": Mine(), "theirs": solvers.Perturbation()})
    assert_close(*race.irf(6), 1e-12)


def test_a_law_of_motion_needs_a_step():
    class Still(solvers.Dynamics):
        state_rows = np.array([0])

    with pytest.raises(ArgumentError, match="must define advance"):
        Still(economies.rbc())


SOLVERS = [
    solvers.Perturbation(),
    solvers.Perturbation(logs="capital"),
    solvers.Perturbation(3),
    solvers.Perturbation(2, pruning=False),
    solvers.PiecewiseLinear(),
    solvers.PerfectForesight(),
    solvers.TimeIteration(states={"capital(-1)": Grid(7, 13, 6), "tfp": Chain(3)}),
]


@pytest.mark.parametrize("solver", SOLVERS, ids=repr)
def test_steps_one_after_another_are_a_simulation(solver):
    solution = solver.solve(economies.rbc())
    innovations = np.random.default_rng(0).standard_normal((2, 4, 1))
    position, steps = None, []
    for period in range(4):
        levels, position = solution.advance(position, innovations[:, period])
        steps.append(levels)
    for path in range(2):
        assert_close(np.array(steps)[:, path].T, solution.simulate(innovations=innovations[path]).T, 1e-9)


@pytest.mark.parametrize("position, shocks", [(None, [0.1]), (None, [[np.nan]]), (np.zeros((1, 9, 1)), [[0.1]])])
def test_a_step_refuses_arrays_of_another_shape(position, shocks):
    with pytest.raises(ArgumentError):
        solvers.Perturbation().solve(economies.rbc()).advance(position, shocks)


def test_the_state_space_holds_far_lags():
    economy = toy(x=lambda v: (v.x - 2, 0.5 * (v.x(-1) - 2) + 0.2 * (v.x(-2) - 2) + 0.3 * v.e))
    space = solvers.Perturbation().solve(economy).state_space
    assert space.variables[0] == "x" and space.shocks == ("e",)
    assert_close(space.steady_state, [2, 2], 1e-12)
    assert_close(space.transition, [[0.5, 0.2], [1, 0]], 1e-12)
    assert_close((space.impact @ space.shock_factor).T, [[0.3, 0]], 1e-12)


def all_results(solution):
    results = [solution.steady_state, solution.stochastic_steady_state, solution.irf(3), solution.simulate(3, seed=0)]
    results += solution.advance(None, [[0.7]])
    if hasattr(solution, "decision_rule"):
        results += [*solution.decision_rule.values(), *solution.moments().values(), solution.variance_decomposition()]
    if hasattr(solution, "state_space"):
        results += [each for each in vars(solution.state_space).values() if isinstance(each, np.ndarray)]
    if hasattr(solution, "policy"):
        results += [solution.policy(), solution.stationary_distribution(), solution.quantiles([0.5])]
    return [each.values if isinstance(each, xr.DataArray) else each for each in results]


@pytest.mark.parametrize("solver", [*SOLVERS[:3], *SOLVERS[4:]], ids=repr)
def test_changing_a_result_changes_no_later_one(solver):
    solution = solver.solve(economies.rbc())
    before = [each.copy() for each in all_results(solution)]
    for each in all_results(solution):
        each += 100
    for after, expected in zip(all_results(solution), before, strict=True):
        np.testing.assert_array_equal(after, expected)


def test_generalised_impulses_are_divided_by_the_shocked_ones_std():
    class Pair(Block):
        x, y = Output(0.0), Output(0.0)
        std_a, std_b = Parameter(0.2), Parameter(3.0)
        a, b = Shock(std="std_a"), Shock(std="std_b")

        def equations(self):
            yield "x", Eq(self.x, self.a)
            yield "y", Eq(self.y, self.b)
            yield Correlation(self.a, self.b, 0.4)

    impact = solvers.Perturbation().solve(Economy(Pair())).irf(1, identification="generalized")[:, :, 0]
    # E[b | a is one standard deviation] is the correlation times b's standard deviation.
    assert_close(impact, [[0.2, 0.4 * 3.0], [0.4 * 0.2, 3.0]], 1e-12)


def test_a_sweep_with_a_solver_of_ones_own_resumes(tmp_path):
    first, second = Mine(), Mine()
    grid, path = {"tfp_std": [0.01, 0.02]}, tmp_path / "sweep.npz"
    whole = analysis.sweep(economies.rbc(), grid, solver=first, checkpoint=path)
    assert analysis.sweep(economies.rbc(), grid, solver=second, checkpoint=path).identical(whole)
    second.option = 3
    with pytest.raises(FileError, match="another"):
        analysis.sweep(economies.rbc(), grid, solver=second, checkpoint=path)


def test_a_race_gives_no_entrant_anothers_options():
    economy = toy(x=lambda v: (v.x, 0.8 * v.x(-1) + 0.3 * v.e))
    attrs = compare(economy, solver={"mine": Mine(), "second": solvers.Perturbation(2)}).irf().attrs
    assert "order" not in attrs and attrs["orders"] == ["mine: none", "second: 2"]
    assert attrs["compiled"] == ["mine: none", "second: False"]


def test_a_law_of_motion_checks_its_logs():
    economy = toy(level=lambda v: (v.level, 0.8 * v.level(-1) + 0.6), gap=lambda v: (v.gap, v.e))
    assert_close(Autoregression(economy, logs="level").origin, [np.log(3), 0], 1e-12)
    for logs, words in (("levle", "Did you mean 'level'"), (["gap"], "has no log")):
        with pytest.raises(ArgumentError, match=words):
            Autoregression(economy, logs=logs)


def test_a_race_of_logs_and_levels_says_so():
    economy = toy(x=lambda v: (v.x, 0.8 * v.x(-1) + 0.6 + 0.3 * v.e))
    race = compare(economy, solver={"levels": solvers.Perturbation(), "logs": solvers.Perturbation(logs="x")})
    for ask in (race.irf, race.moments, lambda: race.moments(units="percent"), lambda: race.stochastic_steady_state):
        with pytest.warns(EconblocksWarning, match="for x are in logs for some entrants"):
            ask()
    responses = race.irf(2, units="percent")
    assert_close(responses[0], responses[1], 1e-12)
    assert "logs" not in responses.attrs and responses.attrs["logs_by_economy"] == ["levels: none", "logs: ['x']"]
    assert responses.attrs["units"] == "percent"


def test_an_own_solver_that_heeds_risk_comes_to_its_own_rest():
    class Cautious(solvers.Dynamics):
        state_rows = (0,)

        def advance(self, position, shocks):
            today = 0.8 * position[0].T + 0.03 + shocks
            return today, today.T[None]

    economy = toy(k=lambda v: (v.k, 0.4 + 0.8 * v.k(-1) + v.e))
    rest = solvers.Solution(Cautious(economy), None).stochastic_steady_state
    assert rest.item() == pytest.approx(2 + 0.03 / 0.2, rel=1e-9)
