"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

# The library's own modules, and those of its decorators.
_PASSED_OVER = ("econblocks", "contextlib", "functools")


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside the library, however many calls lie between."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
