"""The compiled part of the fold: mix the cells' spectra, convolve, and sum by strip.

Kernels go in groups of sixteen. Their real signals are transformed as eight complex ones, the
first eight kernels as real parts and the others as imaginary parts.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.fourier import transform
from rgsbayes.numerics.lanes import (
    HALF,
    WIDTH,
    aligned_copy,
    aligned_rows,
    load,
    padded_to_lanes,
    store,
    totals,
    turned,
    zeros,
)

_CONJUGATE = np.repeat(np.array([1, -1], float32), HALF)


class Near(NamedTuple):
    """A near tally, ready to be convolved."""

    first_row: int  #: of the spectra
    intervals: NDArray[np.int64]  #: where each interval between nodes begins, and the last ends
    mixture: NDArray[float32]  #: [group, node, cell, lane]
    transfers: NDArray[float32]  #: see `paired`
    angles: NDArray[float32]


class Far(NamedTuple):
    """A far tally, and where the result's nodes lie on its grid."""

    mixture: NDArray[float32]  #: [kernel, cell]
    areas: NDArray[float32]  #: [true wavelength, kernel, strip × m λ]
    starts: NDArray[np.int64]  #: the first node at or after each m λ
    parts: NDArray[float32]  #: how far each node is towards the next m λ


def in_groups(values: NDArray) -> NDArray:
    """From [..., kernel] to [group, ..., lane], with zeros in the lanes to spare."""
    return np.moveaxis(padded_to_lanes(values).reshape(*values.shape[:-1], -1, WIDTH), -2, 0)


def paired(transfers: NDArray) -> NDArray[float32]:
    """Real kernels' transforms [frequency, strip, kernel] as `_multiply` takes them.

    If Z is the transform of a + ib, then K_a A + K_b B = P Z(f) + Q Z*(−f), where P and Q are
    (K_a ∓ i K_b) / 2. The result is [group, frequency, strip, P* or Q, lane].
    """
    first, second = np.split(in_groups(transfers), 2, axis=-1)
    both = np.stack([np.conj(first - 1j * second), first + 1j * second], axis=-2) / 2
    return aligned_copy(np.concatenate([both.real, both.imag], axis=-1))


@compiled
def convolve(
    spectra: NDArray,
    areas: NDArray,
    near: Near,
    phases: NDArray,
    coarse: NDArray,
    far: Far,
) -> NDArray:
    """Rates by [strip, node].

    ``areas`` is [point, end]: the area that goes by the tally at each end of a point's interval.
    ``phases`` multiplies the near part at each frequency.
    """
    length, strips = len(near.angles), near.transfers.shape[2]
    rows, spare = aligned_rows(length), aligned_rows(length)
    sums = np.zeros((-(-strips // HALF), length // 2 + 1, WIDTH), float32)  # a strip in each lane
    for group in range(len(near.mixture)):
        _mix(spectra[near.first_row :], areas, near.intervals, near.mixture[group], rows)
        rows, spare = transform(rows, spare, near.angles)
        _multiply(rows, near.transfers[group], sums)

    rates = _far_rates(coarse, far, strips)
    for first in range(0, strips, HALF):
        count = min(HALF, strips - first)
        _mirror(sums[first // HALF], phases, rows)
        rows, spare = transform(rows, spare, near.angles)
        for lane in range(count):
            out = rates[first + lane]
            for node in range(len(out)):
                out[node] += rows[node, lane]
    return rates


@inlined
def _mix(
    spectra: NDArray, areas: NDArray, intervals: NDArray, mixture: NDArray, out: NDArray
) -> None:
    """Each kernel's signal. Points go in pairs, which share their loads of the mixture."""
    cells = spectra.shape[1]
    for node in range(len(intervals) - 1):
        for point in range(intervals[node], intervals[node + 1], 2):
            one, two = np.uint64(point), np.uint64(point + 1)
            lower_one = upper_one = lower_two = upper_two = zeros()
            for cell in range(cells):
                lower = load(mixture, node * cells + cell)
                upper = load(mixture, (node + 1) * cells + cell)
                lower_one = lower_one + lower * spectra[one, cell]
                upper_one = upper_one + upper * spectra[one, cell]
                lower_two = lower_two + lower * spectra[two, cell]
                upper_two = upper_two + upper * spectra[two, cell]
            store(out, point, lower_one * areas[one, 0] + upper_one * areas[one, 1])
            store(out, point + 1, lower_two * areas[two, 0] + upper_two * areas[two, 1])
    for point in range(intervals[-1], len(out)):
        store(out, point, zeros())


@inlined
def _multiply(signals: NDArray, transfers: NDArray, sums: NDArray) -> None:
    frequencies, strips = transfers.shape[:2]
    for frequency in range(frequencies):
        positive = load(signals, frequency)
        negative = load(signals, len(signals) - frequency if frequency else 0)
        for strip in range(strips):
            row = 2 * (frequency * strips + strip)
            p, q = load(transfers, row), load(transfers, row + 1)
            group, lane = np.uint64(strip // HALF), np.uint64(strip % HALF)
            other = np.uint64(HALF + lane)
            real, imaginary = totals(
                p * positive + q * negative, p * turned(positive) - q * turned(negative)
            )
            sums[group, frequency, lane] += real
            sums[group, frequency, other] += imaginary


@inlined
def _mirror(sums: NDArray, phases: NDArray, out: NDArray) -> None:
    """Lay strips out so that a forward transform gives their real inverse transforms."""
    for frequency in range(len(phases)):
        lanes = load(sums, frequency)
        lanes = lanes * phases[frequency].real - turned(lanes) * phases[frequency].imag
        store(out, len(out) - frequency if frequency else 0, lanes)
        store(out, frequency, lanes * load(_CONJUGATE, 0))


@inlined
def _far_rates(coarse: NDArray, far: Far, strips: int) -> NDArray:
    summed = np.zeros(far.areas.shape[2], float32)
    for row in range(len(far.areas)):
        for each in range(len(far.mixture)):
            flux = float32(0)
            for cell in range(coarse.shape[1]):
                flux += coarse[row, cell] * far.mixture[each, cell]
            for column in range(len(summed)):
                summed[column] += flux * far.areas[row, each, column]
    by_strip, rates = summed.reshape(strips, -1), np.empty((strips, len(far.parts)), float32)
    for strip in range(strips):
        for column in range(len(far.starts) - 1):
            lower, rise = (
                by_strip[strip, column],
                by_strip[strip, column + 1] - by_strip[strip, column],
            )
            for node in range(far.starts[column], far.starts[column + 1]):
                rates[strip, np.uint64(node)] = lower + far.parts[np.uint64(node)] * rise
    return rates


@compiled
def shifted(rates: NDArray, weights: NDArray, first: int, count: int) -> NDArray:
    """``count`` nodes from ``first`` on, of rates [strip, node] that these offsets have spread."""
    reach, size = len(weights) // 2, rates.shape[1]
    out = np.zeros((len(rates), count), float32)
    for strip in range(len(rates)):
        for offset in range(-reach, reach + 1):
            begin, end = max(0, offset - first), min(count, size + offset - first)
            weight, source = float32(weights[reach + offset]), first - offset
            for node in range(begin, end):
                out[strip, np.uint64(node)] += weight * rates[strip, np.uint64(source + node)]
    return out
