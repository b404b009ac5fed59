"""``external_function``, and calls of the functions that it declares."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from econblocks.core.errors import ModFileError, nearest
from econblocks.core.language.symbols import Symbol
from econblocks.dynare.matlab.failures import Failure, MatlabError
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.limits import Budget
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.matlab.values import known
from econblocks.dynare.reading.external import arrays
from econblocks.dynare.reading.external.algebra import Term
from econblocks.dynare.reading.external.paths import Paths
from econblocks.dynare.reading.external.statistics import formula
from econblocks.dynare.reading.external.tracer import Tracer
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.source import Place, Span

# The derivatives that a file provides are not needed: those of the formula are exact.
_OPTIONS = ("name", "nargs", "first_deriv_provided", "second_deriv_provided")
_NEXT_STEP = (
    "Write that part as equations of the model, with a new variable for whatever it solves for. "
    "If it depends on parameters alone, compute it outside the model block and make it a parameter."
)


class ExternalFunctions:
    """Gives the formula for a call in the model block. `refusals` are calls that Dynare would stop at."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._parameters = {name: Symbol(name) for name in outline.of_kind("parameter")}
        self._counts: dict[str, int] = {}
        self._formulas: dict[tuple, Term] = {}
        self._budget = Budget()  # One for all calls, so that reading a file takes a bounded time.
        self.refusals: dict[str, Span] = {}
        for statement in outline.external_functions:
            options, _ = outline.listed(statement.rest)
            self._declare(options, statement.whole)

    @cached_property
    def _folder(self) -> Folder:
        """The model is read before any line is run, so the folders that the file adds to the path are added here."""
        folder = Folder(Path(self._outline.source.path).parent)
        for statement in self._outline.steps:
            if statement.word == "" and re.match(r"\s*addpath\b", statement.whole.text):
                # What is wrong with the line is told when its turn comes.
                with suppress(Failure, ModFileError):
                    Interpreter(folder).run(parse(statement.whole.text, statement.whole.place))
        return folder

    def _declare(self, options: Mapping[str, str | bool], span: Span) -> None:
        for option in options:
            if option not in _OPTIONS:
                raise span.error(f"external_function has no option {option}.{nearest(option, _OPTIONS)}")
        name = options.get("name")
        count = str(options.get("nargs", "1"))
        if not isinstance(name, str) or not (count.isascii() and count.isdigit() and len(count) < 6):
            raise span.error("Write it as external_function(name = NAME, nargs = INTEGER).")
        if "second_deriv_provided" in options and "first_deriv_provided" not in options:
            self.refusals.setdefault("second_deriv_provided needs first_deriv_provided too.", span)
        name = name.strip("'")
        if self._counts.setdefault(name, int(count)) != int(count):
            raise span.error(f"{name} is already declared with nargs = {self._counts[name]}.")

    def __call__(self, name: str, arguments: list[Term], span: Span, offset: int) -> Term | None:
        """The value of a call, or None if no function of this name is declared or to be found."""
        declaration = f"external_function(name = {name}, nargs = {len(arguments)});"
        if name not in self._counts:
            if not self._has_file(name) and formula(name, arguments) is None:
                return None
            self.refusals.setdefault(f"{name} is not declared by {declaration}", span)
        elif self._counts[name] != len(arguments):
            problem = f"{name} is declared with nargs = {self._counts[name]}, but has {len(arguments)} arguments here."
            raise span.error(problem, offset)
        key = (name, *arguments)
        if key not in self._formulas:
            self._formulas[key] = self._inlined(name, arguments, span.place(offset))
        return self._formulas[key]

    def built_in(self, name: str, arguments: list[Term], span: Span, offset: int) -> Term | None:
        """A statistics function alone. Outside the model block, a package's files are run and not made formulas."""
        return None if self._has_file(name) else formula(name, arguments)

    def files_read(self) -> str:
        """A hash of the files that the formulas were made from, or nothing if there are no formulas."""
        return self._folder.digest() if self._formulas else ""

    def _has_file(self, name: str) -> bool:
        try:
            return self._folder.code_file(name) is not None
        except Failure:
            return False

    def _inlined(self, name: str, arguments: list[Term], place: Place) -> Term:
        paths = Paths()

        def run() -> Term:
            tracer = Tracer(self._folder, self._parameters, paths)
            tracer.budget = self._budget
            output = known(tracer.call(name, list(map(arrays.scalar, arguments)), 1, place)[0])
            if tracer.globals.get("M_") is not tracer.model:
                raise place.error(f"{name} changes M_, so it is no function of its arguments.")
            terms = arrays.terms_of(output)
            if terms.size != 1:
                raise MatlabError(f"{name} gives {terms.size} numbers, where the equation needs one.")
            return terms.item()

        if not self._has_file(name) and not Tracer(self._folder, {}, paths).knows(name):
            raise place.error(
                f"There is no file {name}.m, and {name} is not among the functions that have a formula here. "
                "Put its MATLAB code beside the .mod file; a MEX file is not run."
            )
        homes = [folder for folder in self._folder.path if (folder / f"{name}.m").is_file()]
        if len(homes) > 1 and not (self._folder.root / f"{name}.m").is_file():
            raise place.error(f"Several folders of addpath have a {name}.m. Copy the one meant beside the .mod file.")
        try:
            return paths.formula(run)
        except Failure as failure:
            failure.locate(place)
            error = failure.place.error(failure.reason)
        except ModFileError as refusal:
            error = refusal
        error.args = (f"{error}\n{name} must become a formula for its call in {place}. {_NEXT_STEP}",)
        raise error from None
