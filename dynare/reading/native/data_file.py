"""Data files that are MATLAB scripts."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.matlab.values import Unknown, is_vector
from econblocks.dynare.reading.native.steady_file import Surroundings
from econblocks.dynare.syntax.source import Place


def data_from_script(path: Path, surroundings: Surroundings, needed: Collection[str]) -> dict[str, np.ndarray]:
    """The real vectors that a script leaves in a workspace of its own. One that is `needed` must not be unknown."""
    matlab = surroundings.interpreter()
    matlab.variables.clear()
    matlab.random = None
    try:
        matlab.run(matlab.folder.program(matlab.folder.locate(str(path.resolve()), matlab.folder.root)))
    except Failure as failure:
        raise getattr(failure, "place", Place(str(path), 1, 1, "")).error(failure.reason) from None
    series = {}
    for name, value in matlab.variables.items():
        if name in needed and isinstance(value, Unknown):
            raise value.place.error(f"{value.reason} So the series {name} cannot be computed.")
        if isinstance(value, np.ndarray) and value.dtype.kind in "fb" and is_vector(value):
            series[name] = value.astype(float).ravel()
    return series
