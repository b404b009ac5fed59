"""``econblocks run``: carry out a .mod file."""

import argparse
from pathlib import Path
from typing import Any

from econblocks import dynare
from econblocks.settings import add_defines, number_setting


def register(commands: Any) -> None:
    """Add ``run`` to the parser's commands."""
    summary = "carry out the commands of a Dynare file"
    parser = commands.add_parser("run", help=summary, description=summary)
    parser.add_argument("file", type=Path)
    add_defines(parser)
    repeated: dict[str, Any] = {"action": "append", "type": number_setting, "metavar": "NAME=NUMBER"}
    parser.add_argument("--set", **repeated, help="a parameter that holds whatever the file assigns")
    parser.add_argument("--guess", **repeated, help="an initial value for the steady state")
    parser.add_argument("--skip", action="append", default=[], type=int, metavar="LINE", help="a line to pass over")
    parser.add_argument("--output", type=Path, help="folder for figures and results (default: FILE_results)")
    parser.add_argument("--seed", type=int, default=0, help="seed of all random draws (default: %(default)s)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    folder = options.output or Path(f"{options.file.stem}_results")
    outcomes = dynare.run(
        options.file,
        dict(options.defines),
        parameters=dict(options.set or ()),
        guesses=dict(options.guess) if options.guess else None,
        skip=options.skip,
        output=folder,
        seed=options.seed,
        report=lambda outcome: print(outcome, end="\n\n", flush=True),
    )
    if outcomes:
        print(f"Saved figures and results in {folder}")
    return 0
