"""Timing Dynare under Octave, with the functions in the folder ``octave``."""

import itertools
import logging
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rows import Trial, Unavailable
from scipy.io import loadmat, savemat
from timing import Effort, nearby, one_thread

# By the label that the table shows: Octave statements that change ``options_``.
Options = Mapping[str, str]

PATIENCE = 600

DEFAULTS = {"": ""}
REDUCTIONS = {
    "dr=cycle_reduction": "options_.dr_cycle_reduction = true;",
    "dr=logarithmic_reduction": "options_.dr_logarithmic_reduction = true;",
}
K_ORDER = {"k_order_solver": "options_.k_order_solver = true;"}


def octave(script: str, folder: str | Path) -> str:
    if not shutil.which("octave-cli"):
        raise Unavailable("octave-cli is not on the PATH")
    command = ["octave-cli", "--eval", script]
    try:
        done = subprocess.run(command, cwd=folder, env=one_thread(), capture_output=True, text=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        raise Unavailable(f"Dynare did not finish in {PATIENCE} s") from None
    if done.returncode:
        raise Unavailable(f"Dynare failed: {done.stdout[-400:]} {done.stderr[-800:]}")
    return done.stdout


def dynare_trials(
    text: str,
    work: str,
    stages: Sequence[Options],
    centre: Mapping[str, float],
    effort: Effort,
    *,
    build: str = "",
    warm_ups: int = 2,
    files: Mapping[str, str] | None = None,
    **inputs: Any,
) -> list[Trial]:
    """Run the .mod `text`, and then time the Octave function `work` at the points ``nearby(centre)``.

    Each stage's options are tried on top of the fastest that kept the answer so far. `build` holds options of the
    model block. `inputs` reach `work` as fields of its job.
    """
    if build:
        text = text.replace("\nmodel(", f"\nmodel({build}, ").replace("\nmodel;", f"\nmodel({build});")
    points = itertools.islice(nearby(centre), max(effort.most, effort.fewest) + warm_ups)
    choices = [(stage, *choice) for stage, options in enumerate(stages) for choice in options.items()]
    job = {
        "names": list(centre),
        "points": np.array([list(point.values()) for point in points]),
        "stages": np.array([choice[0] for choice in choices], float),
        "labels": [choice[1] for choice in choices],
        "changes": [choice[2] for choice in choices],
        "warm_ups": warm_ups,
        **vars(effort),
        **inputs,
    }
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(__file__).parent / "octave", folder, dirs_exist_ok=True)
        for name, content in {"timed.mod": text, **(files or {})}.items():
            Path(folder, name).write_text(content, encoding="utf-8")
        savemat(Path(folder, "job.mat"), {name: _for_octave(value) for name, value in job.items()})
        octave(f"dynare timed.mod nograph nolog; try_options(@{work});", folder)
        results = loadmat(Path(folder, "trials.mat"))["trials"]
    trials = []
    for label, answer, seconds, error in results:
        options = ", ".join(part for part in (build, *"".join(label).split("|")) if part) or "defaults"
        logging.info("Dynare, %s, %s: %s", work, options, "".join(error) or f"{seconds.item():.4g} s")
        if not error.size:
            trials.append(Trial(options, answer, seconds.item()))
    if not trials:
        raise Unavailable(f"Dynare failed: {''.join(results[0, 3])}")
    return trials


def _for_octave(value: Any) -> np.ndarray:
    return np.array(value, dtype=object if isinstance(value, list) else float)
