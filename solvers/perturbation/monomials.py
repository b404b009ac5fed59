"""Symmetric storage: a homogeneous polynomial is one coefficient for each monomial.

A polynomial of degree d in the variables x[0], ..., x[m - 1] is

    p(x) = sum over i1 <= ... <= id of c[i1, ..., id] x[i1] ... x[id],

which takes about d! times fewer numbers than a Kronecker power. Several polynomials are an array (row, monomial).

A monomial is its sorted tuple of indices. They are listed in colexicographic order: by the last index, then by the
one before it, and so on. For three variables and degree two:

    position    0       1       2       3       4       5
    monomial    (0, 0)  (0, 1)  (1, 1)  (0, 2)  (1, 2)  (2, 2)

Two properties of this order are used throughout the package:

1. The monomials in the first few variables come first. So further variables only append columns, and setting the last
   variables to zero only drops columns.
2. Those with the same power of the last variable lie together, in the order of the other variables' monomials.

The tables are cached and shared, so callers must not write to them.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse

_cached = lru_cache(maxsize=256)


def count(n_variables: int, degree: int) -> int:
    """The number of monomials of this degree."""
    if n_variables == 0:
        return 1 if degree == 0 else 0
    return math.comb(n_variables + degree - 1, degree)


@_cached
def ancestry(n_variables: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Each monomial as its parent, of one degree less, times its last variable: (parent's position, last variable)."""
    # The parents of those that end in a variable are all the monomials in the variables up to that one.
    sizes = [count(last + 1, degree - 1) for last in range(n_variables)]
    parents = [np.arange(size) for size in sizes]
    parent = np.concatenate(parents) if parents else np.arange(0)
    last = np.repeat(np.arange(n_variables), sizes)
    return parent, last


@_cached
def indices(n_variables: int, degree: int) -> np.ndarray:
    """The sorted tuple of each monomial, as (monomial, factor)."""
    if degree == 0:
        return np.zeros((1, 0), dtype=np.intp)
    parent, last = ancestry(n_variables, degree)
    return np.column_stack([indices(n_variables, degree - 1)[parent], last])


def rank(tuples: np.ndarray) -> np.ndarray:
    """The positions of monomials whose indices lie, in any order, along the last axis. It inverts `indices`.

    The position of (i1, ..., id), once sorted, is count(i1, 1) + ... + count(id, d).
    """
    ordered = np.sort(tuples, axis=-1)
    n_variables = int(tuples.max(initial=0)) + 1
    position = np.zeros(tuples.shape[:-1], dtype=np.intp)
    for factor in range(tuples.shape[-1]):
        counts = np.array([count(index, factor + 1) for index in range(n_variables)])
        position += counts[ordered[..., factor]]
    return position


def _occurrences(tuples: np.ndarray) -> np.ndarray:
    """How many times each index has occurred in its sorted row so far: (0, 0, 0, 2) gives (1, 2, 3, 1)."""
    occurrences = np.ones(tuples.shape)
    for factor in range(1, tuples.shape[1]):
        is_repeat = tuples[:, factor] == tuples[:, factor - 1]
        occurrences[:, factor] += occurrences[:, factor - 1] * is_repeat
    return occurrences


@_cached
def multiplicity(n_variables: int, degree: int) -> np.ndarray:
    """How many entries of the full symmetric tensor each monomial stands for: d! over the factorials of its powers."""
    factorials_of_powers = _occurrences(indices(n_variables, degree)).prod(axis=1)
    return math.factorial(degree) / factorials_of_powers


@_cached
def products(n_variables: int, left_degree: int, right_degree: int) -> np.ndarray:
    """The position of the product of two monomials, as (left monomial, right monomial)."""
    left = indices(n_variables, left_degree)
    right = indices(n_variables, right_degree)
    pairs = (len(left), len(right))
    left_factors = np.broadcast_to(left[:, None], (*pairs, left_degree))
    right_factors = np.broadcast_to(right, (*pairs, right_degree))
    return rank(np.dstack([left_factors, right_factors]))


