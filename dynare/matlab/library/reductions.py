"""Sums, means, extremes, moments and sorting along a dimension."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.indexing import positions
from econblocks.dynare.matlab.library.registry import along, builtin, enter_table, option
from econblocks.dynare.matlab.limits import check_size
from econblocks.dynare.matlab.operators import aligned
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Value,
    as_float,
    as_integer,
    as_numbers,
    as_reals,
    as_texts,
    flat,
    is_cell,
    is_text,
    is_vector,
    kind_of,
)


def _reduced(function: Any, x: Value, arguments: tuple[Value, ...], omitting_nan: Any = None, **keywords: Any) -> Any:
    """Reduce along a dimension or over 'all', with 'omitnan' if there is a function for it."""
    numbers = as_numbers(x)
    if omitting_nan and arguments and is_text(arguments[-1]) and arguments[-1].size > len("all"):
        function = omitting_nan if option(arguments[-1], "omitnan", "includenan") == "omitnan" else function
        arguments = arguments[:-1]
    (dimension,) = arguments or (None,)
    is_all = dimension is not None and is_text(dimension) and option(dimension, "all")
    if is_all or (dimension is None and numbers.shape == (0, 0)):
        numbers, dimension = flat(numbers)[:, np.newaxis], np.ones((1, 1))
    numbers, axis = along(numbers, dimension)
    if keywords.get("ddof") and numbers.shape[axis] == 1:
        keywords["ddof"] = 0
    with warnings.catch_warnings(action="ignore"):
        return function(numbers, axis=axis, keepdims=True, **keywords)


def _standardised_moment(order: int) -> Callable[..., Any]:
    def moment(x: np.ndarray, **where: Any) -> Any:
        centred = x - np.nanmean(x, **where)
        return np.nanmean(centred**order, **where) / np.nanmean(centred**2, **where) ** (order / 2)

    return moment


_REDUCTIONS = {
    "sum": (np.sum, np.nansum),
    "prod": (np.prod, np.nanprod),
    "mean": (np.mean, np.nanmean),
    "median": (np.median, np.nanmedian),
    "nansum": (np.nansum, None),
    "nanmean": (np.nanmean, None),
    "nanmedian": (np.nanmedian, None),
    "all": (np.all, None),
    "any": (lambda x, **where: np.any((x != 0) & ~np.isnan(x), **where), None),
    "skewness": (_standardised_moment(3), None),
    "kurtosis": (_standardised_moment(4), None),
}


def _reduction(name: str) -> Callable[..., Any]:
    function, omitting_nan = _REDUCTIONS[name]

    def reduce(x: Value, *arguments: Value) -> Any:
        if name in ("skewness", "kurtosis") and arguments:
            raise Unsupported(f"{name} is supported with one argument only.")
        return _reduced(function, x, arguments, omitting_nan)

    return reduce


enter_table({name: name for name in _REDUCTIONS}, _reduction)


def _spread(functions: tuple[Any, Any]) -> Callable[..., Any]:
    def spread(x: Value, weight: Value = EMPTY, *arguments: Value) -> Any:
        if is_text(weight):
            weight, arguments = EMPTY, (weight, *arguments)
        if weight.size > 1 or (weight.size and as_float(weight) not in (0, 1)):
            raise Unsupported("Weights are not supported here.")
        return _reduced(functions[0], x, arguments, functions[1], ddof=0 if weight.any() else 1)

    return spread


_SPREADS = {"std": (np.std, np.nanstd), "var": (np.var, np.nanvar), "nanstd": (np.nanstd, None)}
enter_table(_SPREADS | {"nanvar": (np.nanvar, None)}, _spread)

_RUNNING = {"cumsum": np.cumsum, "cumprod": np.cumprod}
enter_table(_RUNNING, lambda function: lambda x, dimension=None: function(*along(as_numbers(x), dimension)))


def _extreme(sign: int) -> Callable[..., Any]:
    """max or min, which pass over NaN and compare complex numbers by their size."""

    def extreme(x: Value, y: Value = None, dimension: Value = None) -> Any:
        x = as_numbers(x)
        if y is not None and dimension is None:
            x, y = aligned(x, as_numbers(y))
            if "c" in (x.dtype.kind, y.dtype.kind):
                return np.where((sign * abs(y) > sign * abs(x)) | np.isnan(x), y, x)
            return np.fmax(x, y) if sign > 0 else np.fmin(x, y)
        if y is not None and y.size:
            raise Unsupported("Two arrays and a dimension cannot be given together.")
        if dimension is not None and is_text(dimension) and option(dimension, "all"):
            x, dimension = flat(x)[:, np.newaxis], None
        x, axis = along(x, dimension)
        if x.shape[axis] == 0:
            return x, x
        keys = sign * (abs(x) if x.dtype.kind == "c" else x)
        best = np.argmax(keys == np.fmax.reduce(keys, axis, keepdims=True), axis, keepdims=True)
        return np.take_along_axis(x, best, axis), best + 1

    return extreme


enter_table({"max nanmax": 1, "min nanmin": -1}, _extreme)


@builtin("diff")
def diff(x: Value, order: Value = EMPTY, dimension: Value = None, *, run: Runtime) -> Value:
    numbers, axis = along(as_numbers(x), dimension)
    count = as_integer(order) if order.size else 1
    run.budget.spend(count * (1 + x.size / 200))
    if dimension is None and count >= numbers.shape[axis]:
        if x.size > 1:
            raise Unsupported("diff is not supported with an order as high as the length.")
        return EMPTY
    return np.diff(numbers, count, axis)


@builtin("sort", elements_per_step=10)
def sort(x: Value, *arguments: Value) -> tuple[Value, Value]:
    is_descending = False
    if arguments and is_text(arguments[-1]):
        is_descending = option(arguments[-1], "ascend", "descend") == "descend"
        arguments = arguments[:-1]
    x, axis = along(x, *arguments or (None,))
    if is_cell(x):
        keys = np.unique(np.array(as_texts(x), object), return_inverse=True)[1].reshape(x.shape, order="F") + 0.0
    else:
        keys = abs(x) if kind_of(x) == "c" else as_reals(x)
    ties = np.angle(x) if kind_of(x) == "c" else np.zeros(x.shape)
    # NaN counts as the largest.
    order = np.lexsort((-ties, -keys, ~np.isnan(keys)) if is_descending else (ties, keys), axis)
    return np.take_along_axis(x, order, axis), order + 1


@builtin("sortrows", elements_per_step=5)
def sortrows(x: Value, columns: Value = None) -> tuple[Value, Value]:
    chosen = np.arange(1.0, x.shape[1] + 1) if columns is None else flat(columns).astype(float, casting="safe")
    check_size(len(x) * len(chosen))
    keys = as_reals(x)[:, positions(abs(chosen), 0)] * np.sign(chosen)
    if np.isnan(keys).any():
        raise Unsupported("sortrows is not supported with NaN.")
    order = np.lexsort(keys.T[::-1])
    return x[order], order + 1


def _observations(x: Value, y: Value | None, run: Runtime) -> np.ndarray:
    """One variable a column."""
    if y is not None:
        if y.size != x.size or y.size == 1:
            raise Unsupported("The second argument must be as large as the first.")
        return np.column_stack([flat(as_reals(x)), flat(as_reals(y))])
    table = as_reals(x).reshape(x.size, 1) if is_vector(x) else as_reals(x)
    check_size(table.shape[1] ** 2)
    run.budget.spend(table.size * table.shape[1] / 5000)
    return table


def _covariance(table: np.ndarray) -> np.ndarray:
    centred = table - table.sum(axis=0) / len(table)
    return centred.T @ centred / max(len(table) - 1, 1)


def _correlation(table: np.ndarray) -> np.ndarray:
    covariance = _covariance(table)
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


@builtin("corr")
def corr(x: Value, y: Value = None, *, run: Runtime) -> Value:
    if len(x) < 2:
        raise Unsupported("corr needs its observations in rows.")
    if y is None:
        return _correlation(_observations(x, None, run))
    return _correlation(_observations(np.hstack([x, y]), None, run))[: x.shape[1], x.shape[1] :]


def _quantiles(x: Value, shares: np.ndarray, dimension: Value = None) -> Value:
    numbers, axis = along(as_reals(x), dimension)
    check_size(shares.size * x.size // max(numbers.shape[axis], 1))
    with warnings.catch_warnings(action="ignore"):
        found = np.moveaxis(np.nanquantile(numbers, flat(shares), axis, method="hazen"), 0, axis)
    return found.reshape(shares.shape) if is_vector(x) and dimension is None else found


_OTHERS: dict[str, Any] = {
    "cov": lambda x, y=None, *, run: _covariance(_observations(x, y, run)),
    "corrcoef": lambda x, y=None, *, run: _correlation(_observations(x, y, run)),
    "quantile": _quantiles,
    "prctile": lambda x, percents, dimension=None: _quantiles(x, percents / 100, dimension),
    "nnz": lambda x: np.count_nonzero(as_numbers(x)),
    "nonzeros": lambda x: flat(as_numbers(x))[flat(as_numbers(x)) != 0],
}
enter_table(_OTHERS)
