"""The ``econblocks`` command."""

import argparse
import functools
import os
import shlex
import sys
import warnings
from collections.abc import Sequence

import matplotlib

from econblocks import __version__, describe_commands, race_command, run_command
from econblocks.core.errors import EconblocksError, EconblocksWarning

# As a shell reports them: 128 plus the number of the signal.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("econblocks", description="Macro-finance DSGE economies composed from blocks.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    race_command.register(commands)
    run_command.register(commands)
    describe_commands.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default that of ``sys.argv``, and return its exit status."""
    options = _parser().parse_args(arguments)
    typed = sys.argv[1:] if arguments is None else arguments
    options.command = shlex.join(["econblocks", *typed])
    matplotlib.use("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("default", EconblocksWarning)
        # The tables, the report and the saved results may all run into the same thing.
        say_once = functools.cache(lambda text: print(f"warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: say_once(str(message))
        try:
            return int(options.run(options))
        except EconblocksError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        except BrokenPipeError:
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115  (so that flushing at exit does not fail again)
            return _BROKEN_PIPE
        except KeyboardInterrupt:
            return _INTERRUPTED
