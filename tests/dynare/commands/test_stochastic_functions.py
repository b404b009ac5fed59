"""simult_ and its kin, called from a file's MATLAB."""

import numpy as np
import pytest

from econblocks import ModFileError, dynare
from econblocks.core.errors import ModFileWarning

MODEL = """var w z; varexo u; parameters r; r = 0.6;
model; z = r*z(-1) + 0.5*z(-1)^2 + u; w = 3 + z; end;
shocks; var u; stderr 0.01; end;
"""
FAR_LAGS = MODEL.replace("z(-1)^2", "z(-2)").replace("0.6", "0.3")
SOLVE = "stoch_simul(irf=0, nomoments);\n"
# A result that the model needs cannot be skipped.
NEEDED = "\nset_param_value('r', y_(2, 2));\nsteady;"


@pytest.fixture
def computed(tmp_path):
    """The elements, by columns, of a MATLAB expression at the end of a file."""

    def numbers(text, expression):
        (tmp_path / "m.mod").write_text(f"{text}\nfprintf('%.17g ', {expression});\n")
        reports = []
        dynare.run(tmp_path / "m.mod", report=reports.append)
        return np.array(reports[-1].notes[0].split(), dtype=float)

    return numbers


@pytest.mark.parametrize(
    ("order", "pruning", "expected"),
    [
        (1, 0, [0.2, 0.22, 0.132]),
        (2, 0, [0.2, 0.24, 0.144 + 0.5 * 0.24**2]),
        (2, 1, [0.2, 0.24, 0.144 + 0.5 * 0.22**2]),
    ],
)
@pytest.mark.parametrize("structures", ["M_, options_, ", ""])
def test_simult_follows_the_order_and_pruning(computed, order, pruning, expected, structures):
    text = f"{MODEL}stoch_simul(order=3, irf=0, nomoments);\noptions_.pruning = {pruning};"
    levels = computed(text, f"simult_({structures}[3.2; 0.2], oo_.dr, [0.1; 0], {order})'")
    np.testing.assert_allclose(levels, [*np.add(expected, 3), *expected])


def test_simult_takes_an_earlier_rule_but_no_edited_one(computed):
    text = f"{MODEL}{SOLVE}earlier = oo_.dr;\nr = 0.3;{SOLVE}"
    paths = computed(text, "[simult_([3; 0.2], earlier, 0, 1), simult_([3; 0.2], oo_.dr, 0, 1)]")
    assert paths[[3, 7]] == pytest.approx([0.12, 0.06])
    with pytest.raises(ModFileError, match="field ghx"):
        computed(f"{text}earlier.ghx = 2*earlier.ghx;\ny_ = simult_([3; 0.2], earlier, 0, 1);{NEEDED}", "1")


def test_with_far_lags_simult_goes_on_from_its_own_path_only(computed):
    text = f"{FAR_LAGS}{SOLVE}y_ = simult_(oo_.dr.ys, oo_.dr, [0.1; 0], 1);"
    assert computed(text, "simult_(y_(:, end), oo_.dr, 0, 1)")[3] == pytest.approx(0.3 * 0.03 + 0.5 * 0.1)
    with pytest.raises(ModFileError, match="use histval"):
        computed(f"{text}\ny_ = simult_([3; 0.2], oo_.dr, 0, 1);{NEEDED}", "1")


def test_a_seed_repeats_the_replications(computed):
    text = MODEL
    for index, seed in enumerate((7, 7, 8)):
        text += f"set_dynare_seed({seed});\nstoch_simul(periods=4, drop=0, simul_replic=3, irf=0, nomoments);\n"
        text += f"s{index} = get_simul_replications(M_, options_);\n"
    numbers = computed(text, "[s0(:); s1(:); s2(:); oo_.endo_simul(:)]")
    first, second, third = numbers[:72].reshape(3, 24)
    np.testing.assert_array_equal(first, second)
    np.testing.assert_array_equal(third[:8], numbers[72:])
    assert (first != third).all()


def test_a_file_loops_over_stoch_simul_and_reads_its_results(tmp_path):
    (tmp_path / "m.mod").write_text("""
    var w z; varexo u; parameters r total; r = 0.6; total = 0;
    model; z = r*z(-1) + z(-1)^2 + u; w = total + z; end;
    shocks; var u; stderr 0.01; end;
    options_.noprint = 1;
    sum_ = 0;
    for value = [1.5 0.3]
      set_param_value('r', value);
      stoch_simul(order=2, irf=2, pruning);
      if info(1)
        sum_ = sum_ + 100*info(1);
      else
        path_ = simult_(M_, options_, oo_.dr.ys, oo_.dr, [0.5; 0; 0], options_.order);
        sum_ = sum_ + path_(2, 4) + z_u(1) + oo_.dr.ghx(2);
      end
    end
    set_param_value('total', sum_);
    steady;
    """)
    with pytest.warns(ModFileWarning, match="info = 3"):
        levels = dynare.run(tmp_path / "m.mod")[-1].results["steady_state"]
    pruned = 0.3 * (0.15 + 0.25) + 0.15**2
    assert levels.sel(variable="w") == pytest.approx(300 + pruned + 0.01 + 0.3)
