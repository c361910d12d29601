import numpy as np
import pytest
from scipy import fft

from rgsbayes.numerics import fourier


@pytest.mark.parametrize("length", [2, 6, 8, 12, 16, 18, 32, 384, 1296, 1458, 1536, 1728])
def test_transforms_match_scipy(length):
    rows = np.random.default_rng(length).normal(size=(length, 16)).astype(np.float32)
    expected = fft.fft(rows[:, :8].astype(float) + 1j * rows[:, 8:], axis=0)
    found, _ = fourier.transform(rows, np.empty_like(rows), fourier.twiddles(length))
    assert found[:, :8] + 1j * found[:, 8:] == pytest.approx(expected, abs=2e-6 * np.sqrt(length))


def test_lengths_are_even_products_of_twos_and_threes_and_not_much_too_long():
    for least in range(1, 5000, 7):
        length = fourier.fast_length(least)
        assert least <= length <= 1.5 * least + 1
        assert length % 2 == 0 and 6**20 % length == 0
    assert fourier.fast_length(1297) == 1536  # in four passes, where 1458 would take six
