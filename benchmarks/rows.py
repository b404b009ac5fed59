"""What a comparison is given, and the rows that it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from timing import Effort

TOLERANCE = 1e-6


class Unavailable(Exception):
    """A program or a file that a row needs is missing, or failed."""


@dataclass(frozen=True)
class Setting:
    shared: Path
    dsge_mod: Path | None
    peer_python: str
    effort: Effort

    def file(self, relative: str) -> Path:
        if not (self.shared / relative).exists():
            raise Unavailable(f"{relative} is not in the folder given by --shared")
        return self.shared / relative

    def model(self, name: str) -> str:
        return self.file(f"models/{name}/{name}.mod").read_text()


@dataclass(frozen=True)
class Trial:
    """A peer's answer and median time under one choice of its options."""

    options: str
    answer: np.ndarray
    seconds: float


@dataclass(frozen=True)
class Row:
    """Times are in seconds, and None if the answers differ."""

    work: str
    peer: str
    options: str
    gap: float
    target: float | None
    ours: float | None = None
    theirs: float | None = None


def gap(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest difference, relative to the peak of its row, or to a millionth of the largest row."""
    ours, theirs = np.atleast_2d(ours, theirs)
    if ours.shape != theirs.shape or not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
        return np.inf
    peaks = np.abs(theirs).max(axis=1, keepdims=True)
    return float(np.max(np.abs(ours - theirs) / np.maximum(peaks, 1e-6 * peaks.max())))


def judged(
    work: str,
    target: float | None,
    answer: np.ndarray,
    time_ours: Callable[[], float],
    trials: Iterable[Trial],
    peer: str = "Dynare",
) -> Row:
    """Time econblocks against the fastest trial that gives the same answer, or not at all if there is none."""
    gaps = [(gap(answer, trial.answer), trial) for trial in trials]
    agreeing = [pair for pair in gaps if pair[0] <= TOLERANCE]
    if not agreeing:
        difference, closest = min(gaps, key=lambda pair: pair[0])
        return Row(work, peer, closest.options, difference, target)
    difference, best = min(agreeing, key=lambda pair: pair[1].seconds)
    return Row(work, peer, best.options, difference, target, time_ours(), best.seconds)
