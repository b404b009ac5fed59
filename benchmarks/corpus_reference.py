"""A file's first solution against stored answers of Dynare's, to 1e-6 of each series' peak, for corpus.py."""

import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from econblocks import EconblocksError, dynare, solvers


def gap(solution: Any, expected: dict[str, Any]) -> float:
    """The largest difference from Dynare, relative to the series' peak, or to a millionth of the largest series."""
    levels = np.array(list(expected["steady_state"].values()))
    ours = solution.steady_state.sel(variable=list(expected["steady_state"])).values
    gaps = [np.max(np.abs(ours - levels) / np.maximum(np.abs(levels), 1e-4))]
    for shock, paths in (expected["irf"] or {}).items():
        theirs = np.array(list(paths.values()))
        ours = solution.irf(theirs.shape[1], shocks=shock, variables=list(paths), scale="unit").values[0]
        peaks = np.maximum(np.abs(theirs).max(axis=1, keepdims=True), max(1e-6 * np.abs(theirs).max(), 1e-7))
        gaps.append(np.max(np.abs(ours - theirs) / peaks))
    return float(max(gaps))


def judge_by_reference(path: Path, expected: dict[str, Any] | None) -> tuple[str, str]:
    solved = expected is not None and expected["solved"]
    required = solved and expected is not None and expected["self_contained"] and not expected.get("optimal_policy")
    try:
        with warnings.catch_warnings(action="ignore"):
            solution = solvers.Perturbation().solve(dynare.read(path).economy)
        if expected is None or not solved:
            return "solves", ""
        difference = gap(solution, expected)
    except EconblocksError as error:
        return "REFUSED" if required else "names its need", str(error).splitlines()[0].replace(str(path), "")[:230]
    except Exception:
        return "TRACEBACK", traceback.format_exc(limit=-3)
    allowed = max(1e-6, 1e3 * expected["steady_state_residual"])
    detail = f"{difference:.1e}"
    if not difference <= allowed:  # NaN differs too.
        return "DIFFERS", detail
    return ("matches" if required else "matches, not required"), detail
