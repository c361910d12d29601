"""The transpose of `convolution.convolve`, step by step and in reverse. Gradients need it."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.fold.convolution import Far, Near, in_groups
from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.fourier import transform
from rgsbayes.numerics.lanes import (
    HALF,
    WIDTH,
    aligned_copy,
    aligned_rows,
    load,
    store,
    turned,
    zeros,
)


def by_cell(near: Near) -> NDArray[float32]:
    """The mixture as [group, node, block of cells, kernel, cell], with zeros for cells to spare."""
    return aligned_copy(np.moveaxis(in_groups(near.mixture.swapaxes(2, 3)), 0, 2))


@compiled
def add_near(
    weights: NDArray, areas: NDArray, near: Near, mixture: NDArray, phases: NDArray, out: NDArray
) -> None:
    """Add to ``out[point, cell]`` the derivative of Σ weights × rates [strip, node].

    ``mixture`` is `by_cell`, and ``out`` has as many cells.
    """
    length, strips = len(near.angles), len(weights)
    rows, spare = aligned_rows(length), aligned_rows(length)
    spectra = np.empty((-(-strips // HALF), len(phases), WIDTH), float32)  # a strip in each lane
    for first in range(0, strips, HALF):
        rows[:] = 0
        for lane in range(min(HALF, strips - first)):
            for node in range(weights.shape[1]):
                rows[node, lane] = weights[first + lane, node]
        rows, spare = transform(rows, spare, near.angles)
        for frequency in range(len(phases)):
            lanes, phase = load(rows, frequency), phases[frequency]
            store(
                spectra[first // HALF], frequency, lanes * phase.real + turned(lanes) * phase.imag
            )
    for group in range(len(mixture)):
        _correlate(spectra, near.transfers[group], rows)
        rows, spare = transform(rows, spare, near.angles)
        _unmix(rows, areas, near.intervals, mixture[group], out[near.first_row :])


@inlined
def _correlate(spectra: NDArray, transfers: NDArray, out: NDArray) -> None:
    """Lay the kernels' signals out so that a forward transform gives their inverse transforms.

    With the strips' spectra V, and P and Q as in `paired`, those are 2 Σ P* V at positive
    frequencies and 2 Σ Q V* at negative ones.
    """
    frequencies, strips = transfers.shape[:2]
    for frequency in range(frequencies):
        positive = negative = zeros()
        for strip in range(strips):
            row = 2 * (frequency * strips + strip)
            p, q = load(transfers, row), load(transfers, row + 1)
            group, lane = np.uint64(strip // HALF), np.uint64(strip % HALF)
            real = spectra[group, frequency, lane]
            imaginary = spectra[group, frequency, np.uint64(HALF + lane)]
            positive = positive + p * real - turned(p) * imaginary
            negative = negative + q * real + turned(q) * imaginary
        if 0 < frequency < frequencies - 1:
            store(out, len(out) - frequency, positive + positive)
            store(out, frequency, negative + negative)
        else:
            store(out, frequency, positive + negative)


@inlined
def _unmix(
    signals: NDArray, areas: NDArray, intervals: NDArray, mixture: NDArray, out: NDArray
) -> None:
    """Points go in pairs, which share their loads of the mixture."""
    blocks = mixture.shape[1]
    for node in range(len(intervals) - 1):
        for block in range(blocks):
            below, above = (node * blocks + block) * WIDTH, ((node + 1) * blocks + block) * WIDTH
            for point in range(intervals[node], intervals[node + 1], 2):
                one, two = np.uint64(point), np.uint64(point + 1)
                lower_one = upper_one = lower_two = upper_two = zeros()
                for kernel in range(WIDTH):
                    lower, upper = load(mixture, below + kernel), load(mixture, above + kernel)
                    lower_one = lower_one + lower * signals[one, kernel]
                    upper_one = upper_one + upper * signals[one, kernel]
                    lower_two = lower_two + lower * signals[two, kernel]
                    upper_two = upper_two + upper * signals[two, kernel]
                row = point * blocks + block
                store(
                    out, row, load(out, row) + lower_one * areas[one, 0] + upper_one * areas[one, 1]
                )
                row += blocks
                store(
                    out, row, load(out, row) + lower_two * areas[two, 0] + upper_two * areas[two, 1]
                )


@compiled
def far_weights(weights: NDArray, far: Far, out: NDArray) -> None:
    """Set ``out[true wavelength, kernel]`` to the derivative by the light of each far kernel."""
    strips = len(weights)
    by_strip = np.zeros((strips, far.areas.shape[2] // strips), float32)
    for strip in range(strips):
        for column in range(len(far.starts) - 1):
            whole = upper = float32(0)
            for node in range(far.starts[column], far.starts[column + 1]):
                whole += weights[strip, np.uint64(node)]
                upper += weights[strip, np.uint64(node)] * far.parts[np.uint64(node)]
            by_strip[strip, column] += whole - upper
            by_strip[strip, column + 1] += upper
    summed = by_strip.ravel()
    for row in range(len(far.areas)):
        for each in range(len(far.mixture)):
            total = float32(0)
            for column in range(len(summed)):
                total += summed[column] * far.areas[row, each, column]
            out[row, each] = total
