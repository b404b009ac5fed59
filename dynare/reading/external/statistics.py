"""MATLAB's distributions and special functions, as formulas. A distribution's formula is that inside its support."""

import inspect
import math
from collections.abc import Callable, Sequence

import sympy

from econblocks.core.language import special
from econblocks.core.language.symbols import normcdf
from econblocks.dynare.reading.expressions import elementary
from econblocks.dynare.reading.external.algebra import Term, applied, folded, minus, over, plus, raised, times


def _exp(x: Term) -> Term:
    return applied(sympy.exp, x)


def _log(x: Term) -> Term:
    return applied(sympy.log, x)


def _gammaln(x: Term) -> Term:
    return applied(special.gammaln, x)


def _betaln(a: Term, b: Term) -> Term:
    return minus(plus(_gammaln(a), _gammaln(b)), _gammaln(plus(a, b)))


def _normcdf(x: Term, mean: Term = 0.0, std: Term = 1.0) -> Term:
    return applied(normcdf, over(minus(x, mean), std))


def _normpdf(x: Term, mean: Term = 0.0, std: Term = 1.0) -> Term:
    return elementary("normpdf", [x, mean, std])


def _norminv(p: Term, mean: Term = 0.0, std: Term = 1.0) -> Term:
    return plus(mean, times(std, applied(special.norminv, p)))


def _wblcdf(x: Term, scale: Term = 1.0, shape: Term = 1.0) -> Term:
    cumulative_hazard = raised(over(x, scale), shape)
    return times(-1.0, applied(special.expm1, times(-1.0, cumulative_hazard)))


def _wblpdf(x: Term, scale: Term = 1.0, shape: Term = 1.0) -> Term:
    scaled = over(x, scale)
    hazard = times(over(shape, scale), raised(scaled, minus(shape, 1.0)))
    return times(hazard, _exp(times(-1.0, raised(scaled, shape))))


def _wblinv(p: Term, scale: Term = 1.0, shape: Term = 1.0) -> Term:
    cumulative_hazard = times(-1.0, applied(special.log1p, times(-1.0, p)))
    return times(scale, raised(cumulative_hazard, over(1.0, shape)))


def _gampdf(x: Term, shape: Term, scale: Term = 1.0) -> Term:
    scaled = over(x, scale)
    log_kernel = minus(times(shape, _log(scaled)), scaled)
    return over(_exp(minus(log_kernel, _gammaln(shape))), x)


def _betapdf(x: Term, a: Term, b: Term) -> Term:
    log_kernel = plus(times(minus(a, 1.0), _log(x)), times(minus(b, 1.0), _log(minus(1.0, x))))
    return _exp(minus(log_kernel, _betaln(a, b)))


def _nthroot(x: Term, degree: Term) -> Term:
    if isinstance(degree, float) and degree % 2 == 1:
        sign = applied(sympy.sign, x)
        return times(sign, raised(times(x, sign), 1 / degree))
    return raised(x, over(1.0, degree))


FORMULAS: dict[str, Callable[..., Term]] = {
    "normcdf": _normcdf,
    "normpdf": _normpdf,
    "norminv": _norminv,
    "logncdf": lambda x, mean=0.0, std=1.0: _normcdf(_log(x), mean, std),
    "lognpdf": lambda x, mean=0.0, std=1.0: over(_normpdf(_log(x), mean, std), x),
    "logninv": lambda p, mean=0.0, std=1.0: _exp(_norminv(p, mean, std)),
    "wblcdf": _wblcdf,
    "wblpdf": _wblpdf,
    "wblinv": _wblinv,
    "expcdf": lambda x, mean=1.0: _wblcdf(x, mean),
    "exppdf": lambda x, mean=1.0: _wblpdf(x, mean),
    "expinv": lambda p, mean=1.0: _wblinv(p, mean),
    "gampdf": _gampdf,
    "betapdf": _betapdf,
    "erfinv": lambda x: _norminv(over(plus(1.0, x), 2.0), 0.0, math.sqrt(0.5)),
    "erfcinv": lambda x: _norminv(over(x, 2.0), 0.0, -math.sqrt(0.5)),
    "erfcx": lambda x: applied(special.erfcx, x),
    "expm1": lambda x: applied(special.expm1, x),
    "log1p": lambda x: applied(special.log1p, x),
    "log2": lambda x: over(_log(x), math.log(2)),
    "reallog": _log,
    "realsqrt": lambda x: raised(x, 0.5),
    "power": raised,
    "realpow": raised,
    "nthroot": _nthroot,
    "hypot": lambda x, y: raised(plus(raised(x, 2.0), raised(y, 2.0)), 0.5),
    "gammaln": _gammaln,
    "gamma": lambda x: _exp(_gammaln(x)),
    "betaln": _betaln,
    "beta": lambda a, b: _exp(_betaln(a, b)),
}


def formula(name: str, arguments: Sequence[Term]) -> Term | None:
    """One of the `FORMULAS`, or None if there is none of this name for so many arguments."""
    if name not in FORMULAS:
        return None
    try:
        inspect.signature(FORMULAS[name]).bind(*arguments)
    except TypeError:
        return None
    return folded(FORMULAS[name](*arguments))
