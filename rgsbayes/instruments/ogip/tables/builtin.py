"""The outline of a calorimeter like XRISM's Resolve with its gate valve closed, for simulations."""

import functools

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from rgsbayes.constants import FWHM_PER_SIGMA
from rgsbayes.formats.ogip.response import Block, ChannelGrid, Response

NAME = "calorimeter"
ORIGIN = "built-in, approximate outline of a calorimeter, for simulations only"
#: (keV, cm²): round figures, before any light is lost outside a region.
_AREA = (
    *((1.6, 0), (1.8, 10), (2.0, 30), (2.5, 65), (3.0, 115), (4.0, 180), (5.0, 205), (6.0, 205)),
    *((7.0, 185), (8.0, 160), (10.0, 105), (12.0, 45)),
)
_CHANNEL_KEV, _FWHM_KEV, _REACH_CHANNELS = 0.0005, 0.0045, 22


@functools.cache
def builtin_response() -> Response:
    """Gaussian lines, 4.5 eV wide (FWHM), in channels of 0.5 eV."""
    first, last = (round(each[0] / _CHANNEL_KEV) for each in (_AREA[0], _AREA[-1]))
    edges_kev, count = np.arange(first, last + 1, dtype=float) * _CHANNEL_KEV, last - first
    offsets = np.arange(-_REACH_CHANNELS, _REACH_CHANNELS + 1)
    sigma = _FWHM_KEV / _CHANNEL_KEV / FWHM_PER_SIGMA
    profile = ndtr((offsets + 0.5) / sigma) - ndtr((offsets - 0.5) / sigma)
    diagonals = sparse.diags_array(list(profile), offsets=offsets, shape=(count, count))
    chances = sparse.csr_array(diagonals, dtype=np.float32)
    block = Block(edges_kev, chances, chances.sum(axis=1), np.full(count, _FWHM_KEV))
    area_cm2 = np.interp((edges_kev[1:] + edges_kev[:-1]) / 2, *np.transpose(_AREA))
    return Response(edges_kev, area_cm2, (block,), ChannelGrid(1, edges_kev[:-1], edges_kev[1:]))
