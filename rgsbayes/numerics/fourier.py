"""Eight complex Fourier transforms at once, one in each pair of lanes (Stockham's algorithm).

SciPy's transforms cannot be called from compiled code, and at the fold's sizes take three times as
long. It still prepares the kernels, and the tests compare the two.
"""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.lanes import load, store, turned

_SIN_60, _SIN_45 = np.float32(np.sqrt(0.75)), np.float32(np.sqrt(0.5))
#: A pass over the rows is limited by the cache, not by arithmetic, so few large steps are quickest.
_RADICES = (12, 8, 4, 3, 2)
#: A fold's other work on each row takes as long as this many passes.
_OTHER_PASSES = 6


def fast_length(least: int) -> int:
    """The quickest even length from here on. It has no factors but 2 and 3."""

    def cost(length: int) -> int:
        passes, remaining = _OTHER_PASSES, length
        while remaining > 1:
            passes, remaining = passes + 1, remaining // _radix(remaining)
        return passes * length

    bits = least.bit_length() + 1
    lengths = (2**twos * 3**threes for twos in range(1, bits + 1) for threes in range(bits))
    return min((length for length in lengths if least <= length <= 2 * least), key=cost)


def twiddles(length: int) -> NDArray[np.float32]:
    """The cosine and sine of 2π k / length, as [k, 2]."""
    angles = 2 * np.pi * np.arange(length) / length
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)


@compiled
def transform(rows: NDArray, spare: NDArray, angles: NDArray) -> tuple[NDArray, NDArray]:
    """Σ_n rows[n] exp(−2πi k n / N) for each k. Returns the array that holds it, and the other."""
    remaining, stride = len(angles), 1
    while remaining > 1:
        radix = _radix(remaining)
        gap = len(angles) // radix
        for first in range(0, gap, stride):
            for row in range(first, first + stride):
                to = row + (radix - 1) * first, stride, first
                if radix == 12:
                    _store_rotated(spare, to, _twelve(rows, row, gap), angles)
                elif radix == 8:
                    _store_rotated(spare, to, _eight(rows, row, gap), angles)
                elif radix == 4:
                    _store_rotated(spare, to, _four(rows, row, gap, 2 * gap, 3 * gap), angles)
                else:
                    a, b = load(rows, row), load(rows, row + gap)
                    if radix == 3:
                        _store_rotated(spare, to, _three(a, b, load(rows, row + 2 * gap)), angles)
                    else:
                        _store_rotated(spare, to, (a + b, a - b), angles)
        rows, spare, remaining, stride = spare, rows, remaining // radix, stride * radix
    return rows, spare


@inlined
def _radix(length: int) -> int:
    for radix in _RADICES:
        if length % radix == 0:
            break
    return radix


@inlined
def _store_rotated(out: NDArray, to: tuple[int, int, int], terms: tuple, angles: NDArray) -> None:
    row, stride, turn = to
    store(out, row, terms[0])
    for k in range(1, len(terms)):
        lanes, at = terms[k], np.uint64(k * turn)
        if turn:
            lanes = lanes * angles[at, 0] + turned(lanes) * angles[at, 1]
        store(out, row + k * stride, lanes)


@inlined
def _three(a: NDArray, b: NDArray, c: NDArray) -> tuple:
    even, odd = a - (b + c) * 0.5, turned(b - c) * _SIN_60
    return a + (b + c), even + odd, even - odd


@inlined
def _four(rows: NDArray, row: int, second: int, third: int, fourth: int) -> tuple:
    """The transform of a row, and of those that lie so far from it."""
    a, b = load(rows, row), load(rows, row + second)
    c, d = load(rows, row + third), load(rows, row + fourth)
    odd = turned(b - d)
    return (a + c) + (b + d), (a - c) + odd, (a + c) - (b + d), (a - c) - odd


@inlined
def _eight(rows: NDArray, row: int, gap: int) -> tuple:
    a, b, c, d = _four(rows, row, 2 * gap, 4 * gap, 6 * gap)
    e, f, g, h = _four(rows, row + gap, 2 * gap, 4 * gap, 6 * gap)
    f, g, h = (turned(f) + f) * _SIN_45, turned(g), (turned(h) - h) * _SIN_45
    return a + e, b + f, c + g, d + h, a - e, b - f, c - g, d - h


@inlined
def _twelve(rows: NDArray, row: int, gap: int) -> tuple:
    """Three and four have no common factor, so in this order nothing is rotated between them."""
    a = _four(rows, row, 3 * gap, 6 * gap, 9 * gap)
    b = _four(rows, row + 4 * gap, 3 * gap, 6 * gap, -3 * gap)
    c = _four(rows, row + 8 * gap, 3 * gap, -6 * gap, -3 * gap)
    p, q = _three(a[0], b[0], c[0]), _three(a[1], b[1], c[1])
    r, s = _three(a[2], b[2], c[2]), _three(a[3], b[3], c[3])
    return p[0], q[1], r[2], s[0], p[1], q[2], r[0], s[1], p[2], q[0], r[1], s[2]
