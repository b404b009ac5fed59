from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from econblocks import (
    ArgumentError,
    BlanchardKahnError,
    EconblocksWarning,
    FileError,
    SolutionError,
    analysis,
    blocks,
    compare,
    economies,
    solvers,
)
from support import solve

BASE = economies.new_keynesian()
BGG = BASE.replace(borrower=blocks.BGGEntrepreneur()).add(blocks.AR1("risk"))
RACE = compare({"base": BASE, "50% $BGG$ & <b>": BGG})


def test_results_gain_an_economy_dimension_with_nan_for_missing_names():
    responses = RACE.irf(5)
    assert responses.dims == ("economy", "shock", "variable", "horizon")
    np.testing.assert_array_equal(responses[1].sel(variable=list(BGG.variables)), solve(BGG).irf(5))
    assert responses[0].sel(variable="leverage").isnull().all() and responses[0].sel(shock="e_risk").isnull().all()
    chosen = RACE.irf(variables=["leverage", "output"], shocks="e_risk", units="percent")
    assert list(chosen["variable"].values) == ["leverage", "output"] and list(chosen["unit"].values) == ["percent"] * 2
    assert RACE.moments("leverage")["std"].isnull().values.ravel().tolist() == [True, False]
    assert RACE.cross_correlations("leverage", "output").isnull().all("lag").values.ravel().tolist() == [True, False]
    shares = RACE.variance_decomposition("output", groups={"financial": ["e_risk"]})
    assert shares.sum("shock").values.ravel() == pytest.approx(100) and shares.sel(shock="financial")[0] == 0
    with pytest.raises(ArgumentError, match="'output'"):
        RACE.irf(variables="outptu")


def test_simulations_share_their_draws():
    paths = RACE.simulate(30, seed=0, variables="tfp")
    np.testing.assert_allclose(paths[0], paths[1], rtol=1e-12)
    assert paths.std() > 1e-3


def test_a_failure_is_named_and_the_others_are_kept():
    entrants = {
        "good": BASE,
        "passive": BASE.with_parameters(taylor_inflation=0.5),
        "broken": lambda: BASE.remove("lender"),
    }
    with pytest.warns(EconblocksWarning) as caught:
        race = compare(entrants)
    assert [str(warning.message).split()[0] for warning in caught] == ["'passive'", "'broken'"]
    assert isinstance(race.failures["passive"], BlanchardKahnError)
    assert list(race.irf()["economy"].values) == ["good"] and race.irf().attrs["failed"] == ["passive", "broken"]
    with pytest.raises(SolutionError, match="'passive' failed"):
        compare({"passive": entrants["passive"]})


def test_a_process_pool_gives_the_same_answers():
    with ProcessPoolExecutor(2) as pool:
        race = compare({"base": BASE, "50% $BGG$ & <b>": BGG}, executor=pool)
    np.testing.assert_allclose(race.irf(), RACE.irf(), atol=1e-13)


def test_tables():
    table = RACE.table(["output", "leverage"])
    output = float(solve(BASE).steady_state.sel(variable="output"))
    assert table.to_frame().loc[("Steady state", "output"), "base"] == output
    assert f"{output:.4f}" in str(table) and "nan" not in str(table)
    assert r"50\% \$BGG\$ \& \textless{}b" in table.to_latex() and "<b>" not in table.to_html()
    assert "shock e_risk" in str(analysis.table(RACE.variance_decomposition("output")))


def test_the_figure_shows_the_responses_in_readable_units(tmp_path):
    figure = RACE.plot_irf(8, variables=["output", "policy_rate"], shocks="e_monetary", path=tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert figure.axes[1].get_title() == "policy rate\n(points a year)"
    expected = 400 * solve(BGG).irf(8, variables="policy_rate", shocks="e_monetary").values.ravel()
    np.testing.assert_allclose(figure.axes[1].lines[-1].get_ydata(), expected)


def test_other_figures(tmp_path):
    bars = analysis.plot_variance_decomposition(RACE.variance_decomposition("output"), path=tmp_path / "a.png")
    assert sum(bar.get_width() for bar in bars.axes[1].patches) == pytest.approx(100)
    graph = analysis.plot_graph(BGG, path=tmp_path / "b.svg")
    assert {text.get_text() for text in graph.axes[0].texts} - {""} == set(BGG.blocks)
    with pytest.raises(FileError, match="missing"):
        analysis.plot_graph(BGG, condensed=True, path=tmp_path / "missing" / "c.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.svg"]


def test_a_solver_that_lacks_an_answer_gives_nan_and_a_warning():
    race = compare(economies.rbc(), solver={"linear": solvers.Perturbation(), "kinked": solvers.PiecewiseLinear()})
    with pytest.warns(EconblocksWarning, match="kinked give no variance_decomposition"):
        shares = race.variance_decomposition("output")
    assert shares.sel(economy="linear").item() == pytest.approx(100) and shares.sel(economy="kinked").isnull().all()
    assert race.irf(2).attrs["solvers"] == ["linear: Perturbation", "kinked: PiecewiseLinear"]


def test_a_race_lists_each_entrants_changes():
    name = "50% $BGG$ & <b>"
    changes = RACE.changes()
    assert list(changes) == [name] and changes[name].shocks["e_risk"].kind == "added"
    output = [float(solvers.steady_state(economy).sel(variable="output")) for economy in (BASE, BGG)]
    assert changes[name].steady_state["output"][1:3] == pytest.approx(output)
    assert str(changes).startswith(f"{name} against base\n") and "<b>" not in changes._repr_html_()
    assert RACE.changes(name)["base"].shocks["e_risk"].kind == "dropped"
    with pytest.raises(ArgumentError, match="Did you mean 'base'"):
        RACE.changes("bass")


def test_solvers_change_nothing_in_the_economy():
    race = compare(economies.rbc(), solver={"path": solvers.PerfectForesight(), "local": solvers.Perturbation(2)})
    assert repr(race.changes()["local"]) == "Nothing differs."
