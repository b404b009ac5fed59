"""The course: every lesson runs as a script, and the sliders work in a real kernel."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest
from matplotlib.image import imread

from support import ROOT, require

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
LESSONS = sorted(EXAMPLES.glob("[0-9]*.py"))
TIMEOUT = 900

# A client that only listens. nbclient also answers each widget's output, and with it a run now and then stalled.
EXECUTE = """
import json, pathlib
from jupyter_client.manager import run_kernel

messages = []
with run_kernel(kernel_name="course") as client:
    for cell in json.loads(pathlib.Path("cells.json").read_text()):
        reply = client.execute_interactive(cell, output_hook=messages.append, allow_stdin=False)
        assert reply["content"]["status"] == "ok", reply["content"]
shown = [[message["msg_type"], list(message["content"].get("data", {}))] for message in messages]
pathlib.Path("shown.json").write_text(json.dumps(shown))
"""

# ipywidgets shows a callback's exception and carries on, so only the result proves that the economy was solved again.
MOVE_THE_SLIDER = """
def inflation_on_impact():
    return controls.result.irf(1, variables="inflation").item()

before = inflation_on_impact()
sliders["taylor_inflation"].value = 3.0
assert controls.result.parameters["taylor_inflation"] == 3.0
assert 0 < inflation_on_impact() < 0.7 * before

sliders["taylor_inflation"].value = 0.5
assert controls.result is None

sliders["taylor_inflation"].value = 1.5
assert abs(inflation_on_impact() / before - 1) < 1e-9
"""


def test_the_index_lists_every_lesson():
    index = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert LESSONS
    assert not [lesson.name for lesson in LESSONS if f"({lesson.name})" not in index]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_and_saves_a_figure(lesson, tmp_path):
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONOPTIMIZE": ""}  # the lessons' claims are asserts
    done = subprocess.run(
        [sys.executable, lesson], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    figures = list(tmp_path.glob("*.png"))
    assert figures
    assert not [figure.name for figure in figures if imread(figure)[..., :3].std() < 0.01], "blank figures"


def test_a_slider_solves_the_economy_again(tmp_path, monkeypatch):
    missing = [name for name in ("ipykernel", "ipywidgets", "jupytext") if not find_spec(name)]
    require(not missing, f"needs {', '.join(missing)}")
    import jupytext
    from ipykernel.kernelspec import write_kernel_spec

    # A kernel of this interpreter, whatever kernels and IPython settings the user has.
    write_kernel_spec(tmp_path / "kernels" / "course")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that figures are inline, as a student sees them

    notebook = jupytext.read(EXAMPLES / "03_taylor_principle.py")
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    (tmp_path / "cells.json").write_text(json.dumps([*cells, MOVE_THE_SLIDER]))
    # In a process of its own, so that no other test's event loop is in the client's way.
    command = [sys.executable, "-c", EXECUTE]
    try:
        subprocess.run(command, cwd=tmp_path, timeout=120, check=True)
    except subprocess.TimeoutExpired:  # On a busy machine, a run that takes seconds now and then stalls for good.
        subprocess.run(command, cwd=tmp_path, timeout=240, check=True)
    shown = json.loads((tmp_path / "shown.json").read_text())

    displayed = {form for kind, forms in shown if kind == "display_data" for form in forms}
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= displayed
    # Each move clears the panel, and the last leaves one figure in it.
    last_move = max(index for index, (kind, _) in enumerate(shown) if kind == "clear_output")
    panel = [forms for kind, forms in shown[last_move:] if kind in ("display_data", "stream", "error")]
    assert ["image/png" in forms for forms in panel] == [True]
