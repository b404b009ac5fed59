"""MATLAB variables that keep the values given in ``parameters=``, whatever the code assigns."""

from collections.abc import Mapping

import numpy as np

from econblocks.dynare.matlab.values import Struct, Value, as_texts, to_value


class Pinned(dict):
    """A workspace, or the global variables. In ``M_``, the fixed parameters keep their values too."""

    def __init__(self, fixed: Mapping[str, float]) -> None:
        self._values = {name: to_value(value) for name, value in fixed.items()}
        super().__init__(self._values)

    def __setitem__(self, name: str, value: Value) -> None:
        if name == "M_" and isinstance(value, Struct):
            value = self._with_fixed_parameters(value)
        super().__setitem__(name, self._values.get(name, value))

    def _with_fixed_parameters(self, model: Struct) -> Struct:
        given = model.fields.get("params")
        names = model.fields.get("param_names")
        if not (isinstance(given, np.ndarray) and isinstance(names, np.ndarray) and given.size == len(names) > 0):
            return model
        parameters = given.copy()
        for index, name in enumerate(as_texts(names)):
            if name in self._values:
                parameters.flat[index] = self._values[name].item()
        if np.array_equal(parameters, given, equal_nan=True):
            return model
        return Struct({**model.fields, "params": parameters}, model.partial)
