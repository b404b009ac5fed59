"""Run every .mod file in a folder to its end, and count those that give Dynare's results.

    python benchmarks/corpus.py FOLDER [--cache FOLDER] [--only PATTERN]
    python benchmarks/corpus.py FOLDER --reference dsge_mod.json

Dynare runs each package too, if it is installed: so use this only on files that you would run in Octave. After each
command, steady states, first-order responses, theoretical moments, deterministic paths, smoothed variables and
forecasts are compared, each against its series' peak. Estimations run with no search or sampling.
Where the two differ, Dynare runs again with tighter tolerances, since its searches may have stopped short.
With a reference of Dynare's answers, only the first solution is compared, and Dynare is not needed.
The exit status is 1 if a file gives a traceback or a different answer, or is refused though Dynare runs it.
"""

import argparse
import json
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from corpus_dynare import COMMANDS, copy_package, dynare_results, tighten
from corpus_reference import judge_by_reference

from econblocks import EconblocksError, dynare

# Dynare stops its searches at residuals near 1e-5.
TOLERANCE = 1e-4
# A series counts as zero below this share of the largest of its kind.
NEGLIGIBLE = 1e-4


def gap(ours: Any, theirs: Any) -> float:
    """The largest difference between rows of series, relative to each one's peak. What Dynare leaves out is ignored."""
    ours, theirs = (np.asarray(rows, float).reshape(len(rows), -1) for rows in (ours, theirs))
    if ours.shape != theirs.shape:
        return np.inf
    given = np.isfinite(theirs)
    sizes = np.where(given, np.abs(theirs), 0)
    peaks = np.maximum(sizes.max(axis=1, keepdims=True), max(NEGLIGIBLE * sizes.max(), 1e-6))
    return float(np.max(np.where(given, np.abs(ours - theirs), 0) / peaks))


