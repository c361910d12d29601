"""Photons with given random numbers, through the simulator's steps."""

from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.fold.channel import live_rows
from rgsbayes.instruments.rgs.simulator import steps
from rgsbayes.instruments.rgs.simulator.steps import BLOCK, Grid, Tables, index_of, mix, propagate
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.numerics.compiled import compiled

#: Rows of the uniform numbers, which are a block's from `steps.ALONG` to `steps.PHI_MIX`.
ALONG, CHARGE = 0, steps.CHARGE - steps.ALONG


class Traced(NamedTuple):
    """Photons on the focal plane. None is rejected: each carries its chance as a weight."""

    m_lambda_aa: NDArray[float32]
    y_rad: NDArray[float32]
    pulse_height_ev: NDArray[float32]
    weight: NDArray[float32]  #: vignetting, and the part of the exposure that depends on y alone


class Tracer:
    """Traces photons of a known order through one camera."""

    def __init__(self, camera: Camera) -> None:
        self._tables = steps.pack(camera)
        self._rows = steps.grid(camera.exposure.cross_dispersion, border=1)
        self._live = np.pad(live_rows(camera.exposure), 1).astype(float32)

    def trace(self, order: int, photons: NDArray[float32], uniforms: NDArray[float32]) -> Traced:
        """``photons`` has rows of wavelength, θ and φ; ``uniforms`` has the rows above."""
        traced = np.empty((4, photons.shape[1]), float32)
        _trace(self._tables, self._rows, self._live, order, photons, uniforms, traced)
        return Traced(*traced)


@compiled
def _trace(
    tables: Tables,
    rows: Grid,
    live: NDArray,
    order: int,
    photons: NDArray,
    uniforms: NDArray,
    traced: NDArray,
) -> None:
    block = np.zeros((steps.ROWS, BLOCK), float32)
    for i in range(BLOCK):
        block[steps.ORDER, i] = order
    for first in range(0, photons.shape[1], BLOCK):
        count = min(BLOCK, photons.shape[1] - first)
        for start, given in ((steps.WAVELENGTH, photons), (steps.ALONG, uniforms)):
            for row in range(len(given)):
                source, target = given[row, first:], block[start + row]
                for i in range(count):
                    target[i] = source[i]
        propagate(tables, block, count)
        for i in range(count):
            block[steps.AREA, i] *= live[index_of(mix(rows, block[steps.Y, i], float32(0)))]
        for row in range(len(traced)):
            source, target = block[steps.M_LAMBDA + row], traced[row, first:]
            for i in range(count):
                target[i] = source[i]