@_cached
def collector(n_variables: int, left_degree: int, right_degree: int) -> sparse.csr_matrix:
    """The matrix that collects like terms: ``collector @ outer(a, b).ravel()`` is the product of a and b."""
    rows = products(n_variables, left_degree, right_degree).ravel()
    n_pairs = len(rows)
    shape = (count(n_variables, left_degree + right_degree), n_pairs)
    return sparse.csr_matrix((np.ones(n_pairs), (rows, np.arange(n_pairs))), shape)


@_cached
def integrator(n_kept: int, n_normals: int, degree: int) -> sparse.csr_matrix:
    """The matrix that takes a polynomial in (kept variables, normals) to its expectation, one in the kept variables.

    Sigma is the last kept variable, and each normal is sigma times an independent standard normal. So its power p
    has the expectation ``1 * 3 * ... * (p - 1) * sigma^p`` if p is even, and zero if p is odd.
    """
    tuples = indices(n_kept + n_normals, degree)
    occurrences = _occurrences(tuples)
    is_normal = tuples >= n_kept
    is_odd_occurrence = is_normal & (occurrences % 2 == 1)
    # All powers are even just where the first, third, ... occurrences are half of all occurrences.
    survives = 2 * is_odd_occurrence.sum(axis=1) == is_normal.sum(axis=1)
    moments = np.where(is_odd_occurrence, occurrences, 1).prod(axis=1)

    sigma = n_kept - 1
    rows = rank(np.minimum(tuples[survives], sigma))
    columns = np.flatnonzero(survives)
    shape = (count(n_kept, degree), len(tuples))
    return sparse.csr_matrix((moments[survives], (rows, columns)), shape)


def power_block(n_variables: int, degree: int, power: int) -> slice:
    """Where the monomials with this power of the last variable lie; they are in the order of the other variables'."""
    n_others = n_variables - 1
    start = sum(count(n_others, degree - lower) for lower in range(power))
    return slice(start, start + count(n_others, degree - power))


def as_tensor(coefficients: np.ndarray, n_variables: int, degree: int) -> np.ndarray:
    """The full symmetric tensor (row, variable, ..., variable), for contractions of low degree."""
    positions = np.zeros((), dtype=np.intp)
    for lower in range(degree):
        positions = products(n_variables, lower, 1)[positions]
    entries = coefficients / multiplicity(n_variables, degree)
    return entries[:, positions]


def substitute(coefficients: np.ndarray, degree: int, linear: np.ndarray) -> np.ndarray:
    """Polynomials (row, monomial) in x, rewritten in w where ``x = linear @ w``.

    Each index of the symmetric tensor is multiplied by `linear` in turn. On the way, the tensor is symmetric in the
    indices still in x and in those already in w. Both sets stay stored by monomial, so no Kronecker power is formed.
    """
    n_old, n_new = linear.shape
    n_rows = len(coefficients)
    if degree == 0:
        return coefficients
    if 0 in (n_old, n_new, n_rows):
        return np.zeros((n_rows, count(n_new, degree)))

    entries = np.ascontiguousarray((coefficients / multiplicity(n_old, degree)).T)
    tensor = entries[:, None]  # (monomial in x, monomial in w, row)
    for done in range(degree):
        # Take one index out of the monomial in x, change it, and put it at the end of the monomial in w.
        opened = tensor[products(n_old, 1, degree - done - 1)]  # (x, monomial in x, monomial in w, row)
        changed = linear.T @ opened.reshape(n_old, -1)
        changed = changed.reshape(n_new, *opened.shape[1:])  # (w, monomial in x, monomial in w, row)
        parent, last = ancestry(n_new, done + 1)
        tensor = changed[last, :, parent].transpose(1, 0, 2)
    return tensor[0].T * multiplicity(n_new, degree)


def times(parents: np.ndarray, variables: np.ndarray, degree: int) -> np.ndarray:
    """The values (monomial, ...) of this degree, from those of one degree less and those of the variables."""
    values = np.empty((count(len(variables), degree), *variables.shape[1:]))
    start = 0
    for last, variable in enumerate(variables):
        size = count(last + 1, degree - 1)
        np.multiply(parents[:size], variable, out=values[start : start + size])
        start += size
    return values
