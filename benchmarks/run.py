"""Time econblocks beside Dynare, and beside gEconpy and dsgelab where installed, on one thread.

    python benchmarks/run.py [--only NAME...] [--quick] --dsge-mod FOLDER

Answers are compared first, to 1e-6 of each series' peak. Each peer is warmed up and counts with the fastest of its
options that agree. Times are medians, and every call is at new parameter values.
The exit status is 1 if answers differ.
"""

import argparse
import logging
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import cold_row
import constraint_rows
import likelihood_rows
import perturbation_rows
from dynare_trials import octave
from report import duration, figure, hardware, table
from rows import Row, Setting, Unavailable
from timing import FULL, QUICK, rerun_on_one_thread

COMPARISONS = {
    "smets_wouters": likelihood_rows.smets_wouters,
    "geconpy": likelihood_rows.geconpy,
    "dsgelab": likelihood_rows.dsgelab,
    "risk_shocks": likelihood_rows.risk_shocks,
    "resolve": perturbation_rows.resolves,
    "simulation": perturbation_rows.simulation,
    "moments": perturbation_rows.moments,
    "large": perturbation_rows.large,
    "foresight": constraint_rows.foresight,
    "occbin": constraint_rows.occbin,
    "cold": cold_row.cold,
}
SLOW = ("geconpy", "moments")
HEADER = ("Work", "econblocks", "Peer", "Its time", "Ratio", "Target", "Met", "Answers differ by", "Its best options")


def cells(row: Row) -> list[str]:
    target = f"{row.target:g}x" if row.target else ""
    gap = f"{row.gap:.0e}"
    if row.ours is None or row.theirs is None:
        return [row.work, "", row.peer, "", "", target, "DIFFERS", gap, row.options]
    ratio = row.theirs / row.ours
    met = ""
    if row.target is not None:
        met = "yes" if ratio >= row.target else "no"
    times = duration(row.ours), row.peer, duration(row.theirs), f"{figure(ratio)}x"
    return [row.work, *times, target, met, gap, row.options]


def dynare_version() -> str:
    with suppress(Unavailable), tempfile.TemporaryDirectory() as folder:
        usage = octave("dynare; printf('Octave version %s.\\n', version())", folder)
        return " under ".join(map(" ".join, re.findall(r"(Dynare|Octave) version (\S+)\.\n", usage))) + "."
    return ""


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--only", nargs="+", choices=COMPARISONS, metavar="NAME", help=", ".join(COMPARISONS))
    add("--quick", action="store_true", help="few repeats, and `geconpy` and `moments` only if named")
    add("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared", help="the models and the data")
    add("--dsge-mod", type=Path, help="a copy of Johannes Pfeifer's DSGE_mod, for the Smets-Wouters model")
    add("--peer-python", default=sys.executable, help="the Python that has gEconpy and dsgelab")
    add("--verbose", action="store_true", help="show the time of every option tried")
    return parser.parse_args()


def main() -> int:
    options = arguments()
    rerun_on_one_thread()
    logging.basicConfig(level=logging.INFO if options.verbose else logging.WARNING, format="  %(message)s")
    effort = QUICK if options.quick else FULL
    setting = Setting(options.shared, options.dsge_mod, options.peer_python, effort)
    rows = []
    notes = []
    for name in options.only or [name for name in COMPARISONS if not (options.quick and name in SLOW)]:
        print(f"Timing {name}", file=sys.stderr, flush=True)
        try:
            for row in COMPARISONS[name](setting):
                rows.append(row)
        except Unavailable as reason:
            notes.append(f"Left out, `{name}`: {reason}.")
    print(table(HEADER, map(cells, rows)), *notes, f"One thread. {hardware()} {dynare_version()}", sep="\n\n")
    return int(any(row.ours is None for row in rows))


if __name__ == "__main__":
    raise SystemExit(main())
