"""The ways in which MATLAB code can fail here."""

from econblocks.dynare.syntax.source import Place


class Failure(Exception):
    """A reason, with the place of the statement that raised it."""

    place: Place

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def locate(self, place: Place) -> None:
        """Set the place, unless a statement further in has done so."""
        if not hasattr(self, "place"):
            self.place = place


class Unsupported(Failure):
    """MATLAB may well be able to do this, but we do not know how."""


class MatlabError(Failure):
    """MATLAB itself would raise an error, which ``try`` can catch."""

    identifier = ""


class OverLimit(Failure):
    """A limit is met where the place is not at hand. It leaves the interpreter as a ModFileError."""
