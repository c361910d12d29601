"""A sparse matrix whose rows are long runs of columns, for quick products from either side."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.numerics.compiled import IS_COMPILING, compiled
from rgsbayes.numerics.lanes import WIDTH, load, store, total, zeros


class BlockRows:
    """Holds each row as blocks of `WIDTH` columns."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        rows, self._columns = matrix.shape
        self._padded = -(-self._columns // WIDTH) * WIDTH
        wide = sparse.csr_array(
            (matrix.data.astype(float32), matrix.indices, matrix.indptr), (rows, self._padded)
        )
        blocks = wide.tobsr((1, WIDTH))
        self._parts = blocks.indptr.astype(np.int64), blocks.indices.astype(np.int64)
        self._values = np.ascontiguousarray(blocks.data, float32).ravel()

    def __bool__(self) -> bool:
        return bool(self.matrix.nnz)

    def combined(self, weights: NDArray) -> NDArray[float32]:
        """The sum of the rows, each times its weight."""
        if not IS_COMPILING:
            return (weights @ self.matrix).astype(float32)
        return _combined(*self._parts, self._values, weights, self._padded)[: self._columns]

    def __matmul__(self, vector: NDArray) -> NDArray[np.float64]:
        if not IS_COMPILING:
            return self.matrix @ vector
        padded = np.zeros(self._padded, float32)
        padded[: self._columns] = vector
        return _product(*self._parts, self._values, padded)


@compiled
def _combined(
    starts: NDArray, blocks: NDArray, values: NDArray, weights: NDArray, size: int
) -> NDArray:
    out = np.zeros(size, float32)
    for row in range(len(weights)):
        weight = float32(weights[row])
        for entry in range(starts[row], starts[row + 1]):
            block = blocks[np.uint64(entry)]
            store(out, block, load(out, block) + load(values, entry) * weight)
    return out


@compiled
def _product(starts: NDArray, blocks: NDArray, values: NDArray, vector: NDArray) -> NDArray:
    out = np.empty(len(starts) - 1)
    for row in range(len(out)):
        sums = zeros()
        for entry in range(starts[row], starts[row + 1]):
            sums = sums + load(values, entry) * load(vector, blocks[np.uint64(entry)])
        out[row] = total(sums)
    return out
