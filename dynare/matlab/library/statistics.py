"""Special functions, distributions and random draws."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.library.registry import builtin, enter_table, shape_from
from econblocks.dynare.matlab.operators import aligned
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import Value, as_reals, as_text, flat, is_text, is_vector


def _special() -> Any:
    return import_module("scipy.special")


def _reals(arguments: tuple[Value, ...], run: Runtime, elements_per_step: int) -> list[np.ndarray]:
    if any(map(is_text, arguments)):
        raise Unsupported("This option is not supported here.")
    arrays = aligned(*map(as_reals, arguments))
    run.budget.spend(5 + math.prod(map(max, zip(*(array.shape for array in arrays), strict=True))) / elements_per_step)
    return arrays


# MATLAB's name: SciPy's name, and the place of each of SciPy's arguments among MATLAB's.
_SPECIAL = {
    **{name: (name, (0,)) for name in ("erf", "erfc", "erfcx", "erfinv", "erfcinv", "gammaln", "psi")},
    "beta": ("beta", (0, 1)),
    "betaln": ("betaln", (0, 1)),
    "gammainc": ("gammainc", (1, 0)),
    "gammaincinv": ("gammaincinv", (1, 0)),
    "betainc": ("betainc", (1, 2, 0)),
    "betaincinv": ("betaincinv", (1, 2, 0)),
}


def _special_function(entry: tuple[str, tuple[int, ...]]) -> Callable[..., Any]:
    name, places = entry

    def call(*arguments: Value, run: Runtime) -> Any:
        if len(arguments) != len(places):
            raise TypeError("another number of arguments")
        arrays = _reals(arguments, run, 2)
        return getattr(_special(), name)(*(arrays[place] for place in places))

    return call


enter_table(_SPECIAL, _special_function)


@builtin("gamma", elements_per_step=10)
def gamma(x: Value) -> Value:
    x = as_reals(x)
    return np.where((x < 0) & (x == np.floor(x)), np.inf, _special().gamma(x))


@builtin("factorial", elements_per_step=10)
def factorial(n: Value) -> Value:
    if ((n < 0) | (n % 1 != 0)).any():
        raise ValueError("not a natural number")
    return np.rint(_special().gamma(as_reals(n) + 1))


@builtin("nchoosek")
def nchoosek(n: Value, k: Value) -> Value:
    if not (0 <= k.item() <= n.item() and n.item() % 1 == 0 == k.item() % 1):
        raise ValueError("not natural numbers")
    return np.rint(_special().binom(n, k))


def _normal_density(z: np.ndarray) -> np.ndarray:
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _log_score(x: np.ndarray, mean: Any, deviation: Any) -> np.ndarray:
    return (np.log(np.maximum(x, 0)) - mean) / deviation


# Steady-state files call these many times, and scipy.stats is slow to call.
_NORMAL = {
    "normpdf": lambda x, mean, deviation: _normal_density((x - mean) / deviation) / deviation,
    "normcdf": lambda x, mean, deviation: _special().ndtr((x - mean) / deviation),
    "norminv": lambda p, mean, deviation: mean + deviation * _special().ndtri(p),
    "lognpdf": lambda x, mean, deviation: np.where(
        x <= 0, 0, _normal_density(_log_score(x, mean, deviation)) / (x * deviation)
    ),
    "logncdf": lambda x, mean, deviation: _special().ndtr(_log_score(x, mean, deviation)),
    "logninv": lambda p, mean, deviation: np.exp(mean + deviation * _special().ndtri(p)),
}


def _normal(function: Any) -> Callable[..., Any]:
    def call(x: Value, *parameters: Value, run: Runtime) -> Any:
        x, mean, deviation = _reals((x, *parameters, *_STANDARD[len(parameters) :]), run, 10)
        if (deviation == 0).any():
            raise Unsupported("A standard deviation of zero is not supported here.")
        return function(x, mean, np.where(deviation > 0, deviation, np.nan))

    return call


_STANDARD = (np.zeros((1, 1)), np.ones((1, 1)))
enter_table(_NORMAL, _normal)

# MATLAB's prefix: SciPy's distribution, and its keywords from MATLAB's parameters.
_DISTRIBUTIONS: dict[str, tuple[str, Callable[..., dict[str, Any]]]] = {
    "gam": ("gamma", lambda shape, scale=1: {"a": shape, "scale": scale}),
    "beta": ("beta", lambda a, b: {"a": a, "b": b}),
    "t": ("t", lambda freedom: {"df": freedom}),
    "chi2": ("chi2", lambda freedom: {"df": freedom}),
    "f": ("f", lambda first, second: {"dfn": first, "dfd": second}),
    "exp": ("expon", lambda mean=1: {"scale": mean}),
    "unif": ("uniform", lambda lower=0, upper=1: {"loc": lower, "scale": upper - lower}),
    "wbl": ("weibull_min", lambda scale=1, shape=1: {"c": shape, "scale": scale}),
}


def _distribution(entry: tuple[str, str]) -> Callable[..., Any]:
    (name, keywords), method = _DISTRIBUTIONS[entry[0]], entry[1]

    def call(*arguments: Value, run: Runtime) -> Any:
        x, *parameters = _reals(arguments, run, 1)
        run.budget.spend(100)
        return getattr(getattr(import_module("scipy.stats"), name), method)(x, **keywords(*parameters))

    return call


_METHODS = {"pdf": "pdf", "cdf": "cdf", "inv": "ppf"}
enter_table({a + b: (a, method) for a in _DISTRIBUTIONS for b, method in _METHODS.items()}, _distribution)


@builtin("ksdensity")
def ksdensity(sample: Value, points: Value = None, *, run: Runtime) -> tuple:
    """A normal kernel, whose width is the best for a normal density with the sample's median absolute deviation."""
    draws = flat(as_reals(sample))
    spread = np.median(abs(draws - np.median(draws))) / 0.6745
    if not is_vector(sample) or not spread > 0 or (points is not None and is_text(points)):
        raise Unsupported("ksdensity is supported for one vector of numbers that vary, with no options.")
    width = spread * (4 / (3 * draws.size)) ** (1 / 5)
    if points is None:
        points = np.linspace(draws.min() - 3 * width, draws.max() + 3 * width, 100)[np.newaxis]
    run.budget.spend(points.size * (10 + draws.size / 50))
    density = [_normal_density((point - draws) / width).mean() / width for point in as_reals(points).flat]
    return np.reshape(density, points.shape), points, width


def _draw(method: str) -> Callable[..., Any]:
    def draw(*sizes: Value, run: Runtime) -> Any:
        if sizes and is_text(sizes[0]) and as_text(sizes[0]) in ("seed", "state", "twister"):
            return run.skip()
        shape = shape_from(sizes)
        if run.random is None:
            raise Unsupported("Random draws here would not be MATLAB's.")
        run.drew_random = run.place
        return getattr(run.random, method)(shape)

    return draw


enter_table({"rand": "random", "randn": "standard_normal"}, _draw)
