"""Symmetric storage: a homogeneous polynomial is one coefficient for each monomial.

Monomials are sorted tuples of variable indices, in colexicographic order. Those in the first few variables therefore
come first, and those whose largest index is the same lie together.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse

_cached = lru_cache(maxsize=256)


def count(variables: int, degree: int) -> int:
    return math.comb(variables + degree - 1, degree) if variables else int(degree == 0)


@_cached
def ancestry(variables: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Each monomial as a monomial of one degree less, times its last variable."""
    sizes = [count(last + 1, degree - 1) for last in range(variables)]
    return np.concatenate([np.arange(0), *map(np.arange, sizes)]), np.repeat(np.arange(variables), sizes)


@_cached
def indices(variables: int, degree: int) -> np.ndarray:
    if degree == 0:
        return np.zeros((1, 0), dtype=np.intp)
    parent, last = ancestry(variables, degree)
    return np.column_stack([indices(variables, degree - 1)[parent], last])


def rank(tuples: np.ndarray) -> np.ndarray:
    """The positions of monomials given, in any order, along the last axis."""
    ordered, top = np.sort(tuples, axis=-1), int(tuples.max(initial=0)) + 1
    position = np.zeros(tuples.shape[:-1], dtype=np.intp)
    for place in range(tuples.shape[-1]):
        position += np.array([count(index, place + 1) for index in range(top)])[ordered[..., place]]
    return position


def _run_lengths(tuples: np.ndarray) -> np.ndarray:
    """How many times each entry has occurred in its row so far."""
    runs = np.ones(tuples.shape)
    for place in range(1, tuples.shape[1]):
        runs[:, place] += runs[:, place - 1] * (tuples[:, place] == tuples[:, place - 1])
    return runs


@_cached
def multiplicity(variables: int, degree: int) -> np.ndarray:
    """How many entries of the full symmetric tensor each monomial stands for."""
    return math.factorial(degree) / _run_lengths(indices(variables, degree)).prod(axis=1)


@_cached
def products(variables: int, first: int, second: int) -> np.ndarray:
    """The position of the product of each monomial of degree `first` with each of degree `second`."""
    left, right = indices(variables, first), indices(variables, second)
    shape = len(left), len(right)
    return rank(np.dstack([np.broadcast_to(left[:, None], (*shape, first)), np.broadcast_to(right, (*shape, second))]))


@_cached
def collector(variables: int, first: int, second: int) -> sparse.csr_matrix:
    """Sums a flattened outer product of coefficients into the coefficients of the product."""
    target = products(variables, first, second).ravel()
    shape = count(variables, first + second), len(target)
    return sparse.csr_matrix((np.ones(len(target)), (target, np.arange(len(target)))), shape)


@_cached
def integrator(kept: int, normals: int, degree: int) -> sparse.csr_matrix:
    """Takes expectations over the last `normals` variables, which are sigma times independent standard normals.

    Sigma is the last of the `kept` variables.
    """
    tuples = indices(kept + normals, degree)
    runs, random = _run_lengths(tuples), tuples >= kept
    is_even = np.where(random, np.where(runs % 2, 1, -1), 0).sum(axis=1) == 0
    weights = np.where(random & (runs % 2 == 1), runs, 1).prod(axis=1)[is_even]
    shape = count(kept, degree), len(tuples)
    return sparse.csr_matrix((weights, (rank(np.minimum(tuples[is_even], kept - 1)), np.flatnonzero(is_even))), shape)


def power_block(variables: int, degree: int, power: int) -> slice:
    """Where the monomials with this power of the last variable lie; they are in the order of the other variables'."""
    start = sum(count(variables - 1, degree - lower) for lower in range(power))
    return slice(start, start + count(variables - 1, degree - power))


def as_tensor(coefficients: np.ndarray, variables: int, degree: int) -> np.ndarray:
    """The full symmetric tensor (row, variable, ...), for contractions of low degree."""
    positions = np.zeros((), dtype=np.intp)
    for lower in range(degree):
        positions = products(variables, lower, 1)[positions]
    return (coefficients / multiplicity(variables, degree))[:, positions]


def substitute(coefficients: np.ndarray, degree: int, linear: np.ndarray) -> np.ndarray:
    """Polynomials (row, monomial) in x, rewritten in w where ``x = linear @ w``.

    One index is changed at a time, and both the old and the new indices stay packed, so no Kronecker power is formed.
    """
    (old, new), rows = linear.shape, len(coefficients)
    if degree == 0 or not (old and new and rows):
        return coefficients if degree == 0 else np.zeros((rows, count(new, degree)))
    tensor = np.ascontiguousarray((coefficients / multiplicity(old, degree)).T)[:, None]
    for done in range(degree):
        opened = tensor[products(old, 1, degree - done - 1)]
        changed = (linear.T @ opened.reshape(old, -1)).reshape(new, *opened.shape[1:])
        parent, last = ancestry(new, done + 1)
        tensor = changed[last, :, parent].transpose(1, 0, 2)
    return tensor[0].T * multiplicity(new, degree)


def times(monomials: np.ndarray, factors: np.ndarray, degree: int) -> np.ndarray:
    """Values (monomial, ...) of this degree, from those of one degree less and of the variables."""
    result, start = np.empty((count(len(factors), degree), *factors.shape[1:])), 0
    for last, factor in enumerate(factors):
        size = count(last + 1, degree - 1)
        np.multiply(monomials[:size], factor, out=result[start : start + size])
        start += size
    return result
