"""Gordon's formula, q = g / (r - g) for gross rates, is a price only if the sum converges."""

import pytest

from econblocks import NonUniqueWarning, solvers
from support import read_text

FORMS = ["q = g/1.01*(q(+1) + 1) + e;", "q(+1) = 1.01/g*q - 1 + e;", "1.01 = g*(q(+1) + 1)/q + e;"]


def price(tmp_path, equation, growth, guess):
    text = f"var q; varexo e; parameters g; g = {growth}; model; {equation} end; initval; q = {guess}; end;"
    return solvers.steady_state(read_text(tmp_path, text).economy).item()


@pytest.mark.parametrize("equation", FORMS)
def test_a_forward_sum_that_diverges_is_told(tmp_path, equation):
    with pytest.warns(NonUniqueWarning, match="q = -102, though the guess"):
        assert price(tmp_path, equation, 1.02, 100) == pytest.approx(-102)
    assert price(tmp_path, equation, 1.02, -100) == pytest.approx(-102)
    assert price(tmp_path, equation, 0.99, 100) == pytest.approx(49.5)


def test_a_sum_of_losses_that_converges_is_not_told(tmp_path):
    assert price(tmp_path, "q = g*q(+1) - 3 + e;", 0.9, 100) == pytest.approx(-30)
