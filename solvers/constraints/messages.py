"""What the messages about constraints share."""

import sys
import warnings
from types import FrameType

from econblocks.core.assembly.model import Model
from econblocks.core.language.block import ImportedBlock


def is_imported(model: Model) -> bool:
    """Whether some of the equations come from a .mod file, whose owner needs Dynare's words."""
    return any(isinstance(block, ImportedBlock) for block in model.blocks.values())


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside the library, however many calls lie between."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "econblocks":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
