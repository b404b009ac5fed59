import subprocess
import sys

import pytest

from econblocks.cli import main
from support import ROOT


def test_race_prints_tables_and_saves_a_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["race"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("Steady state", "Standard deviation", "frictionless", "BGG + GK"))
    assert (tmp_path / "race.png").read_bytes().startswith(b"\x89PNG")


def test_errors_are_one_message_without_a_traceback(capsys):
    assert main(["race", "--figure", "race.docx"]) == 1
    assert capsys.readouterr().err.startswith("error: The ending of race.docx")


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_races_outside_the_checkout(source, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", str(ROOT), "clone")
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./clone")
        package = str(next(tmp_path.glob("*.whl")))
    run(sys.executable, "-m", "venv", "fresh")
    run("fresh/bin/pip", "install", package)
    assert "BGG + GK" in run("fresh/bin/econblocks", "race")
    assert not list(tmp_path.glob("fresh/lib/*/site-packages/solvers"))
