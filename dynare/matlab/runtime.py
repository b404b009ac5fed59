"""The state of a run: workspaces, output and budget. It is what a built-in sees of the interpreter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.limits import MAX_PRINTED, MAX_PRINTED_LENGTH, Budget
from econblocks.dynare.matlab.tree import Function, Program
from econblocks.dynare.matlab.values import EMPTY, Unknown, UnknownUse, Value, as_text
from econblocks.dynare.syntax.source import Place


@dataclass(frozen=True, eq=False)
class Scope:
    """The functions of a file. Within a function that has nested ones, `owner` is the workspace that they share."""

    functions: Mapping[str, Function]
    owner: "Frame | None" = None


@dataclass(eq=False)
class Frame:
    """A workspace. A global, persistent or shared variable is linked to the dictionary in which it lives."""

    scope: Scope
    variables: dict[str, Value] = field(default_factory=dict)
    links: dict[str, dict[str, Value]] = field(default_factory=dict)
    function: Function | None = None
    nargin: int = 0
    nargout: int = 0

    def get(self, name: str) -> Value | None:
        return self.links.get(name, self.variables).get(name)

    def set(self, name: str, value: Value) -> None:
        self.links.get(name, self.variables)[name] = value

    def link(self, name: str, home: dict[str, Value]) -> None:
        home.setdefault(name, self.variables.pop(name, EMPTY))
        self.links[name] = home

    def names(self) -> list[str]:
        return sorted(name for name in (*self.variables, *self.links) if self.get(name) is not None)

    def clear(self, name: str) -> None:
        self.variables.pop(name, None)
        self.links.pop(name, None)


def _refuse(place: Place, reason: str) -> NoReturn:
    raise place.error(reason)


class Runtime(ABC):
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.variables: dict[str, Value] = {}
        self.globals: dict[str, Value] = {}
        self.persistent: dict[Function | None, dict[str, Value]] = {}
        self.frame = Frame(Scope({}), self.variables)
        self.callers: list[Frame] = []
        self.place = Place(str(folder.root), 1, 1, "")
        self.printed: list[str] = []
        self.skipped: list[Place] = []
        # The statements without an effect that failed, such as the printing of an unknown value, and why.
        self.failed: dict[Place, str] = {}
        self.on_doubt: Callable[[Place, str], object] = _refuse
        self.random: np.random.Generator | None = None
        self.drew_random: Place | None = None
        self.budget = Budget()
        # How often something could not be done, and the latest such thing. MATLAB might have raised an error there.
        self.gaps = 0
        self.last_gap: Unknown | None = None
        # The latest exception of the host, which no built-in may take for its own.
        self.host_error: BaseException | None = None

    @property
    def base(self) -> Frame:
        return self.callers[0] if self.callers else self.frame

    def reset_steps(self) -> None:
        self.budget.steps = 0

    def show(self, text: str) -> None:
        if len(self.printed) < MAX_PRINTED:
            self.printed.append(text[:MAX_PRINTED_LENGTH] + (" [...]" if text[MAX_PRINTED_LENGTH:] else ""))
        if len(self.printed) == MAX_PRINTED:
            self.printed[-1] = "[Further output is left out.]"

    def text(self, value: Value) -> str:
        """The text of code or of a name, where MATLAB takes no cell."""
        return as_text(value)

    def skip(self) -> None:
        if len(self.skipped) < MAX_PRINTED and self.place not in self.skipped[-20:]:
            self.skipped.append(self.place)

    def fail(self, cause: Unknown) -> None:
        if len(self.failed) < MAX_PRINTED:
            self.failed.setdefault(self.place, cause.reason)

    def unknown(self, failure: Unsupported) -> Unknown:
        """The value that stands for a failure."""
        failure.locate(self.place)
        self.gaps += 1
        self.last_gap = failure.unknown if isinstance(failure, UnknownUse) else Unknown(failure.place, failure.reason)
        return self.last_gap

    def doubt(self, cause: Unknown) -> None:
        """Tell the host that something which was not run may have changed anything."""
        self.gaps += 1
        self.last_gap = cause
        reason = cause.reason
        if cause.place != self.place:
            reason = f"This needs a value from {cause.place}, which is not known. {reason}"
        try:
            self.on_doubt(self.place, reason)
        except Exception as error:
            self.host_error = error
            raise

    @abstractmethod
    def apply(self, function: Value, arguments: list[Value], nargout: int) -> list[Value]:
        """Call a handle, or a function named by a string or by MATLAB text."""

    @abstractmethod
    def run_text(self, text: str, nargout: int, frame: Frame) -> list[Value]:
        """What ``eval`` does, in a workspace."""

    @abstractmethod
    def run_script(self, program: Program) -> None:
        """Run a script in the current workspace."""

    @abstractmethod
    def knows(self, name: str) -> bool:
        """Whether there is a function or script of this name."""