def gaps(results: dict[str, Any], theirs: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """The gap in each result of one command that does not depend on random draws."""
    names = [str(name) for name in np.atleast_1d(theirs["names"])]
    command = theirs["command"]
    if command == "steady":
        yield "steady state", gap(results["steady_state"].sel(variable=names), np.atleast_1d(theirs["steady_state"]))
    elif command == "stoch_simul":
        yield from stochastic_gaps(results, theirs, names)
    elif "path" in theirs and theirs.get("solved", True):
        ours = results["simulation"].sel(variable=names, time=slice(1, None)).transpose("variable", "time")
        first = 0 if command == "occbin_solver" else int(theirs["lags"])
        yield "path", gap(ours, np.atleast_2d(theirs["path"])[:, first : first + ours.sizes["time"]])
    elif command == "forecast":
        means = theirs["forecast"]["Mean"]
        yield (
            "forecast",
            gap([results["forecast"].sel(variable=name, band="mean") for name in means], [*means.values()]),
        )
    elif "SmoothedVariables" in theirs:
        series = {name: values for name, values in theirs["SmoothedVariables"].items() if name in names}
        yield "smoothed", gap([results["smoothed"].sel(variable=name) for name in series], [*series.values()])


def stochastic_gaps(results: dict[str, Any], theirs: dict[str, Any], names: list[str]) -> Iterator[tuple[str, float]]:
    levels = results["decision_rule"]["steady_state"].sel(variable=names)
    if "ys" in theirs and not theirs["loglinear"]:
        yield "steady state", gap(levels, np.atleast_1d(theirs["ys"]))
    if "irf" in results and theirs["order"] == 1:
        responses = results["irf"]
        for shock in responses["shock"].values:
            shared = [name for name in responses["variable"].values if f"{name}_{shock}" in theirs.get("irfs", {})]
            if shared:
                expected = [theirs["irfs"][f"{name}_{shock}"] for name in shared]
                yield f"responses to {shock}", gap(responses.sel(shock=shock, variable=shared), expected)
    if "moments" in results and not theirs["periods"] and "var" in theirs:
        listed = [str(name) for name in np.atleast_1d(theirs["listed"])] or names
        moments = results["moments"].sel(variable=listed)
        deviations = np.sqrt(np.abs(np.diag(np.atleast_2d(theirs["var"]))))
        # Under a unit root there is no mean, though Dynare may show the steady state beside an infinite variance.
        yield "means", gap(moments["mean"], np.where(np.isinf(deviations), np.nan, theirs["mean"]))
        yield "deviations", gap(moments["std"], deviations)


def largest_gap(outcomes: list[dynare.Outcome], expected: list[dict[str, Any]]) -> tuple[float, str]:
    """The largest gap over the commands that both programs carried out, and where it is."""
    found = [(0.0, "nothing to compare")]
    ours = [outcome for outcome in outcomes if outcome.command in COMMANDS and outcome.results]
    for outcome, theirs in zip(ours, expected, strict=False):
        if outcome.command != theirs["command"]:
            return np.inf, f"{outcome.command} at line {outcome.line}, where Dynare ran {theirs['command']}"
        for what, size in gaps(outcome.results, theirs):
            found.append((np.inf if np.isnan(size) else size, f"{what}, line {outcome.line}"))
    if len(ours) < len(expected):
        return np.inf, f"{len(ours)} commands, where Dynare ran {len(expected)}"
    return max(found[1:] or found)


def without_calls(outcomes: list[dynare.Outcome], path: Path) -> list[dynare.Outcome]:
    """Dynare's results are not recorded where MATLAB code calls a command for its outputs."""
    lines = enumerate(path.read_bytes().splitlines(), 1)
    calls = {number for number, line in lines if re.match(rb"[^;%/(]*=\s*stoch_simul\s*\(", line)}
    return [outcome for outcome in outcomes if outcome.line not in calls]


def judge(path: Path, options: argparse.Namespace) -> tuple[str, str]:
    expected, their_error = [], "It is not installed."
    with tempfile.TemporaryDirectory() as scratch:
        if shutil.which("octave-cli"):
            copy = copy_package(path, options.folder, Path(scratch, "theirs"))
            expected, their_error = dynare_results(copy, options.cache or Path(scratch), options.timeout)
        copy = copy_package(path, options.folder, Path(scratch, "ours"))
        try:
            with warnings.catch_warnings(action="ignore"):
                outcomes = without_calls(dynare.run(copy), copy)
            if re.search(rb"(?m)^\s*datatomfile", path.read_bytes()):  # Its data are random draws.
                expected = [{key: each[key] for key in each if key != "SmoothedVariables"} for each in expected]
            size, where = largest_gap(outcomes, expected)
            if size > TOLERANCE:
                copy = copy_package(path, options.folder, Path(scratch, "tight"))
                tighten(copy)
                closer, _ = dynare_results(copy, options.cache or Path(scratch), options.timeout)
                if len(closer) == len(expected) and all(each.get("solved", True) for each in closer):
                    size, where = largest_gap(outcomes, closer)
                    where += ", with Dynare's tolerances tightened"
        except EconblocksError as error:
            cause = str(error).splitlines()[0].replace(f"{copy.parent}/", "")[:230]
            if re.search(r"Optimal policy|\bosr\b", cause):
                return "optimal policy", ""
            return ("both stop", f"{cause} Dynare: {their_error[:80]}") if their_error else ("REFUSED", cause)
        except Exception:
            return "TRACEBACK", traceback.format_exc(limit=-3)
    if size > TOLERANCE:
        return "DIFFERS", f"{size:.1e} in {where}"
    if their_error:
        return "runs, Dynare stops", f"after {len(expected)} commands: {their_error[:120]}"
    return "matches", f"{size:.1e} in {where}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder that keeps Dynare's results for the next run")
    parser.add_argument("--only", default="", help="a regular expression that a file's path must hold")
    parser.add_argument("--timeout", type=float, default=300, help="seconds that Dynare has for a file")
    options = parser.parse_args()
    options.cache = options.cache and options.cache.resolve()
    references = {}
    if options.reference:
        references = {entry["path"]: entry for entry in json.loads(options.reference.read_text())["files"]}
    counts: Counter[str] = Counter()
    for path in sorted(options.folder.rglob("*.mod")):
        name = path.relative_to(options.folder).as_posix()
        if not re.search(options.only, name):
            continue
        start = time.perf_counter()
        outcome, detail = judge_by_reference(path, references.get(name)) if references else judge(path, options)
        counts[outcome] += 1
        print(f"{outcome:22} {time.perf_counter() - start:5.1f} s  {name}  {detail}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()) or "No .mod files.")
    return int(any(outcome.isupper() for outcome in counts))


if __name__ == "__main__":
    raise SystemExit(main())
