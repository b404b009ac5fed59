import pytest
import sympy

from econblocks import Block, Economy, Eq, Output, Parameter, Shock, blocks, dynare, economies, expectation
from support import REFERENCE, assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare
from support.published import CASES, build

QUICK = [
    ("rbc", None),
    ("new_keynesian", None),
    ("risk_shocks", "full"),
    ("small_open", "gk_bgg_news"),
    ("credit_policy", "nu10"),
]
EVERY = [*QUICK, *(pytest.param(*case, marks=pytest.mark.slow) for case in CASES if case not in QUICK)]


def library(name, variant):
    return build(name, variant) if variant else getattr(economies, name)()


def written(economy, folder):
    dynare.write(economy, folder / "out.mod")
    return (folder / "out.mod").read_text()


@pytest.mark.parametrize(("name", "variant"), EVERY)
@pytest.mark.slow
def test_dynare_runs_what_we_write(name, variant, tmp_path):
    economy = library(name, variant)
    assert_matches_dynare(solve(economy), *run_dynare(written(economy, tmp_path)), 1e-8, economy.variables)


@pytest.mark.parametrize(("name", "variant"), EVERY)
def test_read_back_it_is_the_same_economy_at_other_values_too(name, variant, tmp_path):
    economy = library(name, variant)
    written(economy, tmp_path)
    copy = dynare.read(tmp_path / "out.mod").economy
    assert (copy.variables, copy.shocks, copy.observables) == (economy.variables, economy.shocks, economy.observables)
    assert set(copy.targets) == set(economy.targets) and copy.priors.keys() == economy.priors.keys()
    assert dict(economy.parameters).items() <= dict(copy.parameters).items()
    first, second = (solve(version.with_parameters(capital_share=0.34)) for version in (economy, copy))
    assert_close(second.irf(), first.irf(), 1e-8, 1e-10)
    assert_close(second.steady_state, first.steady_state, 1e-10)


class Awkward(Block):
    growth, end, π = Output(), Output(), Output()
    periods, size = Parameter(0.5), Parameter(-2)
    mean, unused = Shock(), Shock()

    def equations(self):
        name = 'it\'s; @{x} /* \n@#error "x"'
        yield (
            name,
            Eq(self.growth, self.periods * self.growth(-2) + self.mean + sympy.Max(self.end(-1), -5, self.size) / 9),
        )
        yield name, Eq(self.end, sympy.Piecewise((sympy.tanh(self.growth), self.size < 0), (1, True)) - self.size**-2)
        yield "c", Eq(self.π, sympy.cosh(expectation(self.growth(+1) - 1, -1)) ** 1.5 * -self.end.ss)


def test_reserved_names_and_odd_text(tmp_path):
    economy = Economy(Awkward(), name="a\nstoch_simul; @{").add(
        blocks.CorrelatedShocks("mean", "unused", correlation=0.3)
    )
    model, results = run_dynare(written(economy, tmp_path))
    assert model["endo_names"][:3] == ["growth_", "end_", "u3c0"] and model["exo_names"] == ["mean_", "unused"]
    model |= {"endo_names": [*economy.variables, *model["endo_names"][3:]], "exo_names": list(economy.shocks)}
    assert_matches_dynare(solve(economy), model, results, 1e-8, economy.variables)
    assert_close(solve(dynare.read(tmp_path / "out.mod").economy).irf(), solve(economy).irf(), 1e-12)


def test_an_imported_file_keeps_its_steady_state_model(tmp_path):
    economy = dynare.read(REFERENCE / "growth.mod").economy
    assert_matches_dynare(solve(economy), *run_dynare(written(economy, tmp_path)), 1e-8)
    copy = dynare.read(tmp_path / "out.mod").economy
    assert_close(solve(copy.with_parameters(target=9)).irf(), solve(economy.with_parameters(target=9)).irf(), 1e-10)


@pytest.mark.filterwarnings("ignore::econblocks.ModFileWarning")
def test_a_shifted_inverse_gamma_comes_back_with_its_mean(tmp_path):
    (tmp_path / "a.mod").write_text(
        "var x; varexo e; parameters r; r = 0.5; model; x = r*x(-1) + e; end; varobs x;"
        "estimated_params; r, inv_gamma_pdf, 0.4, 0.05, 0.1; end;"
    )
    dynare.write(dynare.read(tmp_path / "a.mod").economy, tmp_path / "b.mod")
    assert dynare.read(tmp_path / "b.mod").priors["r"].mean == pytest.approx(0.5)
