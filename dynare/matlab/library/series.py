"""Polynomials, interpolation, filters and integrals."""

import math
import warnings
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.objective import Objective
from econblocks.dynare.matlab.library.registry import along, builtin, option, row
from econblocks.dynare.matlab.limits import check_size
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Value,
    as_float,
    as_integer,
    as_numbers,
    as_reals,
    flat,
    is_text,
    is_vector,
)


def _vector(x: Value) -> np.ndarray:
    if x.size and not is_vector(x):
        raise Unsupported("Only a vector is supported here.")
    return flat(as_numbers(x))


@builtin("roots")
def roots(coefficients: Value, *, run: Runtime) -> Value:
    run.budget.spend(20 + coefficients.size**3 / 50)
    return np.roots(_vector(coefficients))


@builtin("polyval")
def polyval(coefficients: Value, x: Value, *, run: Runtime) -> Value:
    run.budget.spend(coefficients.size * (1 + x.size / 100))
    return np.polyval(_vector(coefficients), as_numbers(x))


@builtin("polyfit")
def polyfit(x: Value, y: Value, degree: Value, *, run: Runtime) -> Value:
    count = as_integer(degree) + 1
    if count > len(np.unique(x)):
        raise Unsupported("The points do not determine a polynomial of this degree.")
    check_size(x.size * count)
    run.budget.spend(x.size * count**2 / 500)
    orthogonal, triangular = np.linalg.qr(np.vander(flat(as_reals(x)), count))
    return row(np.linalg.solve(triangular, orthogonal.T @ flat(as_numbers(y))))


@builtin("conv")
def conv(x: Value, y: Value, *, run: Runtime) -> Value:
    run.budget.spend(x.size * y.size / 1000)
    if is_vector(x) and 1 not in (x.size, y.size) and (len(x) == 1) != (len(y) == 1):
        raise Unsupported("conv is supported for two rows or two columns only.")
    product = np.convolve(_vector(x), _vector(y))
    return row(product) if len(x) == 1 == len(y) else product


@builtin("filter")
def linear_filter(numerator: Value, denominator: Value, x: Value, *, run: Runtime) -> Value:
    from scipy.signal import lfilter

    run.budget.spend(x.size * (numerator.size + denominator.size) / 500)
    return lfilter(_vector(numerator), _vector(denominator), *along(as_numbers(x), None))


@builtin("detrend")
def detrend(x: Value, kind: Value = None) -> Value:
    if kind is not None and is_text(kind):
        degree = ("constant", "linear").index(option(kind, "constant", "linear"))
    else:
        degree = 1 if kind is None else as_integer(kind)
    if x.ndim > 2 or not 0 <= degree <= 4:
        raise Unsupported("detrend is supported for matrices, and up to the fourth degree.")
    table = as_reals(x).reshape(x.size, 1) if is_vector(x) else as_reals(x)
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, len(table)), degree + 1))
    return (table - basis @ (basis.T @ table)).reshape(x.shape)


@builtin("interp1", elements_per_step=5)
def interp1(x: Value, y: Value, wanted: Value, method: Value = None, outside: Value = None) -> Value:
    from scipy import interpolate

    builders = {
        "linear": lambda x, y: interpolate.make_interp_spline(x, y, 1, check_finite=False),
        "spline": interpolate.CubicSpline,
        "pchip": interpolate.PchipInterpolator,
    }
    name = "linear" if method is None else option(method, *builders)
    order = np.argsort(_vector(x))
    known_points, points = _vector(x)[order], flat(as_reals(wanted))
    if y.shape[0 if not is_vector(y) else np.argmax(y.shape)] != x.size or not np.diff(known_points).all():
        raise MatlabError("interp1 needs one value for each of its distinct points.")
    check_size(points.size * y.size // x.size)
    found = builders[name](known_points, (_vector(y) if is_vector(y) else as_reals(y))[order])(points)
    extrapolates = name != "linear" if outside is None else is_text(outside) and option(outside, "extrap")
    if not extrapolates:
        is_outside = (points < known_points[0]) | (points > known_points[-1])
        found[is_outside] = math.nan if outside is None else as_float(outside)
    return found.reshape(wanted.shape, order="F") if is_vector(y) else found.reshape(_vector(wanted).size, y.shape[1])


@builtin("trapz")
def trapz(x: Value, y: Value = None) -> Value:
    from scipy.integrate import trapezoid

    values, axis = along(as_numbers(x if y is None else y), None)
    if y is not None and x.size != values.shape[axis]:
        raise Unsupported("trapz is supported with one point for each value only.")
    return np.expand_dims(trapezoid(values, None if y is None else _vector(x), axis=axis), axis)


def _integrated(objective: Objective, start: Value, stop: Value) -> tuple[float, float]:
    from scipy.integrate import quad

    def integrand(x: float) -> float:
        value = objective.scalar(x)
        if math.isnan(value):
            raise Unsupported(f"The integrand is not a real number at {x:g}.")
        return value

    with warnings.catch_warnings(action="ignore"):
        area, error = quad(integrand, as_float(start), as_float(stop), epsabs=1e-13, epsrel=1e-12, limit=200)
    if not error <= max(1e-10, 1e-7 * abs(area)):
        raise Unsupported("The integral does not converge.")
    return area, error


@builtin("integral quadgk")
def integral(function: Value, start: Value, stop: Value, *options: Value, run: Runtime) -> Any:
    for name, _ in zip(options[::2], options[1::2], strict=True):
        # The integral is always as exact as we can make it, and the function is given one point at a time.
        option(name, "abstol", "reltol", "maxintervalcount", "arrayvalued")
    return _integrated(Objective(run, function, (1, 1), ()), start, stop)


@builtin("quad quadl quadv")
def quadrature(
    function: Value,
    start: Value,
    stop: Value,
    _tolerance: Value = EMPTY,
    _trace: Value = EMPTY,
    *extra: Value,
    run: Runtime,
) -> float:
    return _integrated(Objective(run, function, (1, 1), extra), start, stop)[0]
