import numpy as np
import pytest
from scipy import sparse

from rgsbayes.numerics.banded import Banded


@pytest.mark.parametrize("shape", [(0, 4), (5, 3), (40, 8), (30, 401)])
@pytest.mark.parametrize("density", [0, 0.03, 0.3, 1])
def test_products_match_scipy(shape, density):
    random = np.random.default_rng(1)
    matrix = sparse.random_array(shape, density=density, format="csr", rng=random)
    weights, vector = (random.random(size) for size in shape)
    assert Banded(matrix) @ vector == pytest.approx(matrix @ vector, rel=1e-5)
    assert Banded(matrix).transposed(weights) == pytest.approx(weights @ matrix, rel=1e-5)


def test_a_vector_of_another_length_is_refused():
    matrix = Banded(sparse.eye_array(3, 5))
    with pytest.raises(ValueError, match="5 are needed"):
        matrix @ np.ones(3)
    with pytest.raises(ValueError, match="3 are needed"):
        matrix.transposed(np.ones(5))


def test_a_matrix_with_columns_out_of_order_is_read_and_left_whole():
    matrix = sparse.csr_array(([1.0, 2.0, 3.0], [40, 0, 2], [0, 3]), shape=(1, 41))
    vector = np.arange(41.0)
    assert Banded(matrix) @ vector == matrix @ vector == 46
