"""A file's steady state, from its ``steady_state_model`` block or from the user's own function."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from econblocks.core.errors import SteadyStateError
from econblocks.core.language.symbols import Expr, Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.arguments import select
from econblocks.dynare.reading.equations import steady_name
from econblocks.dynare.reading.expressions import Date, Translator, Value
from econblocks.dynare.reading.external.functions import ExternalFunctions
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.scanner import parsed

SteadyFunction = Callable[[dict[str, float]], Mapping[str, float]]


class SteadyScript:
    """The block's assignments, lowered to one program. `inputs` are the names that it reads before it sets them.

    `doubts` are what Dynare would refuse in it.
    """

    def __init__(self, outline: Outline, offset: Collection[str], fixed: Collection[str]) -> None:
        tape = Tape()
        latest: dict[str, int] = {}  # Where on the tape each name's current value is.
        self.inputs: list[str] = []
        self.assignments: list[tuple[str, Expr]] = []
        doubtful: dict[str, str] = {}

        def meaning(name: str, date: Date) -> Value:
            if date and outline.kind(name) == "variable":
                doubtful[name] = "has a lead or lag"
            if outline.kind(name) == "shock":
                return Symbol(steady_name(name)) if name in offset else 0.0
            return Symbol(name) if name in latest or outline.kind(name) in ("variable", "parameter") else None

        def leaf(symbol: Symbol) -> int:
            if symbol.label not in latest:
                latest[symbol.label] = tape.input(len(self.inputs))
                self.inputs.append(symbol.label)
                if outline.kind(symbol.label) == "variable":
                    doubtful.setdefault(symbol.label, "is read before it is set, and so has its value from initval")
            return latest[symbol.label]

        def unknown(name: str) -> str:
            return f"{outline.undeclared(name)} It is not assigned above either."

        translate = Translator(meaning, unknown, ExternalFunctions(outline).built_in)
        for entry in outline.entries("steady_state_model"):
            name, index, node = parsed(entry, "assignment")
            if index is not None or outline.kind(name) in ("shock", "trend"):
                raise entry.error("steady_state_model assigns to variables, parameters and temporary names, undated.")
            if name not in fixed:
                expression = translate(node, entry)
                self.assignments.append((str(name), expression))
                lower = Lowering(tape, leaf)  # A new one, since a name may have been assigned again.
                latest[str(name)] = lower(expression)
        self.doubts = [f"In steady_state_model, {name} {problem}." for name, problem in doubtful.items()]
        self.outputs = [name for name in dict(self.assignments) if name in outline.names]
        self._program = Program(tape, [latest[name] for name in self.outputs])

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        inputs = [values.get(name, 0.0) for name in self.inputs]
        return dict(zip(self.outputs, self._program(inputs), strict=True))


@dataclass(frozen=True)
class UserSteadyState:
    """The function passed as ``steady_state=``. It is given the `parameters`, and may return any of the `names`."""

    function: SteadyFunction
    parameters: tuple[str, ...]
    names: tuple[str, ...]

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        return self.from_parameters({name: values[name] for name in self.parameters if name in values})

    def from_parameters(self, parameters: dict[str, float]) -> dict[str, float]:
        try:
            found = {name: float(value) for name, value in self.function(parameters).items()}
        except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise SteadyStateError(
                f"The steady_state function failed with {type(error).__name__}: {error}. "
                "It takes a dict of the parameters, and returns a dict of variables and of parameters that it sets."
            ) from error
        select("variable or parameter", found, self.names)
        return found
