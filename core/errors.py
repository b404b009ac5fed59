"""Every error and warning of the library."""

from collections.abc import Iterable
from difflib import get_close_matches


class EconblocksError(Exception):
    """Base class of every error that econblocks raises."""


class BlockError(EconblocksError):
    """A block is written wrongly, whatever economy it goes into."""


class AssemblyError(EconblocksError):
    """Blocks do not fit together: a missing input, a name declared twice, too many or too few equations."""


class ParameterError(EconblocksError, ValueError):
    """A parameter is unknown, not a number, or outside its bounds."""


class ArgumentError(EconblocksError, ValueError):
    """An argument of a call is not one that it takes."""


class FileError(EconblocksError):
    """A file cannot be read or written."""


class ModFileError(FileError):
    """A .mod file is wrong, or needs something that is not supported. `path`, `line` and `column` say where."""

    path: str = ""
    line: int = 0
    column: int = 0


class SolutionError(EconblocksError):
    """The economy is well formed, but has no solution at these parameter values. `cause` says why, in brief."""

    cause = "no convergence"


class SteadyStateError(SolutionError):
    """No steady state was found."""

    cause = "no steady state"


class DerivativeError(SolutionError):
    """An equation has no finite derivative at the steady state."""

    cause = "no derivative"


class BlanchardKahnError(SolutionError):
    """The linearised economy has no stable solution, or more than one."""


class EstimationError(EconblocksError):
    """The economy cannot be taken to these data as asked."""


class StochasticSingularityError(EstimationError):
    """The economy makes some combination of the observables perfectly predictable."""


class EconblocksWarning(UserWarning):
    """Something that the user should know about a result that was still returned."""


class NonUniqueWarning(EconblocksWarning):
    """The result is one of many: a steady state with an open level, or one equilibrium or path among others."""


class TrendWarning(EconblocksWarning):
    """A variable grows for ever, so that the steady state which was found for it is zero."""


class AccuracyWarning(EconblocksWarning):
    """The result misses the economy's equations by more than its method should."""


class IgnoredKinkWarning(EconblocksWarning):
    """The result crosses a bound, kink or step that its solver does not see."""


class OutsideGridWarning(EconblocksWarning):
    """A global solution was used at states beyond its grid, where it is extrapolated."""


class HorizonWarning(EconblocksWarning):
    """A path was cut off before it had settled."""


class UnusedNameWarning(EconblocksWarning):
    """An argument holds a name that nothing answers to, such as a misspelt parameter, so that entry has no effect."""


class SwapWarning(EconblocksWarning):
    """A swap changed more than was asked: it dropped a report, a shock or a target, or changed a parameter."""


class UnreadWarning(EconblocksWarning):
    """A shock, a policy instrument or another supply reaches no block of the equilibrium, so it has no effect."""


class BranchWarning(EconblocksWarning):
    """Python code branched on a variable or parameter while equations were written, when it had no value."""


class SkippedWarning(EconblocksWarning):
    """Part of a .mod file was not carried out: a plot, a line of MATLAB, or a further output of a command."""


class ModFileWarning(EconblocksWarning):
    """Dynare would refuse this .mod file, or give another answer, or the file may not mean what it seems to."""


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the known names closest to a mistyped one, or nothing."""
    by_lower_case = {other.lower(): str(other) for other in known}
    matches = get_close_matches(str(name).lower(), by_lower_case, n=2)
    if not matches:
        return ""
    suggestions = " or ".join(repr(by_lower_case[match]) for match in matches)
    return f" Did you mean {suggestions}?"


def listing(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, and count those beyond the first `most`."""
    items = list(names)
    shown = ", ".join(items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most} more"
