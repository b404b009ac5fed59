import shlex

import numpy as np
import pytest

from econblocks import analysis, blocks, economies
from econblocks.analysis.catalogue import library, ready_economies, variants
from econblocks.cli import main
from support import solve

AUTOREGRESSION = """
@#ifndef SIZE
@#define SIZE = 1
@#endif
var x; varexo e; parameters half rho;
half = 0.25; rho = 2*half;
model; x = rho*x(-1) + e; end;
shocks; var e; stderr @{SIZE}; end;
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ar.mod").write_text(AUTOREGRESSION)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_a_file_is_raced_over_values_that_its_assignments_follow(command, tmp_path):
    command("race ar.mod -D SIZE=2 --set half=0.1,0.4 --horizon 3 --save out --format csv")
    responses = analysis.load("out/irf.csv")
    assert list(responses["economy"].values) == ["half=0.1", "half=0.4"] and "--set half" in responses.attrs["command"]
    np.testing.assert_allclose(responses.squeeze(), [[2, 0.4, 0.08], [2, 1.6, 1.28]])
    np.testing.assert_allclose(analysis.load("out/moments.csv")["std"].squeeze(), [2 / 0.96**0.5, 2 / 0.6])
    assert not (tmp_path / "race.png").exists()


def test_swaps_give_the_economies_that_python_builds(command):
    swap = "borrower=BGGEntrepreneur(contract=loan_rate, monitoring_cost=0.2), AR1(risk)"
    command(f"race --swap '{swap}' --swap lender=GKBank,spread=none --set habit=0.5 --save out")
    base, saved = economies.new_keynesian().with_parameters(habit=0.5), analysis.load("out/irf.nc")
    bgg = base.replace(borrower=blocks.BGGEntrepreneur(contract="loan_rate", monitoring_cost=0.2))
    built = [base, bgg.add(blocks.AR1("risk")), base.replace(lender=blocks.GKBank(), spread=None)]
    for responses, economy in zip(saved, built, strict=True):
        own = responses.dropna("shock", how="all").dropna("variable")
        assert set(own["variable"].values) == set(economy.variables)
        expected = solve(economy).irf(shocks=own["shock"].values, variables=own["variable"].values)
        np.testing.assert_allclose(own, expected, atol=1e-10)


@pytest.mark.slow
def test_a_race_holds_targets_and_says_what_changed(command):
    swaps = "--swap borrower=FixedShareBorrower --swap borrower=CollateralBorrower"
    printed = command(f"race rbc {swaps} --hold leverage=4 --free rbc:leverage=none --horizon 2 --save out")
    assert "4 by loan_share = 0.75" in printed and f"4 by loan_to_value = {0.75 / 0.99:.6g}" in printed
    assert "not held" in printed and "Changes from rbc" in printed and "borrower=CollateralBorrower" in printed


def test_variants_files_and_orders_race_together(command, tmp_path):
    printed = command("race firm_default:no_bank ar.mod --order 1,2 --variables x,hours --report a.html --figure a.pdf")
    assert "firm_default:no_bank, order 2" in printed and "Euler error" in printed
    assert "ar, order 1" in (tmp_path / "a.html").read_text("utf-8") and (tmp_path / "a.pdf").exists()


def test_an_entrant_that_fails_is_named_and_sets_the_status(command):
    assert "'half=0.9' failed" in command("race ar.mod --set half=0.1,0.9", 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("race rcb", "Did you mean 'rbc'"),
        ("race rbc rbc", "named twice"),
        ("race rbc:big", "no variants"),
        ("race firm_default:recover", "Did you mean 'recovery'"),
        ("race lost.mod", "no file lost.mod"),
        ("race --swap lender=GKBnak", "Did you mean 'GKBank'"),
        ("race --swap lendr=GKBank", "Did you mean 'lender'"),
        ("race --swap ''", "ROLE=BLOCK"),
        ("race --swap lender=GKBank,lender=DirectLender", "twice"),
        ("race --swap AR1", "cannot be built"),
        ("race --swap 'Definition(x, y)'", "Definition"),
        ('race --swap \'lender=open("made", "w")\'', "no block 'open'"),
        ("race --swap 'borrower=BGGEntrepreneur(risk=1/4)'", "finite number, not '1/4'"),
        ("race rbc --swap household=none", "does not fit rbc"),
        ("race rbc --set habbit=0.5", "Did you mean 'habit'"),
        ("race rbc --set habit=nan", "finite"),
        ("race rbc --set habit=0 --set habit=0.1", "twice"),
        ("race rbc --set habit=0,.1,.2,.3,.4,.5,.6 --order 1,2", "14 or more entrants"),
        ("race rbc --hold huors", "Did you mean 'hours'"),
        ("race rbc --hold hours,hours=0.3", "twice"),
        ("race rbc --free hours=habit", "needs --hold"),
        ("race rbc --hold hours --free habit", "NAME=PARAMETER"),
        ("race rbc --hold hours --free hours=habit --free hours=none", "twice"),
        ("race rbc --order 0", "order must be"),
        ("race rbc --horizon 0", "--horizon"),
        ("race rbc --variables outptu", "Did you mean 'output'"),
        ("race rbc --shocks tfp", "Did you mean 'e_tfp'"),
        ("race rbc --report a.pdf", "ending of a.pdf"),
        ("race rbc --report lost/a.html", "no folder lost"),
        ("race rbc --format csv", "needs --save"),
        ("race rbc --save ar.mod", "Cannot make the folder"),
        ("race rbc -D A=1", "macro variable"),
        ("show gkbank", "Did you mean 'GKBank'"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, line, message, tmp_path):
    printed = command(line, 1)
    assert printed.startswith("error: ") and message in printed
    assert [path.name for path in tmp_path.iterdir()] == ["ar.mod"]


def test_list_names_everything(command):
    listed = {line.split()[0] for line in command("list").splitlines() if line}
    assert {*economies.__all__, *blocks.__all__} <= listed
    assert "GKBank" not in command("list economies")
    assert variants(economies.firm_default) == ["base", "recovery", "realized_default", "no_bank"]
    assert all(len(variants(build)) > 1 for build in (economies.small_open, economies.risk_shocks))


def test_show_describes_every_block_and_economy(command):
    for name in (*library(), *ready_economies()):
        assert command(f"show {name}").startswith(name)
    words = " ".join(command("show BGGEntrepreneur").split())
    assert "monitoring_cost 0.12 at least 0 and below 1" in words and "real_return, loan_rate, threshold" in words
    words = " ".join(command("show ar.mod --equations").split())
    assert "rho 0.5" in words and "x = e + rho*x(-1)" in words
