"""Try every .mod file in a folder, and count those that work.

    python benchmarks/corpus.py FOLDER [--reference dsge_mod.json]

With a reference of Dynare's answers, steady states and unit responses are compared to 1e-6 of each series' peak.
The exit status is 1 if a file gives a traceback or a different answer, or if a self-contained one is refused.
"""

import argparse
import json
import time
import traceback
import warnings
from collections import Counter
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


def judge(path: Path, expected: dict[str, Any] | None) -> tuple[str, str]:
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reference", type=Path)
    options = parser.parse_args()
    references = {}
    if options.reference:
        references = {entry["path"]: entry for entry in json.loads(options.reference.read_text())["files"]}
    counts: Counter[str] = Counter()
    for path in sorted(options.folder.rglob("*.mod")):
        name = path.relative_to(options.folder).as_posix()
        start = time.perf_counter()
        outcome, detail = judge(path, references.get(name))
        counts[outcome] += 1
        print(f"{outcome:22} {time.perf_counter() - start:5.1f} s  {name}  {detail}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()) or "No .mod files.")
    return int(any(outcome.isupper() for outcome in counts))


if __name__ == "__main__":
    raise SystemExit(main())
