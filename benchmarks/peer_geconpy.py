"""Time gEconpy's likelihood on the job that `peers` left in a folder."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gEconpy
import numpy as np
import pymc
import pytensor
from timing import Effort, median_seconds, warmed

# Each choice takes minutes to compile, so there is only one.
SOLVER = "cycle_reduction"
MODE = "NUMBA"


def compiled(path: Path, observed: list[str], data: np.ndarray, solver: str, mode: str) -> tuple[Callable, list[str]]:
    """Each period's log density as a function of the data and the named parameters, without gEconpy's penalties."""
    space = gEconpy.statespace_from_gcn(str(path), verbose=False)
    space.configure(observed, solver=solver, tol=1e-9, verbose=False)
    with pymc.Model(coords=space.coords) as model:
        parameters = [pymc.Flat(name) for name in space.param_names]
        space.build_statespace_graph(data, cov_jitter=0.0, add_norm_check=False, add_steady_state_penalty=False)
    series = pytensor.tensor.matrix("series", shape=data.shape)
    densities = model.logp(model["obs"], sum=False)[0]
    densities = pytensor.graph_replace(densities, {model["data"]: series})
    inputs = [series, *(model.rvs_to_values[parameter] for parameter in parameters)]
    return pymc.compile(inputs, densities, mode=mode, on_unused_input="ignore", trust_input=True), space.param_names


def trial(folder: Path, job: dict[str, Any], solver: str, mode: str) -> list:
    observed, *lines = (line.split(",")[1:] for line in job["data"].splitlines())
    data = np.array(lines, float)
    start = time.perf_counter()
    densities, names = compiled(folder / "model.gcn", observed, data, solver, mode)
    # Its filter counts log(2 pi) once a period, not once for each series.
    constant = (len(observed) - 1) * np.log(2 * np.pi) / 2

    def likelihood(inputs: list[np.ndarray]) -> float:
        return float(np.sum(densities(*inputs).ravel()[job["presample"] :] - constant))

    points = (
        [data - levels, *(np.array({**job["fixed"], **point}[name.replace("sigma_", "stderr_")]) for name in names)]
        for point, levels in zip(job["points"], job["levels"], strict=True)
    )
    answer = warmed(likelihood, points)
    label = f"{solver}, {mode}, after {time.perf_counter() - start:.0f} s to build"
    return [label, answer, median_seconds(likelihood, points, Effort(**job["effort"]))]


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    (folder / "model.gcn").write_text(job["model"])
    (folder / "trials.json").write_text(json.dumps([trial(folder, job, SOLVER, MODE)]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
