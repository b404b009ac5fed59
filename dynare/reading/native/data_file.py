"""Data files that are MATLAB scripts, or that the .mod file's own lines have saved."""

import os
from collections.abc import Collection
from pathlib import Path

import numpy as np

from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.matlab.values import Unknown, Value, is_vector
from econblocks.dynare.reading.native.steady_file import Surroundings
from econblocks.dynare.syntax.source import Place


def data_from_script(path: Path, surroundings: Surroundings, needed: Collection[str]) -> dict[str, np.ndarray]:
    """The real vectors that a script leaves in a workspace of its own. One that is `needed` must not be unknown."""
    variables = surroundings.folder.written.get(path.resolve())
    if isinstance(variables, Unknown):
        raise variables.place.error(
            f"This line changes {path.name}, but no such file is written here, so a command cannot read it. "
            "Use datatomfile or save, or make the file beforehand and leave the line out."
        )
    if variables is None:
        variables = _run(path, surroundings)
    series = {}
    for name, value in variables.items():
        if name in needed and isinstance(value, Unknown):
            raise value.place.error(f"{value.reason} So the series {name} cannot be computed.")
        if isinstance(value, np.ndarray) and value.dtype.kind in "fb" and is_vector(value):
            series[name] = value.astype(float).ravel()
    return series


def _run(path: Path, surroundings: Surroundings) -> dict[str, Value]:
    matlab = surroundings.interpreter()
    matlab.variables.clear()
    matlab.random = None
    folder = matlab.folder
    try:
        script = folder.locate(os.path.relpath(path.parent.resolve() / path.name, folder.root), folder.root)
        folder.move(script.parent)
        matlab.run(folder.program(script))
    except Failure as failure:
        raise getattr(failure, "place", Place(str(path), 1, 1, "")).error(failure.reason) from None
    return matlab.variables
