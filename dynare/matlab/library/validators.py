"""What the lines of an ``arguments`` block ask of a function's inputs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import builtin, enter_table
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.values import Value, as_numbers, as_reals, as_text, class_of, is_vector, shape_of


@builtin("argument_of_size__")
def of_size(value: Value, sizes: Value) -> Value:
    """A scalar expands, and a vector turns, to fit sizes such as ``1,:``."""
    shape = shape_of(value)
    wanted = [None if size.strip() == ":" else int(size) for size in as_text(sizes).split(",")]

    def fits(lengths: tuple[int, ...]) -> bool:
        padded = lengths + (1,) * (len(wanted) - len(lengths))
        return len(padded) == len(wanted) and all(size in (None, n) for size, n in zip(wanted, padded, strict=True))

    if fits(shape):
        return value
    if shape == (1, 1):
        expanded = [1 if size is None else size for size in wanted]
        check_shape(expanded)
        return np.tile(value, expanded)
    if is_vector(value) and fits(shape[::-1]):
        return value.T
    raise MatlabError(f"An argument does not have the size {as_text(sizes)}.")


@builtin("argument_of_class__")
def of_class(value: Value, name: Value) -> Value:
    wanted = as_text(name)
    if wanted == class_of(value):
        return value
    if wanted in ("double", "logical"):
        return as_numbers(value) if wanted == "double" else as_numbers(value) != 0
    raise Unsupported(f"An argument cannot be converted to the class {wanted} here.")


def _validator(holds: Callable[..., Any]) -> Callable[..., None]:
    def validate(value: Value, *bounds: Value) -> None:
        if not np.all(holds(as_numbers(value), *map(as_reals, bounds))):
            raise MatlabError("An argument does not pass its validation.")

    return validate


_CONDITIONS = {
    "mustBeNumeric": lambda x: True,
    "mustBeReal": np.isrealobj,
    "mustBeFinite": np.isfinite,
    "mustBeNonNan": lambda x: ~np.isnan(x),
    "mustBeNonempty": lambda x: x.size > 0,
    "mustBeNonzero": lambda x: x != 0,
    "mustBeInteger": lambda x: as_reals(x) % 1 == 0,
    "mustBePositive": lambda x: as_reals(x) > 0,
    "mustBeNegative": lambda x: as_reals(x) < 0,
    "mustBeNonnegative": lambda x: as_reals(x) >= 0,
    "mustBeNonpositive": lambda x: as_reals(x) <= 0,
    "mustBeGreaterThan": lambda x, bound: as_reals(x) > bound,
    "mustBeLessThan": lambda x, bound: as_reals(x) < bound,
    "mustBeGreaterThanOrEqual": lambda x, bound: as_reals(x) >= bound,
    "mustBeLessThanOrEqual": lambda x, bound: as_reals(x) <= bound,
    "mustBeInRange": lambda x, low, high: (as_reals(x) >= low) & (x <= high),
}
enter_table(_CONDITIONS, _validator)
