"""What MATLAB's built-in functions make of formulas."""

from collections.abc import Callable

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.values import Value, as_integer, to_value
from econblocks.dynare.reading.expressions import elementary
from econblocks.dynare.reading.external import arrays
from econblocks.dynare.reading.external.algebra import Term, are_numbers, folded, plus, times
from econblocks.dynare.reading.external.arrays import Formulas, any_formulas, stand_in
from econblocks.dynare.reading.external.statistics import formula

# A formula is taken to be finite and real. Where it is not, the equation has no value, which the solvers report.
_QUESTIONS = """size numel length ndims rows columns isempty isscalar isvector isrow iscolumn ismatrix isnumeric isfloat
isreal isnan isinf isfinite isa class ischar islogical iscell isstruct isfield fieldnames"""
_MESSAGES = "disp display fprintf printf warning error"
_BLIND = frozenset(f"{_QUESTIONS} {_MESSAGES}".split())
# These move the elements of their first argument about.
_MOVES = frozenset({"reshape", "repmat", "flip", "fliplr", "flipud", "diag", "transpose", "squeeze", "vec"})
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "mtimes": "*", "mrdivide": "/", "mpower": "^"}
_REDUCTIONS = {"sum": plus, "prod": times, "mean": plus}


def call(name: str, arguments: list[Value], on_numbers: Callable[[list[Value]], list[Value]]) -> list[Value]:
    """The outputs of a built-in function. `on_numbers` is the same function, for arguments without formulas."""
    first, *others = arguments
    if name in _BLIND:
        return on_numbers([stand_in(argument) for argument in arguments])
    if name in ("struct", "setfield"):
        return on_numbers(arguments)
    if name == "deal":
        return arguments
    if name in _OPERATORS and len(others) == 1:
        return [arrays.arithmetic(_OPERATORS[name], first, others[0])]
    if isinstance(first, Formulas) and not any_formulas(others):
        if name in ("real", "double", "full", "conj") and not others:
            return [first]
        if name == "imag" and not others:
            return on_numbers([stand_in(first)])
        if name in _MOVES:
            return [arrays.rearranged(lambda numbered: on_numbers([numbered, *others])[0], first)]
        if name in _REDUCTIONS and len(others) <= 1:
            return [_reduction(name, first, as_integer(others[0]) - 1 if others else None)]
        if name in ("max", "min") and not others:
            return [arrays.reduced(lambda left, right: _of_terms(name, left, right), first)]
    if arrays.holds_formulas(argument for argument in arguments if not isinstance(argument, Formulas)):
        raise _no_formula(name)
    if name == "dot" and len(others) == 1:
        return [_dot(first, others[0])]
    return [elementwise(name, arguments)]


def elementwise(name: str, arguments: list[Value]) -> Value:
    """A mathematical function, element by element."""
    if not all(isinstance(each, Formulas) or getattr(each, "dtype", None) in (float, bool) for each in arguments):
        raise _no_formula(name)
    return arrays.elementwise(lambda *terms: _of_terms(name, *terms), *arguments)


def _of_terms(name: str, *terms: Term) -> Term:
    result = formula(name, terms)
    if result is None:
        result = elementary(name, list(terms))
    if result is None:
        raise _no_formula(name)
    return folded(result) if are_numbers(*terms) else result


def _no_formula(name: str) -> Unsupported:
    return Unsupported(f"{name} has no formula for these arguments, which depend on the model.")


def _reduction(name: str, value: Formulas, axis: int | None) -> Value:
    if axis is not None and axis < 0:
        raise _no_formula(name)
    result = arrays.reduced(_REDUCTIONS[name], value, axis)
    if name != "mean":
        return result
    count = value.terms.size / arrays.terms_of(result).size
    return arrays.arithmetic("/", result, to_value(count))


def _dot(left: Value, right: Value) -> Value:
    first, second = arrays.terms_of(left), arrays.terms_of(right)
    if max(first.shape) < first.size or max(second.shape) < second.size:
        raise _no_formula("dot")
    return arrays.arithmetic("*", arrays.from_terms(first.reshape(1, -1)), arrays.from_terms(second.reshape(-1, 1)))
