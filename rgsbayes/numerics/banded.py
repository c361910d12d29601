"""A sparse matrix whose rows are runs of columns, as those of a response or a smooth term are."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.numerics.compiled import IS_COMPILING, compiled

#: To multiply this many zeros takes less time than to begin another run.
_BRIDGED = 15
#: A run up to this long, as those of the RGS's bins are, is quicker in a loop of fixed length.
_SHORT = 8


class Banded:
    """Holds one index for each run, so that it takes half the memory and its products vectorise."""

    def __init__(self, matrix: sparse.sparray) -> None:
        matrix = sparse.csr_array(matrix).astype(float32, copy=False)
        matrix.sum_duplicates()
        self.shape = matrix.shape
        #: Uncompiled, the loops below would be far slower than SciPy's.
        self._plain = None if IS_COMPILING else matrix
        # From each element to the next, which after the last is the end.
        steps = np.zeros(matrix.nnz + 1, np.int32)
        steps[1:-1] = np.diff(matrix.indices)
        opens = steps > _BRIDGED + 1
        opens[matrix.indptr] = True
        steps[opens] = 1
        steps[0] = 0
        places = np.cumsum(steps, out=steps)
        self._values = np.zeros(places[-1], float32)
        self._values[places[:-1]] = matrix.data
        firsts = np.flatnonzero(opens)
        rows = matrix.indptr.searchsorted(firsts[:-1], "right") - 1
        columns, firsts = matrix.indices[firsts[:-1]], places[firsts]
        self._runs = rows.astype(np.uint32), columns.astype(np.uint32), firsts.astype(np.uint32)

    def __matmul__(self, vector: NDArray) -> NDArray[float32]:
        vector = _checked(vector, self.shape[1])
        if self._plain is not None:
            return self._plain @ vector
        return _product(*self._runs, self._values, vector, self.shape[0])

    def transposed(self, weights: NDArray) -> NDArray[float32]:
        """``weights @ self``"""
        weights = _checked(weights, self.shape[0])
        if self._plain is not None:
            return weights @ self._plain
        return _transposed(*self._runs, self._values, weights, self.shape[1])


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
        total, first, column = float32(0), np.uint64(firsts[run]), np.uint64(columns[run])
        length = firsts[run + 1] - first
        if length <= _SHORT:
            for step in range(_SHORT):
                if np.uint64(step) < length:
                    total += values[first + np.uint64(step)] * vector[column + np.uint64(step)]
        else:
            for step in range(length):
                total += values[first + np.uint64(step)] * vector[column + np.uint64(step)]
        out[rows[run]] += total
    return out


@compiled
def _transposed(
    rows: NDArray, columns: NDArray, firsts: NDArray, values: NDArray, vector: NDArray, size: int
) -> NDArray:
    out = np.zeros(size, float32)
    for run in range(len(rows)):
        weight, first, column = vector[rows[run]], np.uint64(firsts[run]), np.uint64(columns[run])
        for step in range(firsts[run + 1] - first):
            out[column + np.uint64(step)] += values[first + np.uint64(step)] * weight
    return out
