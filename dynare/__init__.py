"""Reading, running and writing Dynare's .mod files."""

from econblocks.dynare.commands.runner import run
from econblocks.dynare.commands.session import Outcome
from econblocks.dynare.reading.reader import ModFile, read
from econblocks.dynare.writing.writer import write

__all__ = ["ModFile", "Outcome", "read", "run", "write"]
