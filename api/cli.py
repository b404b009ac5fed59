"""The ``econblocks`` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

import matplotlib

from econblocks import __version__, race_command, run_command
from econblocks.core.errors import EconblocksError, EconblocksWarning


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("econblocks", description="Macro-finance DSGE economies composed from blocks.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    race_command.register(commands)
    run_command.register(commands)
    options = parser.parse_args(arguments)
    matplotlib.use("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("default", EconblocksWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            return int(options.run(options))
        except EconblocksError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        except BrokenPipeError:
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115  (so that flushing at exit does not fail again)
            return 141
        except KeyboardInterrupt:
            return 130
