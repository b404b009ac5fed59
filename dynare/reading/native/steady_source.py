"""Which parameters a MATLAB steady state sets, and the version of it that holds at each command."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

from econblocks.core.errors import EconblocksError, ModFileWarning, ParameterError, SteadyStateError, listing
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.reading.native.steady_file import MatlabSteadyState, Surroundings
from econblocks.dynare.reading.native.structures import GLOBALS
from econblocks.dynare.reading.workspace import Workspace

# A parameter that is moved by this share, and comes back, is one that the code sets.
_NUDGE = 1e-7


class SteadySource:
    """`code` is the steady state as it runs at the current line, and `computed` are the parameters that it sets.

    `surroundings` gives what the file's own lines have left for the code by now.
    """

    def __init__(self, code: MatlabSteadyState, workspace: Workspace, surroundings: Callable[[], Surroundings]) -> None:
        self.code = code
        self.computed: set[str] = set()
        self._workspace = workspace
        self._surroundings = surroundings
        self._is_new = True

    def update(self, values: Mapping[str, float]) -> dict[str, float]:
        """Run the code at these values, and return the parameters that it changes."""
        latest = self.code.within(self._surroundings(), values)
        matlab = latest.surroundings.interpreter()
        try:
            found = latest.run(values, matlab)
            self._check_finite(found)
        except SteadyStateError as error:
            if self._is_new:
                raise SteadyStateError(f"{error}{self._unset(values)}") from None
            # What the code sets is known, so the failure is left to the command, which may go on after it.
            self.code = latest
            return {}
        self._keep_variables(matlab, latest.surroundings)
        # The economy is built again only if what the file has done since makes a difference.
        if self._is_new or not self._gives(values, found):
            self.code = latest
            self.computed |= self._set_to_same_values(values, found)
        if self._is_new and matlab.persistent:
            warn_caller(
                f"{latest.source} has persistent variables. Here each run of it starts without them, so if they hold "
                "more than a first guess, the results differ from Dynare's. Keep such values in parameters.",
                ModFileWarning,
            )
        self._is_new = False
        changed = {name: value for name, value in found.items() if name in latest.parameters}
        self.computed |= changed.keys()
        self._check_not_fixed(found)
        return changed

    def _gives(self, values: Mapping[str, float], found: dict[str, float]) -> bool:
        with suppress(EconblocksError):
            return self.code(values) == found
        return False

    def _set_to_same_values(self, values: Mapping[str, float], found: Mapping[str, float]) -> set[str]:
        """The parameters that the code sets to what they were. Whole numbers may be switches, so they move last."""
        unchanged = [name for name in self.code.parameters if name in values and name not in found]
        fractions = [name for name in unchanged if not values[name].is_integer()]
        same = set()
        for names in (fractions, unchanged):
            nudged = {name: values[name] + _NUDGE * (abs(values[name]) or 1) for name in names}
            with suppress(EconblocksError):
                again = self.code({**values, **nudged})
                same |= {name for name in names if math.isclose(again.get(name, math.nan), values[name], rel_tol=1e-3)}
        return same

    def _keep_variables(self, matlab: Interpreter, before: Surroundings) -> None:
        """Later lines of the file see the globals, the base variables and the saved files that the code leaves."""
        base = self._workspace.matlab
        for name, value in matlab.globals.items():
            if name not in GLOBALS and value is not before.globals.get(name):
                base.globals[name] = value
        for name, value in matlab.variables.items():
            if name not in before.variables or value is not before.variables[name]:
                base.set(name, value)
        base.folder.written.update(matlab.folder.written)

    def _check_finite(self, found: Mapping[str, float]) -> None:
        undefined = [name for name, value in found.items() if not math.isfinite(value)]
        if undefined:
            self.computed |= (found.keys() & self.code.parameters) - {*undefined}
            raise SteadyStateError(
                f"No steady state was found: {self.code.source} gives no finite real value to {listing(undefined)}."
            )

    def _check_not_fixed(self, found: Mapping[str, float]) -> None:
        overwritten = sorted(self._workspace.fixed.keys() & found.keys())
        if overwritten:
            raise ParameterError(
                f"{listing(overwritten)} cannot be given in parameters=, since {self.code.source} sets it. "
                "Change what it is computed from, or pass guesses= or steady_state= in place of that file."
            )

    def _unset(self, values: Mapping[str, float]) -> str:
        unset = [name for name in self.code.parameters if name not in values and name not in self.computed]
        return f" These parameters had no value: {listing(unset)}." if unset else ""
