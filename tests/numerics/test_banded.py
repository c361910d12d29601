import numpy as np
import pytest
from scipy import sparse

from rgsbayes.numerics.banded import Banded


@pytest.mark.parametrize("shape", [(5, 3), (40, 8), (30, 101)])
@pytest.mark.parametrize("density", [0, 0.1, 1])
def test_products_match_scipy(shape, density):
    random = np.random.default_rng(1)
    matrix = sparse.random_array(shape, density=density, format="csr", rng=random)
    vector = random.random(shape[1], np.float32)
    assert Banded(matrix) @ vector == pytest.approx(matrix @ vector, rel=1e-5)
