"""Running Dynare."""

import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from support import assert_close, require


@cache
def has_dynare():
    """Whether Octave finds Dynare, wherever that is installed."""
    if not shutil.which("octave-cli"):
        return False
    asked = subprocess.run(["octave-cli", "--eval", "exit(exist('dynare') ~= 2)"], capture_output=True, timeout=120)
    return asked.returncode == 0


def run_dynare(text, *defines, files=()):
    """Run the text of a .mod file and return Dynare's structures M_ and oo_ as dictionaries."""
    require(has_dynare(), "needs Dynare under Octave")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "oracle.mod").write_text(text, encoding="utf-8")
        for file in files:
            shutil.copy(file, folder)
        switches = "".join(f", '-D{define}'" for define in defines)
        script = (
            f"dynare('oracle.mod', 'nograph', 'nolog'{switches}); "
            "for f = {'endo_names', 'exo_names', 'param_names', 'params', 'orig_endo_nbr', 'nstatic', 'nspred'} "
            "M.(f{1}) = M_.(f{1}); end; warning('off', 'all'); "
            "for f = fieldnames(oo_)' if isobject(oo_.(f{1})) oo_.(f{1}) = []; end; end; "
            "if isfield(oo_, 'occbin') oo_.occbin = struct('piecewise', oo_.occbin.simul.piecewise); end; "
            "save('-v7', 'out.mat', 'M', 'oo_');"
        )
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        done = subprocess.run(
            ["octave-cli", "--eval", script], cwd=folder, capture_output=True, text=True, timeout=900, env=environment
        )
        assert Path(folder, "out.mat").exists(), done.stdout[-3000:] + done.stderr[-2000:]
        saved = loadmat(Path(folder, "out.mat"), simplify_cells=True)
    model = saved["M"]
    for key in ("endo_names", "exo_names", "param_names"):
        model[key] = [str(name) for name in np.atleast_1d(model[key])]
    return model, saved["oo_"]


def unit_responses(model, results, horizon):
    """Responses (shock, variable, horizon) to unit innovations, from Dynare's first-order decision rule."""
    rule, count = results["dr"], len(model["endo_names"])
    transition, impact = np.reshape(rule["ghx"], (count, -1)), np.reshape(rule["ghu"], (count, -1))
    states = slice(int(model["nstatic"]), int(model["nstatic"] + model["nspred"]))
    paths = [impact]
    for _ in range(horizon - 1):
        paths.append(transition @ paths[-1][states])
    return np.array(paths).transpose(2, 1, 0)[:, np.argsort(np.atleast_1d(rule["order_var"]))]


def assert_matches_dynare(solution, model, results, tolerance, variables=None):
    """Compare the steady state and unit responses of `variables`, by default all that Dynare declares."""
    names = list(variables or model["endo_names"][: int(model["orig_endo_nbr"])])
    rows = [model["endo_names"].index(name) for name in names]
    levels = np.atleast_1d(results["dr"]["ys"])[rows]
    np.testing.assert_allclose(solution.steady_state.sel(variable=names), levels, rtol=tolerance, atol=1e-11)
    expected = unit_responses(model, results, 20)[:, rows]
    floor = 1e-11 * np.maximum(np.abs(expected).max(axis=(0, 2), keepdims=True), np.maximum(np.abs(levels), 1)[:, None])
    assert_close(solution.irf(20, shocks=model["exo_names"], variables=names, scale="unit"), expected, tolerance, floor)
