"""Time dsgelab's likelihood on the job that `peers` left in a folder."""

import json
import sys
from pathlib import Path

import dsgelab
import numpy as np
from timing import Effort, median_seconds, warmed


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    header, *lines = (line.split(",")[1:] for line in job["data"].splitlines())
    mod = dsgelab.from_mod(job["model"])
    problem = dsgelab.EstimationProblem(
        mod.model,
        np.array(lines, float),
        mod.params,
        header,
        cov=mod.cov,
        transforms="level",
        guess=mod.full_guess(),
        init="stationary",
        presample=job["presample"],
        free=[name.replace("stderr_", "stderr ") for name in job["points"][0]],
    )
    points = (np.array(list(point.values())) for point in job["points"])
    answer = warmed(problem.log_likelihood, points)
    seconds = median_seconds(problem.log_likelihood, points, Effort(**job["effort"]))
    (folder / "trials.json").write_text(json.dumps([["exact derivatives", answer, seconds]]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
