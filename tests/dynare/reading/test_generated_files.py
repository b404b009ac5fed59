"""Files drawn from the features of the language give Dynare's results. ECONBLOCKS_GENERATED_FILES sets how many."""

import os

import numpy as np
import pytest

from econblocks import dynare
from support import require
from support.generated_mod import PERIODS, GeneratedFile, dynare_results
from support.oracle import has_dynare

COUNT = int(os.environ.get("ECONBLOCKS_GENERATED_FILES", "16"))


def compare(file, path, theirs):
    *_, steady, last = [outcome for outcome in dynare.run(path) if outcome.results]
    names = file.variables
    own = slice(len(names))

    def check(what, ours, expected, floor=1e-9):
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=floor, err_msg=f"{what} of\n{file.text}")

    check("steady state", steady.results["steady_state"].sel(variable=names), theirs["steady"][own])
    if file.command == "path":
        ours = last.results["simulation"].sel(variable=names, time=slice(1, PERIODS)).transpose("variable", "time")
        check("path", ours, theirs["endo_simul"][own, -PERIODS - 1 : -1])
        return
    moments = last.results["moments"].sel(variable=names)
    check("risk in the means", moments["mean"] - theirs["steady"][own], theirs["mean"] - theirs["steady"][own])
    check("variances", moments["std"] ** 2, np.diag(theirs["var"]), 1e-12)
    for label, expected in theirs.get("irfs", {}).items():
        name, shock = label.split("_")
        # Dynare adds 1e-14 to each variance before it factors the matrix.
        check(label, last.results["irf"].sel(variable=name, shock=shock), expected, 1e-8)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::econblocks.HorizonWarning", "ignore::econblocks.IgnoredKinkWarning")
def test_generated_files_give_dynares_results(tmp_path):
    require(has_dynare(), "needs Dynare under Octave")
    files = [GeneratedFile(seed) for seed in range(COUNT)]
    compared = 0
    for number, (file, theirs) in enumerate(zip(files, dynare_results(files, tmp_path), strict=True)):
        if "failure" not in theirs:
            compare(file, tmp_path / f"file{number}.mod", theirs)
            compared += 1
    assert compared >= 0.9 * COUNT
