"""A whole process, from a .mod file to first-order responses."""

import itertools
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from dynare_trials import octave
from models import read_text, with_defines
from rows import Row, Setting, Trial, judged
from timing import median_seconds, with_bytecode

from econblocks import solvers

SHOCK = "e_risk"

OURS = f"""
import numpy
from econblocks import dynare, solvers
responses = solvers.Perturbation().solve(dynare.read("cold.mod").economy).irf(20)
numpy.savetxt("ours.txt", responses.sel(shock="{SHOCK}", variable={{names}}))
"""
THEIRS = """
dynare cold.mod nograph nolog nopreprocessoroutput;
answer = [{fields}];
save('-ascii', '-double', 'theirs.txt', 'answer');
"""
NAMES = ["output", "investment", "inflation", "leverage", "finance_premium"]


def cold(setting: Setting) -> Iterator[Row]:
    """An untimed run fills the caches of files and bytecode. Both sides are given the steady state as numbers."""
    text = with_defines(_with_levels(setting), {"SOLVE": 0})
    text += "\nstoch_simul(order=1, irf=20, nograph, nomoments, noprint);\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cold.mod").write_text(text, encoding="utf-8")
        installed = with_bytecode(os.environ, folder)

        def ours(_: None) -> None:
            subprocess.run([sys.executable, "-c", OURS.format(names=NAMES)], cwd=folder, env=installed, check=True)

        def theirs(_: None) -> None:
            octave(THEIRS.format(fields="; ".join(f"oo_.irfs.{name}_{SHOCK}" for name in NAMES)), folder)

        ours(None)
        theirs(None)
        seconds = median_seconds(theirs, itertools.repeat(None), setting.effort)
        yield judged(
            "Cold process, `.mod` file to responses",
            1,
            np.loadtxt(Path(folder, "ours.txt")),
            lambda: median_seconds(ours, itertools.repeat(None), setting.effort),
            [Trial("defaults", np.loadtxt(Path(folder, "theirs.txt")), seconds)],
        )


def _with_levels(setting: Setting) -> str:
    """`credit_uncertainty`, without the long bisection that its steady state unrolls."""
    text = setting.model("credit_uncertainty")
    levels = solvers.steady_state(read_text(text)).to_series()
    block = "steady_state_model;\n" + "".join(f"{name} = {level!r};\n" for name, level in levels.items()) + "end;"
    return re.sub(r"^steady_state_model;.*?^end;", block, text, flags=re.DOTALL | re.MULTILINE)
