"""Steady states that need MATLAB: a ``_steadystate.m`` file, or a ``steady_state_model`` block that calls functions.

Each call runs on a fresh interpreter, from what the .mod file had set when the economy was made. So it depends on its
arguments alone, and can be sent to other processes.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from econblocks.core.errors import ModFileError, SteadyStateError
from econblocks.dynare.matlab.failures import Failure, MatlabError
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.parser import parse
from econblocks.dynare.matlab.tree import Program, Statement
from econblocks.dynare.matlab.values import (
    Struct,
    Unknown,
    Value,
    as_numbers,
    as_texts,
    character_matrix,
    flat,
    to_value,
)
from econblocks.dynare.reading.equations import steady_name
from econblocks.dynare.reading.estimated_params import correlation_name, std_name
from econblocks.dynare.reading.native.structures import differences, is_dynares, shocks_of, with_field
from econblocks.dynare.reading.native.transcription import matlab_code
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.reading.steady_block import SteadyScript
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import parsed
from econblocks.dynare.syntax.source import Place, Span

_REMEDY = "Change the line, or pass a Python function as steady_state=."
# Each code's latest answers, by their inputs. A command asks for the same one again, and it may take seconds.
# They are kept outside the code, whose contents identify an economy.
_ANSWERS: WeakKeyDictionary["MatlabSteadyState", dict[bytes, dict[str, float]]] = WeakKeyDictionary()
_KEPT_ANSWERS = 8
_SEVERAL_TARGETS = re.compile(r"\[([\w\s,]+)\]\s*=")
_CALL = re.compile(r"(\w+)\s*\(")
_LISTS_OF_NAMES = ("endo_names", "exo_names", "exo_det_names", "param_names")


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What the .mod file's own lines have left for the code: files, global variables and the base workspace."""

    folder: Folder
    globals: Mapping[str, Value]
    variables: Mapping[str, Value]

    @classmethod
    def of(cls, matlab: Interpreter) -> Self:
        return cls(matlab.folder.fork(), dict(matlab.globals), dict(matlab.variables))

    def interpreter(self) -> Interpreter:
        matlab = Interpreter(self.folder.fork())
        matlab.globals.update(self.globals)
        matlab.variables.update(self.variables)
        for name in self.globals:
            matlab.declare_global(name)
        # Such code draws only the starts of its searches, and its answer is checked.
        matlab.random = np.random.default_rng(0)
        return matlab


