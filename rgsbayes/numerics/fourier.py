"""Eight complex Fourier transforms at once, one in each pair of lanes (Stockham's algorithm).

SciPy's transforms cannot be called from compiled code, and at the fold's sizes take three times as
long. It still prepares the kernels, and the tests compare the two.
"""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.lanes import load, store, turned

_SIN_60 = np.float32(np.sqrt(0.75))


def fast_length(least: int) -> int:
    """The shortest even length from here on that has no factors but 2 and 3."""
    bits = least.bit_length() + 1
    lengths = (2**twos * 3**threes for twos in range(1, bits + 1) for threes in range(bits))
    return min(length for length in lengths if length >= least)


def twiddles(length: int) -> NDArray[np.float32]:
    """The cosine and sine of 2π k / length, as [k, 2]."""
    angles = 2 * np.pi * np.arange(length) / length
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)


@compiled
def transform(rows: NDArray, spare: NDArray, angles: NDArray) -> tuple[NDArray, NDArray]:
    """Σ_n rows[n] exp(−2πi k n / N) for each k. Returns the array that holds it, and the other."""
    remaining, stride = len(angles), 1
    while remaining > 1:
        radix = 4 if remaining % 4 == 0 else 2 if remaining % 2 == 0 else 3
        remaining //= radix
        if radix == 4:
            _by_four(rows, spare, angles, remaining, stride)
        elif radix == 2:
            _by_two(rows, spare, angles, remaining, stride)
        else:
            _by_three(rows, spare, angles, remaining, stride)
        rows, spare, stride = spare, rows, stride * radix
    return rows, spare


@inlined
def _store_rotated(out: NDArray, row: int, lanes: NDArray, angles: NDArray, k: int) -> None:
    store(out, row, lanes * angles[np.uint64(k), 0] + turned(lanes) * angles[np.uint64(k), 1])


@inlined
def _by_two(rows: NDArray, out: NDArray, angles: NDArray, groups: int, stride: int) -> None:
    gap = groups * stride
    for first in range(0, gap, stride):
        for row in range(first, first + stride):
            a, b = load(rows, row), load(rows, row + gap)
            store(out, row + first, a + b)
            _store_rotated(out, row + first + stride, a - b, angles, first)


@inlined
def _by_three(rows: NDArray, out: NDArray, angles: NDArray, groups: int, stride: int) -> None:
    gap = groups * stride
    for first in range(0, gap, stride):
        for row in range(first, first + stride):
            a, b, c = load(rows, row), load(rows, row + gap), load(rows, row + 2 * gap)
            even, odd, target = a - (b + c) * 0.5, turned(b - c) * _SIN_60, row + 2 * first
            store(out, target, a + (b + c))
            _store_rotated(out, target + stride, even + odd, angles, first)
            _store_rotated(out, target + 2 * stride, even - odd, angles, 2 * first)


@inlined
def _by_four(rows: NDArray, out: NDArray, angles: NDArray, groups: int, stride: int) -> None:
    gap = groups * stride
    for first in range(0, gap, stride):
        for row in range(first, first + stride):
            a, b = load(rows, row), load(rows, row + gap)
            c, d = load(rows, row + 2 * gap), load(rows, row + 3 * gap)
            odd, target = turned(b - d), row + 3 * first
            store(out, target, (a + c) + (b + d))
            _store_rotated(out, target + stride, (a - c) + odd, angles, first)
            _store_rotated(out, target + 2 * stride, (a + c) - (b + d), angles, 2 * first)
            _store_rotated(out, target + 3 * stride, (a - c) - odd, angles, 3 * first)
