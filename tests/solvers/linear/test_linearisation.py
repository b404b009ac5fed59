import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from econblocks.solvers.linear.assignment import best_assignment
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.scaling import Links
from econblocks.solvers.linear.scaling_kernel import log_scales_after
from support import toy


@pytest.mark.parametrize("compiled", [False, True])
def test_both_twins_scale_by_powers_of_two_to_entries_near_one(compiled):
    economy = toy(
        x=lambda v: (3e5 * v.x, 2e5 * v.x(-1) + 7e9 * v.e),
        y=lambda v: (5e-4 * v.y, 1e-4 * v.y(+1) + 90 * v.x),
    )
    form = economy.model.dynamic
    system = linearise(economy.model, form, form.steady_inputs([0.0, 0.0]), compiled)
    mantissas, _ = np.frexp([system.row_scale, system.scale])
    assert (mantissas == 0.5).all()

    sizes = np.abs([system.lag, system.current, system.lead]).max(axis=0)
    for largest in (sizes.max(axis=0), sizes.max(axis=1)):
        assert ((largest > 1 / 3) & (largest < 3)).all()

    column_scale = np.append(np.tile(system.scale, 3), 1.0)
    in_levels = system.jacobian / system.row_scale[:, None] / column_scale
    expected = [[-2e5, 0, 3e5, 0, 0, 0, -7e9], [0, 0, -90, 5e-4, 0, -1e-4, 0]]
    np.testing.assert_allclose(in_levels, expected, rtol=1e-15)
    np.testing.assert_allclose(system.sizes, [7e9 / 3e5, 7e9 / 3e5 * 90 / 5e-4], rtol=1e-5)


def random_matrices(count):
    """Sparse, often reducible or singular, and with many ties in every other one."""
    random = np.random.default_rng(0)
    for index in range(count):
        n = random.integers(1, 12)
        logs = random.normal(0, 30, (n, n)) if index % 2 else random.integers(-1, 2, (n, n))
        is_entry = (random.random((n, n)) < random.uniform(0, 0.4)) | np.diag(random.random(n) < 0.95)
        yield (2.0**logs * is_entry)[random.permutation(n)], random.random(n) * (random.random(n) < 0.3)


def test_the_assignment_is_as_good_as_scipys():
    outcomes = set()
    for matrix, _ in random_matrices(200):
        rows, columns = np.nonzero(matrix)
        weights = np.full(matrix.shape, -1e9)
        weights[rows, columns] = np.log2(matrix[rows, columns])
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        own = np.zeros(len(matrix), np.int64)
        exists = best_assignment(rows, columns, weights[rows, columns], own)
        outcomes.add(exists)
        assert exists == (best > -1e8)
        if exists:
            assert sorted(own) == list(range(len(own)))
            assert weights[range(len(own)), own].sum() == pytest.approx(best)
    assert outcomes == {False, True}


def test_the_twins_leave_ones_on_a_diagonal_and_nothing_larger():
    for matrix, impulses in random_matrices(200):
        rows, columns = (np.ascontiguousarray(each) for each in np.nonzero(matrix))
        plain = Links(len(matrix), rows, columns, matrix[rows, columns]).log_scales(impulses)
        compiled = np.empty((4, len(matrix)))
        assert log_scales_after(rows, columns, matrix[rows, columns], impulses, 0 * impulses, compiled) == (
            plain is not None
        )
        if plain is not None:
            np.testing.assert_allclose(compiled, plain, atol=1e-5)
            scaled = np.exp2(plain[0])[:, None] * matrix * np.exp2(plain[1])
            assert scaled.max() == pytest.approx(1, abs=1e-5)
            assert scaled[linear_sum_assignment(scaled > 0.999, maximize=True)].min() > 0.999
