"""Reading, running and writing Dynare's .mod files."""

from econblocks.dynare.reader import ModFile, read
from econblocks.dynare.runner import run
from econblocks.dynare.session import Outcome
from econblocks.dynare.writer import write

__all__ = ["ModFile", "Outcome", "read", "run", "write"]