@dataclass(frozen=True, eq=False)
class MatlabSteadyState(ABC):
    """A function from current values to the steady state and the parameters. A parameter with no value is NaN."""

    source: str
    place: Place
    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    shocks: tuple[str, ...]
    surroundings: Surroundings

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        earlier = _ANSWERS.get(self, {}).get(self._key(values))
        return dict(earlier) if earlier else self.run(values, self.surroundings.interpreter())

    def _key(self, values: Mapping[str, float]) -> bytes:
        """All that a run takes from these values."""
        covariance = self._covariance(values, self.surroundings.globals["M_"])
        return np.concatenate(self._inputs(values)).tobytes() + (b"" if covariance is None else covariance.tobytes())

    def _inputs(self, values: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        guesses = np.array([values.get(name, 0.0) for name in self.variables]).reshape(-1, 1)
        shocks = np.array([values.get(steady_name(name), 0.0) for name in self.shocks]).reshape(-1, 1)
        parameters = np.array([values.get(name, math.nan) for name in self.parameters]).reshape(-1, 1)
        return guesses, shocks, parameters

    def run(self, values: Mapping[str, float], matlab: Interpreter) -> dict[str, float]:
        """The variables, and the parameters that come back changed."""
        guesses, shocks, parameters = self._inputs(values)
        matlab.globals["M_"] = with_field(matlab.globals["M_"], ["params"], parameters)
        covariance = self._covariance(values, matlab.globals["M_"])
        if covariance is not None:
            matlab.globals["M_"] = with_field(matlab.globals["M_"], ["Sigma_e"], covariance)
        with self._failures_explained():
            levels, new_parameters = self._solve(matlab, guesses, shocks, parameters)
        found = dict(zip(self.variables, levels, strict=True))
        for name, old, new in zip(self.parameters, parameters.ravel().tolist(), new_parameters, strict=True):
            if new != old and not (math.isnan(old) and math.isnan(new)):
                found[name] = new
        answers = _ANSWERS.setdefault(self, {})
        if len(answers) >= _KEPT_ANSWERS:
            answers.clear()
        answers[self._key(values)] = dict(found)
        return found

    def within(self, surroundings: Surroundings, values: Mapping[str, float]) -> Self:
        """The same code, as it runs at a later line of the file."""
        return replace(self, surroundings=surroundings)

    @abstractmethod
    def _solve(
        self, matlab: Interpreter, guesses: np.ndarray, shocks: np.ndarray, parameters: np.ndarray
    ) -> tuple[list[float], list[float]]:
        """The levels of all variables, and the values of all parameters."""

    def _covariance(self, values: Mapping[str, float], model: Struct) -> np.ndarray | None:
        """``M_.Sigma_e`` at these values, if they hold the shocks' sizes."""
        names = as_texts(model.fields["exo_names"])
        if not names or any(std_name(name) not in values for name in names):
            return None
        std = np.array([values[std_name(name)] for name in names])
        upper = np.triu([[values.get(correlation_name(first, second), 0.0) for second in names] for first in names], 1)
        return (np.eye(len(names)) + upper + upper.T) * np.outer(std, std)

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        """An error of the code's own means no steady state at these values. What we cannot do is the file's fault."""
        try:
            yield
        except MatlabError as error:
            place = getattr(error, "place", self.place)
            raise SteadyStateError(f"No steady state was found. {place}: {error.reason}") from None
        except Failure as failure:
            raise getattr(failure, "place", self.place).error(f"{failure.reason} {_REMEDY}") from None

    def _numbers(self, value: Value, count: int, what: str) -> list[float]:
        """The first elements of an output. Further ones would be Dynare's auxiliary variables."""
        if isinstance(value, Unknown):
            raise value.place.error(f"{value.reason} So {what} cannot be computed. {_REMEDY}")
        numbers = flat(as_numbers(value))
        if len(numbers) < count:
            raise self.place.error(f"{self.source} gives {len(numbers)} values for {what}, and {count} are needed.")
        return np.where(numbers.imag == 0, numbers.real, np.nan)[:count].tolist()


@dataclass(frozen=True, eq=False)
class SteadyFile(MatlabSteadyState):
    """Dynare 5 calls ``[ys, params, check] = f(ys, exo, M_, options_)``, and 4 ``[ys, check] = f(ys, exo)``."""

    def within(self, surroundings: Surroundings, values: Mapping[str, float]) -> Self:
        """Lists of names are cells since Dynare 4.6. A file that cannot use them gets character matrices."""
        current = replace(self, surroundings=surroundings)
        text = Path(self.place.path).read_bytes()
        if re.search(rb"_names\s*\([^()]*,\s*:", text) and not re.search(rb"_names\s*\{", text):
            try:
                current(values)
            except (ModFileError, SteadyStateError):
                return replace(self, surroundings=_with_character_matrices(surroundings))
        return current

    def _solve(
        self, matlab: Interpreter, guesses: np.ndarray, shocks: np.ndarray, parameters: np.ndarray
    ) -> tuple[list[float], list[float]]:
        name = Path(self.place.path).stem
        inputs, outputs = matlab.signature(name)
        if not outputs:
            raise self.place.error(f"{self.source} must be a function that gives the steady state.")
        model = matlab.globals["M_"]
        options = matlab.globals["options_"]
        arguments = [guesses, shocks, model, options]
        results = matlab.call(
            name, arguments if "varargin" in inputs else arguments[: len(inputs)], len(outputs[:3]), self.place
        )
        for structure, given in (("M_", model), ("options_", options)):
            self._check_edits(structure, given, matlab.globals.get(structure, given))
        if len(results) > 1 and np.any(self._numbers(results[-1], np.size(results[-1]), "its check")):
            raise SteadyStateError(f"No steady state was found: {self.source} reports a failure in its last output.")
        levels = self._numbers(results[0], len(self.variables), "the steady state")
        new_parameters = results[1] if len(results) == 3 else _field(matlab.globals.get("M_", model), "params")
        return levels, self._numbers(new_parameters, len(self.parameters), "the parameters")

    def _check_edits(self, structure: str, given: Value, current: Value) -> None:
        """A steady state may set parameters, and nothing else of Dynare's."""
        for edited, _ in differences(given, current, structure):
            if edited != "M_.params" and not isinstance(current, Unknown) and is_dynares(edited):
                raise self.place.error(f"{self.source} writes to {edited}, which is not supported. {_REMEDY}")


@dataclass(frozen=True, eq=False)
class SteadyCalls(MatlabSteadyState):
    """A block's assignments as a MATLAB program, in which every name of the model has a prefix."""

    program: Program

    def _solve(
        self, matlab: Interpreter, guesses: np.ndarray, shocks: np.ndarray, parameters: np.ndarray
    ) -> tuple[list[float], list[float]]:
        names = (*self.variables, *self.shocks, *self.parameters)
        for name, value in zip(names, np.concatenate([guesses, shocks, parameters]).flat, strict=True):
            matlab.set(_local(name), to_value(value))
        matlab.run(self.program)
        values = [self._numbers(matlab.get(_local(name)), 1, name)[0] for name in (*self.variables, *self.parameters)]
        return values[: len(self.variables)], values[len(self.variables) :]


def find_steady_code(
    outline: Outline, path: Path, matlab: Interpreter, fixed: Mapping[str, float]
) -> MatlabSteadyState | None:
    """The file's steady state, if that needs MATLAB. As in Dynare, a block takes precedence over a file."""
    names = (
        tuple(outline.of_kind("variable")),
        tuple(outline.of_kind("parameter")),
        (*shocks_of(outline, deterministic=False), *shocks_of(outline, deterministic=True)),
    )
    surroundings = Surroundings.of(matlab)
    blocks = outline.blocks["steady_state_model"]
    if blocks:
        entries = outline.entries("steady_state_model")
        if not _needs_matlab(outline, matlab):
            return None
        program = _program(entries, outline, fixed)
        return SteadyCalls("the steady_state_model block", blocks[0].whole.place(), *names, surroundings, program)
    companion = path.with_name(f"{path.stem}_steadystate.m")
    if not companion.is_file():
        return None
    return SteadyFile(companion.name, Place(str(companion), 1, 1, ""), *names, surroundings)


def _assignment(entry: Span) -> tuple[list[str], Node]:
    """The targets and the formula of ``x = ...`` or ``[x, y] = ...``."""
    several = _SEVERAL_TARGETS.match(entry.text)
    if several:
        return several[1].replace(",", " ").split(), parsed(entry[several.end() :], "expression")
    name, index, node = parsed(entry, "assignment")
    if index is not None:
        raise entry.error("steady_state_model assigns to variables, parameters and temporary names, undated.")
    return [str(name)], node


def _needs_matlab(outline: Outline, matlab: Interpreter) -> bool:
    """Whether a line of the block has several targets, or calls a function that equations cannot hold."""
    entries = outline.entries("steady_state_model")
    if any(entry.text.startswith("[") for entry in entries):
        return True
    calls = {name for entry in entries for name in _CALL.findall(entry.text)}
    if not any(map(matlab.knows, calls - {"exp", "log", "sqrt", *outline.names})):
        return False
    try:
        SteadyScript(outline, (), ())
    except ModFileError:
        return True
    return False


def _local(name: str) -> str:
    """A name of the model may be a keyword or a function of MATLAB's."""
    return f"model_{name}"


def _program(entries: list[Span], outline: Outline, fixed: Mapping[str, float]) -> Program:
    assigned = set(outline.names)
    body: list[Statement] = []
    for entry in entries:
        targets, node = _assignment(entry)

        def spelling(leaf: Node, entry: Span = entry) -> str:
            if leaf.value in assigned:
                return _local(leaf.value)
            if leaf.value.lower() in ("inf", "nan"):
                return leaf.value.lower()
            raise entry.error(f"{outline.undeclared(leaf.value)} It is not assigned above either.", leaf.position)

        formula = matlab_code(node, spelling)
        assigned.update(targets)
        outputs = ", ".join("~" if name in fixed else _local(name) for name in targets)
        body += parse(f"[{outputs}] = {formula};", lambda _, entry=entry: entry.place()).body  # type: ignore[misc]
    return Program(tuple(body), {})


def _field(structure: Value, name: str) -> Value:
    return structure.fields[name] if isinstance(structure, Struct) else structure


def _with_character_matrices(surroundings: Surroundings) -> Surroundings:
    model = surroundings.globals["M_"]
    for name in _LISTS_OF_NAMES:
        model = with_field(model, [name], character_matrix(as_texts(model.fields[name])))
    return replace(surroundings, globals={**surroundings.globals, "M_": model})
