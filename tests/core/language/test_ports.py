import pytest

from econblocks import Block, BlockError, Economy, Eq, Input, Output, Parameter, Shock, check_block, dynare, solvers


def demand(**ports):
    def equations(self):
        yield "law", Eq(self.level, 0.5 * self.level(-1) + self.surprise)

    declared = {"level": Output(0.0), "surprise": Shock(), "equations": equations, **ports}
    return type("Demand", (Block,), declared)()


@pytest.mark.parametrize("std", [0.03, 2])
def test_a_number_is_a_shocks_standard_deviation(std, tmp_path):
    block = demand(surprise=Shock(std=std))
    check_block(block)
    dynare.write(Economy(block), tmp_path / "demand.mod")
    for economy in (Economy(block), dynare.read(tmp_path / "demand.mod").economy):
        responses = solvers.Perturbation().solve(economy).irf(2)
        assert responses.values.ravel() == pytest.approx([std, std / 2])


def test_a_standard_deviation_of_zero_is_not_one():
    assert Economy(demand(surprise=Shock(std=0))).model.shocks == {"surprise": 0}


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: Shock(std=-0.1), "cannot be negative"),
        (lambda: Shock(std=float("nan")), "finite number"),
        (lambda: Shock(std=[0.1]), "names a Parameter"),
        (lambda: Shock(std=Parameter(0.1)), "in quotes"),
        (lambda: Parameter(0.1, replaces=Output()), "in quotes"),
        (lambda: Parameter(0.1, above="0"), "above='0'.*a bound is a number"),
        (lambda: Parameter(0.1, at_most=None), "at_most=None"),
        (lambda: Parameter(0.1, unit=4), "a unit is a few words"),
        (lambda: Output(below=None), "below=None"),
        (lambda: Input("output"), "a default is a number.*rename"),
    ],
)
def test_a_wrong_argument_is_refused_where_the_port_is_declared(declare, words):
    with pytest.raises(BlockError, match=words):
        declare()


@pytest.mark.parametrize("use", [check_block, Economy])
@pytest.mark.parametrize(
    ("ports", "words"),
    [
        ({"surprise": Shock(std="sise"), "size": Parameter(0.1)}, "std= of Shock 'surprise'.*Did you mean 'size'"),
        ({"surprise": Shock(std="surprise")}, "names the Shock"),
        ({"mean": Parameter(0.0, replaces="levle")}, "replaces= of Parameter 'mean'.*Did you mean 'level'"),
        ({"drift": Input(lambda b: b.levle)}, "default of Input 'drift'.*Did you mean 'level'"),
    ],
)
def test_an_argument_that_names_no_fitting_port_is_explained(use, ports, words):
    with pytest.raises(BlockError, match=f"Demand.*{words}"):
        use(demand(**ports))


def test_a_port_that_is_read_before_it_is_wired_is_named():
    with pytest.raises(BlockError, match="reads its port 'level' before the ports are wired"):
        demand(extra_ports=lambda self: {"other": Output(self.level)})
