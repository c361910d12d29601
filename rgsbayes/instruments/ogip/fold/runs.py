"""A sparse matrix whose rows are long runs of columns, as a response's are."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.numerics.compiled import compiled


class Runs:
    """Holds one index for each run, so that it takes half the memory and its products vectorise."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        matrix.sum_duplicates()
        self.shape, self._values = matrix.shape, matrix.data.astype(float32, copy=False)
        opens = np.ones(matrix.nnz + 1, bool)
        opens[1:-1] = np.diff(matrix.indices) != 1
        opens[matrix.indptr] = True
        firsts = np.flatnonzero(opens)
        rows = matrix.indptr.searchsorted(firsts[:-1], "right") - 1
        columns = matrix.indices[firsts[:-1]]
        self._runs = rows.astype(np.uint64), columns.astype(np.uint64), firsts.astype(np.uint64)

    def times(self, vector: NDArray) -> NDArray[float32]:
        return _product(*self._runs, self._values, _checked(vector, self.shape[1]), self.shape[0])

    def transposed_times(self, vector: NDArray) -> NDArray[float32]:
        return _transposed(
            *self._runs, self._values, _checked(vector, self.shape[0]), self.shape[1]
        )


def _checked(vector: NDArray, size: int) -> NDArray[float32]:
    if vector.shape != (size,):
        raise ValueError(f"{vector.shape} values, where {size} are needed")
    return np.ascontiguousarray(vector, float32)


@compiled
def _product(
    rows: NDArray, columns: NDArray, firsts: NDArray, values: NDArray, vector: NDArray, size: int
) -> NDArray:
    out = np.zeros(size, float32)
    for run in range(len(rows)):
        total, first, column = float32(0), firsts[run], columns[run]
        for step in range(firsts[run + 1] - first):
            total += values[first + np.uint64(step)] * vector[column + np.uint64(step)]
        out[rows[run]] += total
    return out


@compiled
def _transposed(
    rows: NDArray, columns: NDArray, firsts: NDArray, values: NDArray, vector: NDArray, size: int
) -> NDArray:
    out = np.zeros(size, float32)
    for run in range(len(rows)):
        weight, first, column = vector[rows[run]], firsts[run], columns[run]
        for step in range(firsts[run + 1] - first):
            out[column + np.uint64(step)] += values[first + np.uint64(step)] * weight
    return out
