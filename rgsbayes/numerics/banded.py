"""A sparse matrix whose rows are short runs of columns, for a quick product with a vector."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.numerics.compiled import compiled

_RUN = 8


class Banded:
    """Holds each row as runs of eight columns, so that the product has no branches."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        self.shape = rows, columns = matrix.shape
        first = np.full(rows, columns)
        np.minimum.at(first, entries.row, entries.col)
        start = entries.col - (entries.col - first[entries.row]) % _RUN
        start = np.minimum(start, max(columns - _RUN, 0))
        runs, run = np.unique(entries.row.astype(np.int64) * columns + start, return_inverse=True)
        self._rows, self._starts = (each.astype(np.uint32) for each in np.divmod(runs, columns))
        self._weights = np.zeros((len(runs), _RUN), float32)
        self._weights[run, entries.col - start] = entries.data

    def __matmul__(self, vector: NDArray[float32]) -> NDArray[float32]:
        if len(vector) != self.shape[1]:
            raise ValueError(f"{len(vector)} values for {self.shape[1]} columns")
        if len(vector) < _RUN:
            vector = np.pad(vector, (0, _RUN))
        return _product(self._rows, self._starts, self._weights.ravel(), vector, self.shape[0])

    def transposed(self, weights: NDArray[float32]) -> NDArray[float32]:
        """``weights @ self``"""
        if len(weights) != self.shape[0]:
            raise ValueError(f"{len(weights)} values for {self.shape[0]} rows")
        out = np.zeros(self.shape[1] + _RUN, float32)
        _add_transposed(self._rows, self._starts, self._weights.ravel(), weights, out)
        return out[: self.shape[1]]


@compiled
def _product(
    rows: NDArray, starts: NDArray, weights: NDArray, vector: NDArray, size: int
) -> NDArray:
    out = np.zeros(size, float32)
    for run in range(len(rows)):
        total = float32(0)
        for step in range(_RUN):
            total += weights[np.uint64(_RUN * run + step)] * vector[np.uint64(starts[run] + step)]
        out[rows[run]] += total
    return out


@compiled
def _add_transposed(
    rows: NDArray, starts: NDArray, weights: NDArray, vector: NDArray, out: NDArray
) -> None:
    for run in range(len(rows)):
        factor = vector[rows[run]]
        for step in range(_RUN):
            out[np.uint64(starts[run] + step)] += factor * weights[np.uint64(_RUN * run + step)]
