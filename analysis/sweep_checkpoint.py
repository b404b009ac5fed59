"""A sweep's checkpoint, and whether the call that resumes it is the one that made it.

The economy's names and values, the points and the solver's settings must be the same. A change in code, or in what
code reads, may be harmless: some saved points are solved again, and if they agree it is only warned of. What the sweep
itself alters, such as a counter or a cache, is *working state* and is not compared.
"""

import functools
import json
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy

from econblocks.core.economy import Economy, first_guess
from econblocks.core.errors import EconblocksWarning, FileError, listing
from econblocks.core.support.checkpoint import Checkpoint, digest, economy_identity, economy_settings, library_version
from econblocks.core.support.files import FilePath
from econblocks.core.support.ingredients import Ingredients
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.compilation import named_method

SOLVED = "solved"
# So many solved points are solved again: when nothing is known to have changed, and otherwise.
FEW_POINTS = 3
MANY_POINTS = 16
RELATIVE_TOLERANCE = 1e-9
# A number this small beside those around it is zero but for rounding.
ROUNDING = 1e-12
# In the place of a digest: the saved points come from more than one version of this ingredient.
MIXED = "mixed"

# The status of the point with some index, and its row if it is solved.
SolvePoint = Callable[[int], tuple[str, np.ndarray]]


class SweepCheckpoint:
    """The `status` of the points that are done, and their `table` (point, number), as the file has them."""

    def __init__(
        self, path: FilePath, economy: Economy, names: list[str], points: np.ndarray, solver: Any, measure: Any
    ) -> None:
        self._path = path
        self._names = names
        self._points = points
        self._solver = solver
        self._measure = measure
        identity = f"({economy_identity(economy)!r}, {names!r}, {points.tobytes()!r}, {solver!r})"
        settings = {**economy_settings(economy), "the swept points": (names, points.tobytes())}
        self._file = Checkpoint(path, identity, settings)
        state = self._file.read() or {}
        self.status: list[str] = state["status"].tolist() if state else []
        self.table: np.ndarray = state.get("table", np.zeros((0, 0)))

        self._settings, self._code = self._ingredients()
        self._equations = _equations_digest(economy)
        self._guesses = _guesses_digest(economy)
        self._versions = f"{library_version()} {sympy.__version__}"
        self._working_state: set[str] = set()
        self._changed: list[str] = []
        if "ingredients" in state:
            self._compare(json.loads(str(state["ingredients"])))

    def check(self, solve_point: SolvePoint) -> None:
        """Solve some of the saved points again, and refuse the file if they come out otherwise."""
        is_in_doubt = bool(self._changed) or self._file.is_from_other_release
        chosen = _spread(self.status, MANY_POINTS if is_in_doubt else FEW_POINTS)
        solved = [index for index in chosen if self.status[index] == SOLVED]
        for index in chosen:
            status, row = solve_point(index)
            if status != self.status[index]:
                raise self._refusal(index, f"the status was {self.status[index]!r} and is now {status!r}")
            if status != SOLVED:
                continue
            if row.shape != self.table[index].shape:
                raise self._refusal(index, f"the measure gave {self.table.shape[1]} numbers and now gives {len(row)}")
            difference = _difference(self.table[index], row, self.table[solved])
            if not difference:
                continue
            if is_in_doubt or not self._working_state:
                raise self._refusal(index, difference)
            # A solver that starts from its last answer, or draws on, does not repeat itself.
            warn_caller(
                f"{self._path} is resumed, but at {self._label(index)} {difference}. The cause may be what changes as "
                f"the sweep runs: {listing(sorted(self._working_state))}. If it is not, choose another path.",
                EconblocksWarning,
            )
            return
        if self._changed:
            warn_caller(
                f"{self._path} has points from before a change in {listing(self._changed)}. Of its {len(self.status)} "
                f"points, {len(chosen)} were solved again and agree, so all are kept. If the change bears on the "
                "others, choose another path.",
                EconblocksWarning,
            )
        elif chosen and not is_in_doubt and self._note_working_state():
            # If other processes solved the saved points, only now has this one seen what solving alters.
            self.write(self.status, self.table)

    def write(self, status: list[str], table: np.ndarray) -> None:
        """Save the points that are done."""

        def state() -> dict[str, Any]:
            return {"status": status, "table": table[: len(status)], "ingredients": json.dumps(self._record())}

        self._file.write(state, last=len(status) == len(self._points))

    def _ingredients(self) -> tuple[dict[str, str], dict[str, str]]:
        """The digests of the solver's settings, and those of everything else that the solver and the measure hold."""
        solver = Ingredients("solver", self._solver)
        measure = Ingredients("measure", self._measure)
        code = {f"{name} (in the solver)": text for name, text in solver.code.items()}
        code |= {f"{name} (in the measure)": text for name, text in (measure.settings | measure.code).items()}
        # A default method is spelled like a named one, but gives way to a kernel.
        named = {"solver.method (as named)": method} if (method := named_method(self._solver)) else {}
        return solver.settings | named, code

    def _note_working_state(self) -> bool:
        """Add what has changed since this call began, and say whether any of it is new."""
        settings, code = self._ingredients()
        altered = self._changes(self._settings | self._code, settings | code)
        self._working_state.update(altered)
        return bool(altered)

    def _record(self) -> dict[str, Any]:
        self._note_working_state()
        return {
            "settings": self._settings,
            "code": self._code | dict.fromkeys(self._changed, MIXED),
            "equations": self._equations,
            "guesses": self._guesses,
            "versions": self._versions,
            "working_state": sorted(self._working_state),
        }

    def _compare(self, saved: dict[str, Any]) -> None:
        self._working_state = set(saved["working_state"])
        settings = self._changes(saved["settings"], self._settings)
        if settings:
            raise FileError(
                f"{self._path} belongs to a sweep with another {listing(settings)}. Repeat that call to resume it, or "
                "choose another path. A solver's __getstate__ can leave out an attribute that is no setting."
            )
        self._changed = self._changes(saved["code"], self._code)
        # Another release may write the same equations otherwise.
        if saved["versions"] == self._versions and saved["equations"] != self._equations:
            self._changed.append("the economy's equations")
        # Where there are several steady states, the guesses choose.
        if saved["versions"] == self._versions and saved.get("guesses", self._guesses) != self._guesses:
            self._changed.append("the economy's guesses")

    def _changes(self, saved: dict[str, str], current: dict[str, str]) -> list[str]:
        names = _differing(saved, current)
        return _outermost(name for name in names if not any(_is_within(name, part) for part in self._working_state))

    def _label(self, index: int) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(self._names, self._points[index], strict=True))

    def _refusal(self, index: int, difference: str) -> FileError:
        if self._changed:
            cause = f"was made before a change in {listing(self._changed)}"
        elif self._file.is_from_other_release:
            cause = (
                "was made by another release of econblocks. Unless you have changed the measure, the solver or the "
                "equations, the upgrade has changed these results (see the manual's page on upgrading)"
            )
        else:
            cause = (
                "was made with another measure or solver, though their code and settings look the same. They may "
                "read a file or a package that has changed, or draw numbers without a seed"
            )
        return FileError(
            f"{self._path} {cause}: at {self._label(index)} {difference}. Old and new results are not mixed, so choose "
            f"another path. The old ones are numpy.load({str(self._path)!r})['table'], with a row for each point."
        )


