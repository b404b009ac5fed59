"""What the tests share: outside material, and comparisons relative to a series' peak."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest

from econblocks import Block, Economy, Eq, Output, Shock, SkippedWarning, dynare, solvers
from econblocks.core.language.symbols import Namespace

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "tests" / "reference"


def require(present, reason):
    """Skip where a program that anyone can install is missing, except in CI, which must have them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(relative):
    """A file that is not distributed with the repository. Without it the test skips, in CI too."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not distributed with the repository")
    return path


def solve(economy, **options):
    return solvers.Perturbation(**options).solve(economy)


def assert_close(actual, expected, tolerance, floor=1e-12, label=""):
    """Each series along the last axis is within `tolerance` of its own peak, or within `floor` if it is flat."""
    actual, expected = np.atleast_1d(np.asarray(actual, float), np.asarray(expected, float))
    assert actual.shape == expected.shape, label
    allowed = np.maximum(tolerance * np.abs(expected).max(axis=-1, keepdims=True), floor)
    ratio = np.abs(actual - expected) / allowed
    assert ratio.max() <= 1, (
        f"{label}: {ratio.max():.3g} times the tolerance at {np.unravel_index(ratio.argmax(), ratio.shape)}"
    )


def toy(shocks="e", **equations):
    """An economy of one block, in which each keyword is a variable and a function that gives (left, right)."""

    class Toy(Block):
        def extra_ports(self):
            return {name: Output(0.5) for name in equations} | {name: Shock() for name in shocks.split()}

        def equations(self):
            for name, sides in equations.items():
                yield name, Eq(*sides(Namespace()))

    return Economy(toy=Toy())


def read_text(folder, text, *arguments, **options):
    """Read a model given as text, without the notice of skipped lines."""
    (folder / "model.mod").write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(Skipped|is not run)", SkippedWarning)
        return dynare.read(folder / "model.mod", *arguments, **options)
