import numpy as np
import pytest
from scipy import fft

from rgsbayes.numerics import fourier


@pytest.mark.parametrize("length", [2, 6, 16, 18, 384, 1296, 1458])
def test_transforms_match_scipy(length):
    rows = np.random.default_rng(length).normal(size=(length, 16)).astype(np.float32)
    expected = fft.fft(rows[:, :8].astype(float) + 1j * rows[:, 8:], axis=0)
    found, _ = fourier.transform(rows, np.empty_like(rows), fourier.twiddles(length))
    assert found[:, :8] + 1j * found[:, 8:] == pytest.approx(expected, abs=2e-6 * np.sqrt(length))


def test_lengths_are_the_next_even_products_of_twos_and_threes():
    assert [fourier.fast_length(n) for n in (1, 3, 7, 1250, 1297, 1459)] == [
        2,
        4,
        8,
        1296,
        1458,
        1536,
    ]
