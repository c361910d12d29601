"""Tallies: the annuli in which each cell's fixed photons land."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from rgsbayes.forward.cell_photons import mean_over_cell
from rgsbayes.instruments.mos.selection import AnnularBins
from rgsbayes.instruments.mos.simulator.simulator import Imager
from rgsbayes.numerics.random import generator
from rgsbayes.source.sky.cells import Cells

#: The PSF and the vignetting are so smooth that a spline through this many energies follows them.
_ENERGIES = 6
#: An imager needs fewer photons than an order of the RGS, by this factor at each energy.
_THRIFT = 16
_FEWEST = 1 << 10


def tally(
    imager: Imager, bins: AnnularBins, cells: Cells, photons: int, seed: int, threads: Executor
) -> CubicSpline:
    """Effective seconds [cell, annulus] as a function of the energy in keV.

    Every energy gets the same random numbers, so the function is smooth.
    """
    share = max(photons // (_THRIFT * cells.count), _FEWEST)
    energies_kev = np.linspace(*imager.band_kev, _ENERGIES)

    def seconds(*photons: NDArray) -> list[NDArray]:
        return [bins.by_annulus(*imager.trace(each, *photons)) for each in energies_kev.tolist()]

    def of_cell(cell: int) -> NDArray[np.float64]:
        stream = generator("imager tally", seed, imager.name, cells.key, cell)
        return mean_over_cell(cells, cell, share, stream, seconds)

    return CubicSpline(energies_kev, np.stack(list(threads.map(of_cell, range(cells.count))), 1))
