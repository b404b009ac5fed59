"""The initial and terminal conditions, with the auxiliary variables that hold far dates and old expectations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from econblocks.core.language.symbols import Expr, Symbol
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.tape import Tape


@dataclass(frozen=True)
class Boundary:
    """The levels of variables and shocks around one end of a path, which is date zero.

    They are `given` by (name, date), and otherwise at their `default`. A boundary that `is_history` has no future.
    """

    default: Mapping[str, float]
    given: Mapping[tuple[str, int], float] = field(default_factory=dict)
    is_history: bool = False

    def level(self, name: str, date: int = 0) -> float:
        if date > 0 and self.is_history:
            return math.nan
        return self.given.get((name, date), self.default.get(name, math.nan))

    def auxiliaries(
        self, form: DynamicForm, parameters: Mapping[str, float], steady_state: Mapping[str, float]
    ) -> np.ndarray:
        """The values of a form's auxiliary variables. Its shocks count from their `steady_state`."""
        found: dict[tuple[str, int], float] = {}

        def level(name: str, date: int) -> float:
            if name in parameters:
                return parameters[name]
            if name not in form.auxiliaries:
                return self.level(name, date) - (steady_state[name] if name in form.shocks else 0.0)
            if (name, date) not in found:
                found[name, date] = value_of(form.auxiliaries[name], date)
            return found[name, date]

        def value_of(meaning: Expr, date: int) -> float:
            def leaf(symbol: Symbol) -> int:
                if symbol.steady and symbol.label in form.shocks:
                    return tape.zero
                if symbol.steady and symbol.label in steady_state:
                    return tape.constant(steady_state[symbol.label])
                return tape.constant(level(symbol.label, date + symbol.lead))

            tape = Tape()
            return tape.constants[Lowering(tape, leaf)(meaning)]

        values = np.array([level(name, 0) for name in form.auxiliaries])
        # As in Dynare, an old expectation of what histval cannot give is zero.
        return np.where(np.isnan(values), 0.0, values) if self.is_history else values
