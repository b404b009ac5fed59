"""The steady state depends on no unit, name or order, and no start leads to a false one."""

from collections import Counter

import numpy as np
import pytest

from econblocks import SteadyStateError, solvers
from econblocks.core.economy import first_guess
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.kernel_layout import CompiledStages
from econblocks.solvers.steady.solve import steady_point
from econblocks.solvers.steady.stages import Effort, solve_stages
from support import toy
from support.closed_forms import KNOWN, growth


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("name", KNOWN)
def test_units_names_and_order_do_not_move_the_steady_state(name, compiled):
    known, random = KNOWN[name], np.random.default_rng(3)
    count = len(known.levels)
    for _ in range(12):
        units = dict(zip(known.levels, 10 ** random.uniform(-8, 8, count), strict=True))
        names = {old: f"x{new}" for old, new in zip(known.levels, random.permutation(count), strict=True)}
        guesses = {each: level * random.uniform(0.9, 1.1) or 0.1 for each, level in known.levels.items()}
        economy = known.economy(guesses, units, 10 ** random.uniform(-8, 8, count), names, random.permutation(count))
        found = dict(zip(economy.variables, steady_point(economy, compiled), strict=True))
        for each, level in known.levels.items():
            assert found[names[each]] / units[each] == pytest.approx(level, rel=1e-10, abs=0)


@pytest.mark.parametrize("productivity", [1e-5, 1e-2, 1e3, 1e6])
@pytest.mark.parametrize("guess", [0.0, 1.0])
def test_a_root_in_other_units_than_the_guesses_is_found(productivity, guess):
    known = growth(risk_aversion=5.0, productivity=productivity)
    found = solvers.steady_state(known.economy(dict.fromkeys(known.levels, guess)))
    np.testing.assert_allclose(found, list(known.levels.values()), rtol=1e-10)


def poor_starts(levels, count):
    """In turn: off by a factor of e, off by a factor of twenty, unrelated, and unrelated with zeros and wrong signs."""
    random, size = np.random.default_rng(0), len(levels)
    for _ in range(count // 4):
        yield levels * np.exp(random.normal(0, 1, size))
        yield levels * np.exp(random.normal(0, 3, size))
        yield np.exp(random.normal(0, 1.5, size))
        yield random.normal(0, 2, size) * (random.random(size) < 0.7)


@pytest.mark.parametrize("count", [12, pytest.param(250, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", KNOWN)
def test_no_poor_start_gives_a_false_point(name, count):
    known = KNOWN[name]
    economy, levels, outcomes = known.economy(), np.array(list(known.levels.values())), Counter()
    starts = [*poor_starts(levels, count + 3)][:count]
    for index, start in enumerate(starts):
        guessed = economy.with_guesses(dict(zip(known.levels, start, strict=True)))
        try:
            found = steady_point(guessed, compiled=index // 4 % 2 == 1)
        except SteadyStateError:
            outcomes["refused"] += 1
        else:
            np.testing.assert_allclose(found, levels, rtol=1e-9, err_msg=f"from {start}")
            outcomes["found"] += 1
    print(name, outcomes)
    assert outcomes["found"] == count


def random_system(random, size):
    """Equations x_i + 0.1 x_i^3 = sum of powers of the others, arranged to hold at known levels."""
    levels = np.exp(random.normal(0, 1, size))
    weights = random.normal(0, 0.3, (size, size)) * (random.random((size, size)) < 0.6)
    powers = random.uniform(-1, 1.5, (size, size))

    def equation(row):
        def sides(v):
            x = [v[f"x{column}"] / levels[column] for column in range(size)]
            others = sum(weights[row, column] * (x[column] ** powers[row, column] - 1) for column in range(size))
            return x[row] + 0.1 * x[row] ** 3, 1.1 + others

        return sides

    economy = toy(**{f"x{row}": equation(row) for row in range(size)})
    return economy.with_guesses({f"x{row}": levels[row] * random.uniform(0.7, 1.4) for row in range(size)}), levels


def test_the_kernel_and_the_plain_pass_are_twins():
    random = np.random.default_rng(5)
    for size in [1, 2, 3, 5, 8] * 4:
        economy, levels = random_system(random, size)
        form, guesses = economy.model.static, Guesses(first_guess(economy), ())
        plain = first_guess(economy)
        with np.errstate(all="ignore"):
            assert not solve_stages(form, form.stages, plain, guesses, Effort.COLD).failed
        np.testing.assert_allclose(plain, levels, rtol=1e-12)
        np.testing.assert_allclose(CompiledStages(form)(guesses), levels, rtol=1e-12)