def _equations_digest(economy: Economy) -> str:
    """Each shared term is visited once, which printing would not do."""

    @functools.cache
    def of(term: sympy.Basic) -> str:
        return digest((type(term).__name__, [of(part) for part in term.args])) if term.args else str(term)

    return digest([(of(equation.left), of(equation.right)) for equation in economy.equations])


def _guesses_digest(economy: Economy) -> str:
    levels = first_guess(economy)[: len(economy.variables)]
    return digest([levels, [f"{name}: {formula}" for name, formula in economy.model.guesses.items()]])


def _spread(status: list[str], count: int) -> list[int]:
    """Up to `count` solved points from the first to the last, and the first and last of each kind of failure."""
    statuses = np.array(status)
    chosen: set[int] = set()
    for kind in set(status):
        indices = np.flatnonzero(statuses == kind)
        places = np.linspace(0, len(indices) - 1, count if kind == SOLVED else 2)
        chosen.update(indices[places.round().astype(int)].tolist())
    return sorted(chosen)


def _difference(saved: np.ndarray, row: np.ndarray, other_rows: np.ndarray) -> str:
    """The first number in which two rows differ beyond rounding, in words; empty if there is none."""
    row_size = np.abs(saved[np.isfinite(saved)]).max(initial=0.0)
    column_sizes = np.median(np.where(np.isfinite(other_rows), np.abs(other_rows), 0.0), axis=0)
    rounding = ROUNDING * np.maximum(row_size, column_sizes)
    agrees = np.isclose(row, saved, rtol=RELATIVE_TOLERANCE, atol=rounding, equal_nan=True)
    if agrees.all():
        return ""
    column = np.argmin(agrees)
    return f"the measure gave {saved[column]:.12g} and now gives {row[column]:.12g}"


def _differing(first: dict[str, str], second: dict[str, str]) -> list[str]:
    return [name for name in first | second if first.get(name) != second.get(name)]


def _is_within(name: str, whole: str) -> bool:
    """Whether `name` is `whole`, or an attribute or an item of it at any depth."""
    name, whole = (re.sub(r" \(in the \w+\)$", "", text) for text in (name, whole))
    return name == whole or name.startswith((f"{whole}.", f"{whole}["))


def _outermost(names: Iterable[str]) -> list[str]:
    """The names that are not within another."""
    kept: list[str] = []
    for name in sorted(names, key=len):
        if not any(_is_within(name, whole) for whole in kept):
            kept.append(name)
    return sorted(kept)
