"""What the commands of a running file share: the script, the options so far, and the outcome of each."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.tables import Table, table
from econblocks.core.errors import ModFileWarning, listing
from econblocks.core.support.files import FilePath, make_folder
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.script import Command, Script

# Each of these tunes an algorithm or a display of some command. Dynare refuses it in another, where it is harmless.
_TUNING = frozenset(
    """tex nodisplay graph_format noprint print nograph graph solve_algo maxit tolf tolx markowitz homotopy_mode
    homotopy_steps homotopy_force_continue nocheck dr dr_algo dr_cycle_reduction_tol dr_logarithmic_reduction_tol
    dr_logarithmic_reduction_maxiter dr_display_tol k_order_solver aim_solver qz_zero_threshold sylvester
    sylvester_fixed_point_tol lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol hp_ngrid replic irf_plot_threshold
    filtered_theoretical_moments_grid contemporaneous_correlation stack_solve_algo no_homotopy minimal_solving_periods
    robust_lin_solve""".split()  # noqa: SIM905
)
# Each of these undoes its opposite, as `graph` does `nograph`.
_SWITCHES = frozenset(["print", "graph", "moments", "corr", "functions"])
_LONGEST_RANGE = 10**5


@dataclass
class Outcome:
    """What one command of a file gave: labelled `results` by name, and the `tables` that Dynare would print."""

    command: str
    line: int
    results: dict[str, xr.DataArray | xr.Dataset] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n\n".join([f"{self.command} (line {self.line})", *map(str, self.tables), *self.notes])


def add_table(outcome: Outcome, title: str, result: xr.DataArray, digits: int = 4) -> None:
    """Add a result to the tables that the command prints, unless it is empty."""
    if result.size:
        outcome.tables.append(table(result, title=title, digits=digits))


class Session:
    """As in Dynare, an option stays in force for later commands until it is given again."""

    def __init__(self, script: Script, seed: int, output: FilePath | None) -> None:
        self.script = script
        self.seed = seed
        script.workspace.matlab.random = np.random.default_rng(seed)
        self._output = output
        self.options: dict[str, Any] = {}
        # The fields of options_ that the file has assigned to, with the options that they stand for.
        self.edited_fields: dict[str, str] = {}
        # What one command leaves for a later one, such as the last simulated path.
        self.memory: dict[str, Any] = {}
        self.command: Command
        # The current command's figures, by name. They are drawn only if there is a folder to save them in.
        self.figures: dict[str, Callable[..., object]] = {}

    def begin(self, command: Command, understood: str = "", former: str = "") -> Outcome:
        """Put a command's options in force. The `former` ones are those that only older versions of Dynare take."""
        self.command = command
        self.figures = {}
        others = [option for option in command.options if option not in understood.split()]
        for option in others:
            if option not in _TUNING and option not in former.split():
                raise command.place.error(
                    f"The option {option} of {command.name} is not supported; remove it to go on."
                )
        if others:
            self.warn(f"Dynare 5.3 would refuse the option {listing(others)} here.")
        self.options |= command.options
        for switch in _SWITCHES & command.options.keys():
            self.options[f"no{switch}"] = False
        return Outcome(command.name, command.place.line)

    def warn(self, problem: str, category: type[Warning] = ModFileWarning) -> None:
        """Warn with the current command's place."""
        warn_caller(f"{self.command.place}, {self.command.name}: {problem}", category)

    def checkpoint(self, identity: str) -> Path | None:
        """A file named after the run, so that an edited model starts afresh."""
        if self._output is None:
            return None
        run = f"{self.seed} {identity} {self.script.text}{self.script.files_read()}"
        digest = hashlib.sha256(run.encode(errors="replace")).hexdigest()
        return make_folder(self._output) / f"chains_{digest[:12]}.npz"

    def flag(self, name: str) -> bool:
        """Whether an option is on."""
        return self.options.get(name, False) not in (False, 0, "0", "false")

    def numbers(self, name: str) -> list[float]:
        """An option such as ``[1 4, 8:12]``."""
        found: list[float] = []
        try:
            for item in str(self.options.get(name, "")).replace(",", " ").split():
                first, _, last = item.partition(":")
                if last:
                    end = min(int(last), int(first) + _LONGEST_RANGE)
                    found += range(int(first), end + 1)
                else:
                    found.append(float(first))
        except ValueError:
            raise self.command.place.error(f"The option {name} takes numbers, not {self.options[name]!r}.") from None
        return found

    def number(self, name: str, default: float) -> float:
        """An option that is one number."""
        found = self.numbers(name) or [default]
        if len(found) > 1 or math.isnan(found[0]):
            raise self.command.place.error(f"The option {name} takes one number.")
        return found[0]

    def whole(self, name: str, default: int) -> int:
        """An option that is a whole number, zero or more."""
        value = float(self.number(name, default))
        if not value.is_integer() or value < 0:
            raise self.command.place.error(f"The option {name} takes a whole number, not {value:g}.")
        return int(value)
