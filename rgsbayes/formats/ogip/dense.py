"""A response as one array with all its zeros, for instruments whose matrices are small enough."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import FitsFile
from rgsbayes.formats.ogip.matrix import adjacent_edges, matrix_tables
from rgsbayes.formats.ogip.response import Block, Response, area_table, read_response


class DenseResponse(NamedTuple):
    """Rows and channels both ascend in energy."""

    response: Response
    channel_edges_kev: NDArray[np.float64]
    #: Whether the channels' numbers rise with energy.
    numbered_by_energy: bool
    #: The sum of the blocks as [row, channel], without any ARF.
    chances: NDArray[np.float32]


def read_dense(file: FitsFile, arf: FitsFile | None) -> DenseResponse:
    tables, bounds = matrix_tables(file)
    rows = max(sum(each.shape[0] for each in tables), area_table(arf).shape[0] if arf else 0)
    if rows * bounds.shape[0] > limits.MAX_MATRIX_ELEMENTS:
        raise tables[0].error(
            f"{rows:,} rows by {bounds.shape[0]:,} channels are more than the "
            f"limit of {limits.MAX_MATRIX_ELEMENTS:,} elements"
        )
    found = read_response([file], arf)
    ends_kev = np.array([found.channels.lower_kev, found.channels.upper_kev])
    edges_kev, channels = adjacent_edges(bounds, ends_kev, "E_MIN and E_MAX")
    chances = reduce(np.add, (_on_all_rows(found, block) for block in found.blocks))
    rises = bool(channels[0] < channels[-1])
    return DenseResponse(found, edges_kev, rises, chances if rises else chances[:, ::-1])


def _on_all_rows(response: Response, block: Block) -> NDArray[np.float32]:
    """A coarse row serves all those inside it. Beyond the block's energies there are zeros."""
    chances = block.chances.toarray()
    if len(chances) == len(response.area_cm2):
        return chances
    return np.pad(chances, ((0, 1), (0, 0)))[response.rows_of(block)]
