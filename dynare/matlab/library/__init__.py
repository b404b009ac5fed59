"""The built-in functions. Each module enters its own in the table when it is imported."""

from econblocks.dynare.matlab.library import (  # noqa: F401
    arrays,
    containers,
    elementary,
    files,
    formatting,
    linear_algebra,
    minimisers,
    reductions,
    roots,
    series,
    sets,
    statistics,
    strings,
    tables,
    validators,
    workspace,
)
from econblocks.dynare.matlab.library.names import OURS_FIRST, PASSED_OVER, REFUSED
from econblocks.dynare.matlab.library.registry import BUILTINS

__all__ = ["BUILTINS", "OURS_FIRST", "PASSED_OVER", "REFUSED"]
