"""The code in the first release's README and docs still runs.

tests/reference/released_manual/ holds each page's blocks as they were released, and the `list` and `show` commands of
the table in results.md. People have copied that code, so when a test here fails, mend the library and not the copy.
"""

import re
import runpy
import shlex

import pytest

from econblocks.cli import main
from support import REFERENCE

# A warning that is new since the release breaks no program.
pytestmark = pytest.mark.filterwarnings("ignore")

PAGES = sorted((REFERENCE / "released_manual").glob("*.txt"))

# Stands for the reader's own file, with the parameter and the macro that the commands set.
MODEL = """
@#ifndef COUNTRIES
@#define COUNTRIES = 1
@#endif
var c k a; varexo e; parameters alpha beta;
alpha = 0.33; beta = 0.99;
model;
1/c = beta*alpha*exp(a(+1))*k^(alpha - 1)/c(+1);
c + k = exp(a)*k(-1)^alpha;
a = 0.9*a(-1) + e/@{COUNTRIES};
end;
initval; c = 0.4; k = 0.2; end;
shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=10);
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """The arguments of each `econblocks` command in the page's shell blocks."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    parts = [shlex.split(part, comments=True) for line in lines for part in line.split("&&")]
    return [tuple(words[1:]) for words in parts if words[0] == "econblocks"]


COMMANDS = sorted({command for page in PAGES for command in commands(page)})


def test_the_copy_is_whole():
    assert sum(len(blocks(page, "python")) for page in PAGES) == 33
    assert len(COMMANDS) == 13


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_the_code_of_a_released_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert any(not name.startswith("__") for name in runpy.run_path("page.py"))


@pytest.mark.parametrize(
    "command",
    [pytest.param(command, marks=[pytest.mark.slow] if command[0] == "race" else []) for command in COMMANDS],
    ids=" ".join,
)
def test_a_released_command_runs(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("model.mod", "mine.mod"):
        (tmp_path / name).write_text(MODEL, encoding="utf-8")
    status = main(list(command))
    printed = capsys.readouterr()
    assert status == 0, printed.err
    assert printed.out.strip()
