"""What the results of all estimators share."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from econblocks.core.support.frozen import FrozenDict

Result = TypeVar("Result")


def named_values(names: Sequence[str], values: np.ndarray) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def labelled_covariance(names: Sequence[str], covariance: np.ndarray) -> xr.DataArray:
    return xr.DataArray(covariance, {"parameter": list(names), "other": list(names)}, name="covariance")


def standard_errors(names: Sequence[str], covariance: xr.DataArray) -> FrozenDict[float]:
    """The roots of the diagonal of a covariance (parameter, other), by name."""
    return FrozenDict(named_values(names, np.sqrt(covariance.values.diagonal())))


class _CopiedField:
    """A field that keeps a copy of the array that it is given, and gives each reader another."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance)[self._name].copy()

    def __set__(self, instance: object, array: xr.DataArray) -> None:
        vars(instance)[self._name] = array.copy()


def copied_fields(*names: str) -> Callable[[type[Result]], type[Result]]:
    """Protect the arrays of a frozen dataclass: what a user does to one cannot change a later result."""

    def protect(result_class: type[Result]) -> type[Result]:
        for name in names:
            setattr(result_class, name, _CopiedField(name))
        return result_class

    return protect
