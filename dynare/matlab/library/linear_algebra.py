"""Matrices: factorisations, norms and products."""

from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import along, builtin, enter_table, option
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.operators import charge_factorisation, solve
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import Value, as_float, as_numbers, flat, is_text, is_vector


def _matrix(x: Value, run: Runtime, passes: float, is_square: bool = True) -> np.ndarray:
    matrix = as_numbers(x)
    if matrix.ndim > 2 or (is_square and matrix.shape[0] != matrix.shape[1]):
        raise MatlabError("A square matrix is needed." if is_square else "A matrix is needed.")
    charge_factorisation(matrix, run.budget, passes)
    return matrix


def _finite(matrix: np.ndarray) -> np.ndarray:
    if not np.isfinite(matrix).all():
        raise Unsupported("The matrix holds NaN or Inf.")
    return matrix


def _scipy(name: str) -> Callable[..., Any]:
    def call(*matrices: np.ndarray) -> Any:
        from scipy import linalg

        return getattr(linalg, name)(*matrices)

    return call


_OF_SQUARE = {
    "det": np.linalg.det,
    "trace": np.trace,
    "rcond": lambda x: 1 / np.linalg.cond(x, 1) if np.isfinite(x).all() else np.nan,
    "expm": lambda x: _scipy("expm")(_finite(x)),
    "sqrtm": lambda x: _scipy("sqrtm")(_finite(x)),
}
enter_table(_OF_SQUARE, lambda function: lambda x, *, run: function(_matrix(x, run, 30)))
_OF_ANY = {
    "rank": np.linalg.matrix_rank,
    "cond": np.linalg.cond,
    "pinv": lambda x: np.linalg.pinv(x, max(x.shape) * np.finfo(float).eps),
}
enter_table(_OF_ANY, lambda function: lambda x, *, run: function(_finite(_matrix(x, run, 30, is_square=False))))


@builtin("svd")
def singular_values(x: Value, *, run: Runtime) -> Value:
    return np.linalg.svd(_finite(_matrix(x, run, 30, is_square=False)), compute_uv=False)


@builtin("inv")
def inverse(x: Value, *, run: Runtime) -> Value:
    matrix = _matrix(x, run, 1)
    return 1 / matrix if matrix.size == 1 else solve(matrix, np.eye(len(matrix)), run.budget)


@builtin("eig")
def eig(x: Value, form: Value = None, *, run: Runtime, nargout: int) -> Any:
    matrix = _finite(_matrix(x, run, 100))
    is_hermitian = np.array_equal(matrix, matrix.conj().T)
    values, vectors = np.linalg.eigh(matrix) if is_hermitian else np.linalg.eig(matrix)
    is_matrix = nargout > 1 if form is None else option(form, "vector", "matrix") == "matrix"
    values = np.diag(values) if is_matrix else values
    return values if nargout < 2 else (vectors, values)


@builtin("chol")
def chol(x: Value, side: Value = None, *, run: Runtime, nargout: int) -> tuple:
    from scipy.linalg import get_lapack_funcs

    matrix = _finite(_matrix(x, run, 1))
    is_lower = side is not None and option(side, "lower", "upper") == "lower"
    factor, failed_at = get_lapack_funcs("potrf", [matrix])(matrix, lower=is_lower)
    if failed_at and nargout < 2:
        raise MatlabError("The matrix must be positive definite.")
    kept = failed_at - 1 if failed_at else len(matrix)
    return factor[:kept, :kept], failed_at


@builtin("norm")
def norm(x: Value, kind: Value = None, *, run: Runtime) -> Any:
    order: Any = 2 if kind is None else option(kind, "fro", "inf") if is_text(kind) else as_float(kind)
    order = np.inf if order == "inf" else order
    matrix = _matrix(x, run, 10 if order == 2 else 0, is_square=False)
    if not matrix.size or np.isnan(matrix).any():
        return np.nan if matrix.size else 0.0
    if is_vector(matrix) or order == "fro":
        return np.linalg.norm(flat(matrix), 2 if order == "fro" else order)
    if order not in (1, 2, np.inf):
        raise MatlabError("The norm of a matrix is 1, 2, Inf or 'fro'.")
    return np.linalg.norm(_finite(matrix), order)


@builtin("kron")
def kron(x: Value, y: Value) -> Value:
    check_shape(a * b for a, b in zip(x.shape, y.shape, strict=True))
    return np.kron(as_numbers(x), as_numbers(y))


@builtin("dot")
def dot(x: Value, y: Value) -> Any:
    if is_vector(x) and is_vector(y):
        return np.vdot(as_numbers(x), as_numbers(y))
    if x.shape != y.shape:
        raise MatlabError("dot needs arrays of one size.")
    return np.sum(*along(as_numbers(x).conj() * as_numbers(y), None), keepdims=True)


@builtin("blkdiag")
def blkdiag(*blocks: Value) -> Value:
    check_shape(sum(block.shape[axis] for block in blocks) for axis in (0, 1))
    return _scipy("block_diag")(*map(as_numbers, blocks))


@builtin("toeplitz")
def toeplitz(column: Value, row: Value = None) -> Value:
    row = column if row is None else row
    check_shape((column.size, row.size))
    return _scipy("toeplitz")(flat(column).astype(float, casting="safe"), flat(as_numbers(row)))
