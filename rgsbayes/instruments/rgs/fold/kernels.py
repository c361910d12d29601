"""Tallies compressed to the few kernels that a fold needs.

Neighbouring cells and wavelength nodes have similar tallies. So each is written as a mixture
of a few kernels, from a singular value decomposition; what is dropped is mostly noise.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from rgsbayes.forward.cache import cached_arrays
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.fold import tally
from rgsbayes.instruments.rgs.fold.channel import Channel, live_rows
from rgsbayes.numerics.lanes import WIDTH
from rgsbayes.numerics.random import generator
from rgsbayes.source.sky.cells import Cells

#: The source, the tally and the readout each spread a line by one B-spline.
SPLINE_PASSES = 3
#: Kernels are kept down to this share of the largest singular value.
_NEAR_TOLERANCE, _FAR_TOLERANCE = 2e-3, 1e-2
_MOST_KERNELS, _MOST_FAR_KERNELS = 32, 4
#: Moved copies of the cells differ more, as do many that are not round, and may have this many
#: times more kernels.
_MORE_FOR_COPIES = 2
#: With more tallies than this, the kernels are sought in a random subspace of the size below.
_MOST_EXACT_ROWS, _SUBSPACE = 1600, 128
#: A continuum feels only a kernel's slow variations, and holds most counts: they weigh more.
_CONTINUUM_WEIGHT, _CONTINUUM_CYCLES_PER_AA = 4.0, 0.5
_FEWEST_PER_NODE = 64
#: A point's kernels, and the far ones, are kept in multiples of this.
_GROUP = 4


class Kernels(NamedTuple):
    """What one channel makes of each cell."""

    wavelengths_aa: NDArray  #: [node]
    near_mixture: NDArray  #: [node, cell, kernel]
    near: NDArray  #: [kernel, strip, offset]
    far_mixture: NDArray  #: [cell, kernel]
    far: NDArray  #: [true wavelength, kernel, strip, m λ]


def make_kernels(channel: Channel, cells: Cells, whole_band: bool, tallying: Tallying) -> Kernels:
    """Tally the photons, or read the result of doing so from the cache."""
    photons, seed, threads = tallying.photons, tallying.seed, tallying.threads
    camera, extraction, nodes = channel.camera, channel.extraction, channel.nodes
    if cells.is_round:  # Observations at any position angle then share their tallies.
        camera = replace(camera, pointing=camera.pointing.unturned)
    is_varied = cells.copies > 1 or (cells.count > _MOST_KERNELS and not cells.is_round)
    originals, more = cells.count // cells.copies, _MORE_FOR_COPIES if is_varied else 1
    window = tally.window_for(camera, extraction.order, cells)
    first, last = tally.BAND_AA
    if not whole_band:
        margin = (window.half_size + 1) * window.step_aa
        first = max(first, int((nodes.start - margin) / extraction.order))
        last = min(last, int((nodes.points[-1] + margin) / extraction.order) + 1)
    wavelengths = np.arange(min(first, last - 1), last + 1, dtype=float)
    per_node = max(_FEWEST_PER_NODE, _power_of_two(photons / (cells.count * len(wavelengths))))
    far_count = max(_FEWEST_PER_NODE, _power_of_two(photons / (4 * cells.count)))

    def near(cell: int) -> NDArray:
        random = generator("near tally", seed, camera.number, extraction.order, cell % originals)
        return tally.near_tally(
            camera, extraction, window, wavelengths, cells, cell, per_node, random
        )

    def far(cell: int) -> NDArray:
        random = generator("far tally", seed, camera.number, extraction.order, cell % originals)
        return tally.far_tally(camera, extraction, window, cells, cell, far_count, random)

    strictness = 1 + tallying.fineness

    def compute() -> tuple[NDArray, ...]:
        near_tallies, far_tallies = (threads.map(each, range(cells.count)) for each in (near, far))
        stacked = np.stack(list(near_tallies), axis=1)
        far_stacked = np.stack(list(far_tallies))
        return (
            wavelengths,
            *_compress_near(stacked, window.step_aa, more * _MOST_KERNELS, strictness),
            *_compress_far(
                far_stacked, stacked, window.step_aa, more * _MOST_FAR_KERNELS, strictness
            ),
        )

    exposure = (live_rows(camera.exposure).astype(np.float32), camera.exposure.cross_dispersion)
    inputs = (camera.response, camera.pointing, exposure, extraction, cells.key, wavelengths)
    return Kernels(
        *cached_arrays("tally", (*inputs, per_node, far_count, seed, strictness), compute)
    )


def _power_of_two(number: float) -> int:
    return 2 ** max(0, round(np.log2(number)))


def _compress_near(
    near: NDArray, step_aa: float, most: int, strictness: int
) -> tuple[NDArray, NDArray]:
    """From [node, cell, strip, offset] to a mixture and its kernels."""
    nodes, cells, strips, offsets = near.shape
    cycles = fft.rfftfreq(2 * offsets, step_aa)
    emphasis = 1 + _CONTINUUM_WEIGHT * np.exp(-((cycles / _CONTINUUM_CYCLES_PER_AA) ** 2))
    # A strip's error matters in proportion to the square root of its counts.
    totals = np.abs(near).sum(axis=(0, 1, 3))
    by_strip = 1 / np.sqrt(totals + 1e-3 * totals.max() + 1e-300)
    weighted = fft.rfft(near, 2 * offsets) * emphasis * by_strip[:, None]
    rows = weighted.reshape(nodes * cells, -1).view(float)
    # Outer cells send few photons each, but may hold most of the light. They need the kernels that
    # the tolerance would drop, and a fold takes no longer with a whole group.
    group = _GROUP if cells == 1 else WIDTH
    mixture = _leading_vectors(rows, _NEAR_TOLERANCE / strictness, most * strictness, group)
    kernels = mixture.T @ near.reshape(nodes * cells, -1)
    return mixture.reshape(nodes, cells, -1), kernels.reshape(-1, strips, offsets)


def _compress_far(
    far: NDArray, near: NDArray, step_aa: float, most: int, strictness: int
) -> tuple[NDArray, NDArray]:
    """From [cell, true wavelength, strip, m λ] to a mixture and its kernels.

    Far light knows a cell only by its blurred image, which the near tally gives with less noise.
    """
    images = ndimage.gaussian_filter1d(near.sum(axis=0), tally.FAR_M_LAMBDAS.step / step_aa)
    mixture = _leading_vectors(
        images.reshape(len(far), -1), _FAR_TOLERANCE / strictness, most * strictness, _GROUP
    )
    return mixture, np.einsum("ck,cwsx->wksx", mixture, far)


def _leading_vectors(rows: NDArray, tolerance: float, most: int, group: int) -> NDArray:
    """The leading left singular vectors, as columns."""
    if len(rows) > _MOST_EXACT_ROWS:
        # One power iteration from a random start (Halko, Martinsson & Tropp 2011).
        start = generator("subspace").standard_normal((rows.shape[1], _SUBSPACE))
        basis = np.linalg.qr(rows @ (rows.T @ np.linalg.qr(rows @ start)[0]))[0]
        return basis @ _leading_vectors(basis.T @ rows, tolerance, most, group)
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    needed = int(np.sum(squares > tolerance**2 * squares[-1]))
    count = min(math.ceil(max(needed, 1) / group) * group, most)
    return np.ascontiguousarray(vectors[:, ::-1][:, :count])
