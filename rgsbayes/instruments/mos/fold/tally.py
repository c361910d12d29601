"""Tallies: the annuli in which each cell's fixed photons land."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from rgsbayes.instruments.mos.selection import AnnularBins
from rgsbayes.instruments.mos.simulator.simulator import Imager
from rgsbayes.numerics.random import generator
from rgsbayes.numerics.sobol import sobol_digits, to_uniform
from rgsbayes.source.sky.cells import Cells

#: The PSF and the vignetting are so smooth that a spline through this many energies follows them.
_ENERGIES = 6
#: An imager needs fewer photons than an order of the RGS, by this factor at each energy.
_THRIFT = 16
_FEWEST, _CHUNK = 1 << 10, 1 << 14
#: Sobol's first two dimensions go to the radii: in the cell, and from the PSF.
_SKY, _MIRROR = [0, 2], [1, 3]


def tally(
    imager: Imager, bins: AnnularBins, cells: Cells, photons: int, seed: int, threads: Executor
) -> CubicSpline:
    """Effective seconds [cell, annulus] as a function of the energy in keV.

    Every energy gets the same random numbers, so the function is smooth.
    """
    share = photons // (_THRIFT * cells.count)
    # Sobol points are even only in a whole power of two, so the share is rounded down to one.
    count = 2 ** (max(share, _FEWEST).bit_length() - 1)
    energies_kev = np.linspace(*imager.band_kev, _ENERGIES)

    def of_cell(cell: int) -> NDArray[np.float64]:
        stream = generator("imager tally", seed, imager.name, cells.key, cell)
        uniforms = to_uniform(sobol_digits(4, count, stream), stream)
        seconds = np.zeros((_ENERGIES, bins.shape[0]))
        for chunk in np.split(uniforms, max(1, count // _CHUNK), axis=1):
            theta, phi = cells.place(cell, chunk[_SKY].T)
            for at_energy, energy_kev in zip(seconds, energies_kev.tolist(), strict=True):
                at_energy += bins.by_annulus(*imager.trace(energy_kev, theta, phi, chunk[_MIRROR]))
        return seconds / count

    return CubicSpline(energies_kev, np.stack(list(threads.map(of_cell, range(cells.count))), 1))
