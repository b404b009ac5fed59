"""simult_ and its kin, called as a file's MATLAB calls them."""

import numpy as np
import pytest

from econblocks import dynare
from econblocks.core.errors import ModFileWarning
from econblocks.dynare.commands import stochastic
from econblocks.dynare.commands.session import Session
from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.values import Struct, to_value
from econblocks.dynare.reading.script import Script

MODEL = """var w z; varexo u;
model; z = 0.6*z(-1) + 0.5*z(-1)^2 + u; w = 3 + z; end;
shocks; var u; stderr 0.01; end;
"""
SOLVE = "stoch_simul(irf=0, nomoments);"


class Run:
    """A file's commands, one at a time, with what they publish."""

    def __init__(self, tmp_path, text):
        (tmp_path / "m.mod").write_text(text)
        self.session = Session(Script(tmp_path / "m.mod", None, None, None, None, ()), 0, None)
        self.fields = {}
        self.session.script.publish = self.fields.__setitem__
        self._commands = iter(self.session.script)

    def step(self):
        """Carry out the next command, and give oo_.dr."""
        command = next(self._commands)
        stochastic.COMMANDS[command.name](self.session, command)
        parts = {name[7:]: value() for name, value in self.fields.items() if name.startswith("oo_.dr.")}
        return to_value(self.fields["oo_.dr"] | parts)

    def call(self, name, *arguments):
        results = stochastic.FUNCTIONS[name](self.session, [to_value(argument) for argument in arguments], 1)
        return results[0] if results else None


@pytest.mark.parametrize(
    ("order", "pruning", "expected"),
    [
        (1, False, [0.2, 0.22, 0.132]),
        (2, False, [0.2, 0.24, 0.144 + 0.5 * 0.24**2]),
        (2, True, [0.2, 0.24, 0.144 + 0.5 * 0.22**2]),
    ],
)
def test_simult_follows_the_order_and_pruning(tmp_path, order, pruning, expected):
    run = Run(tmp_path, MODEL + "stoch_simul(order=3, irf=0, nomoments);")
    levels = run.call("simult_", {}, {"pruning": pruning}, [3.2, 0.2], run.step(), [0.1, 0.0], order)
    np.testing.assert_allclose(levels, [np.add(expected, 3), expected])


def test_simult_takes_an_earlier_rule_but_no_edited_one(tmp_path):
    run = Run(tmp_path, "parameters r; r = 0.6;" + MODEL.replace("0.6", "r") + SOLVE + "r = 0.3;" + SOLVE)
    earlier, later = run.step(), run.step()
    assert run.call("simult_", [3.0, 0.2], earlier, [0.0], 1)[1, 1] == pytest.approx(0.12)
    assert run.call("simult_", [3.0, 0.2], later, [0.0], 1)[1, 1] == pytest.approx(0.06)
    with pytest.raises(Unsupported, match="field ghx"):
        run.call("simult_", [3.0, 0.2], Struct(later.fields | {"ghx": 2 * later.fields["ghx"]}), [0.0], 1)


def test_with_far_lags_simult_goes_on_from_its_own_path_only(tmp_path):
    run = Run(tmp_path, MODEL.replace("z(-1)^2", "z(-2)").replace("0.6", "0.3") + SOLVE)
    rule = run.step()
    first = run.call("simult_", rule.fields["ys"], rule, [0.1, 0.0], 1)
    assert run.call("simult_", first[:, -1], rule, [0.0], 1)[1, 1] == pytest.approx(0.3 * 0.03 + 0.5 * 0.1)
    with pytest.raises(Unsupported, match="use histval"):
        run.call("simult_", [3.0, 0.2], rule, [0.0], 1)


def test_a_seed_repeats_the_replications(tmp_path):
    run = Run(tmp_path, MODEL + 3 * "stoch_simul(periods=4, drop=0, simul_replic=3, irf=0, nomoments);")
    samples = []
    for seed in (7, 7, 8):
        run.call("set_dynare_seed", seed)
        run.step()
        samples.append(run.call("get_simul_replications", {}, {}))
    np.testing.assert_array_equal(samples[2][:, :, 0], run.fields["oo_.endo_simul"])
    np.testing.assert_array_equal(samples[0], samples[1])
    assert samples[0].shape == (2, 4, 3) and (samples[0] != samples[2]).all()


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
