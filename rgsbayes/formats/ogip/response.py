"""A response from its matrices and its ARF (CAL/GEN/92-002), kept sparse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes import limits
from rgsbayes.errors import InputError, mismatch
from rgsbayes.formats.fits.file import Extension, FitsFile
from rgsbayes.formats.ogip.channels import channel_numbers
from rgsbayes.formats.ogip.matrix import adjacent_edges, matrix_tables, stored_rows

#: Two edges are the same if they agree to this fraction of a row.
_SAME_EDGE = 0.05
#: Chances sum to 1, or to a little more where a matrix was fitted. Areas sum to far more.
_MOST_CHANCE = 1.5
#: A Gaussian's area above half its peak, over its peak times its FWHM.
_ABOVE_HALF = 0.31


@dataclass(frozen=True)
class ChannelGrid:
    """EBOUNDS, by ascending channel number. Energies may descend."""

    first: int
    lower_kev: NDArray[np.float64]
    upper_kev: NDArray[np.float64]

    @property
    def count(self) -> int:
        return len(self.lower_kev)


class Block(NamedTuple):
    """One table of a matrix. Its rows ascend in energy."""

    edges_kev: NDArray[np.float64]
    chances: sparse.csr_array  #: [row, channel], in the channels that were asked for
    totals: NDArray[np.float64]  #: of each row, in all channels
    fwhm_kev: NDArray[np.float64]  #: of each row; infinite if it is empty


@dataclass(frozen=True)
class Response:
    """Blocks that add up, and an area on energies that divide the rows of them all."""

    edges_kev: NDArray[np.float64]
    area_cm2: NDArray[np.float64]  #: 1 if the matrix includes it
    blocks: tuple[Block, ...]
    channels: ChannelGrid
    #: False for chances alone, with no ARF.
    has_area: bool = True

    @property
    def middles_kev(self) -> NDArray[np.float64]:
        return (self.edges_kev[1:] + self.edges_kev[:-1]) / 2

    def rows_of(self, block: Block) -> NDArray[np.intp]:
        """The block's row at each energy, or −1."""
        row = block.edges_kev.searchsorted(self.middles_kev) - 1
        return np.where(row < len(block.totals), row, -1)

    def spread(self, block: Block, by_row: NDArray, outside: float = 0.0) -> NDArray[np.float64]:
        """Something of each of a block's rows, at each energy."""
        return np.append(by_row, outside)[self.rows_of(block)]

    @property
    def effective_area_cm2(self) -> NDArray[np.float64]:
        """In all channels together."""
        return self.area_cm2 * sum(self.spread(each, each.totals) for each in self.blocks)

    @property
    def fwhm_kev(self) -> NDArray[np.float64]:
        """Of the sharpest block at each energy, with the blur of its rows' own width."""
        widths = [
            self.spread(each, np.hypot(each.fwhm_kev, 0.68 * np.diff(each.edges_kev)), np.inf)
            for each in self.blocks
        ]
        return np.min(widths, axis=0)

    def fwhm_at(self, energy_kev: NDArray) -> NDArray[np.float64]:
        known = np.isfinite(fwhm_kev := self.fwhm_kev)
        return np.interp(energy_kev, self.middles_kev[known], fwhm_kev[known])


def area_table(file: FitsFile) -> Extension:
    return file.table("SPECRESP", what="an ARF", max_rows=limits.MAX_CHANNELS)


def channel_grid(bounds: Extension) -> ChannelGrid:
    numbers, rows = channel_numbers(bounds)
    lower, upper = np.sort(_energies(bounds, "E_MIN", "E_MAX"), axis=0)[:, rows]
    steps = np.diff(lower + upper)
    if steps.min() < 0 < steps.max():
        raise bounds.error("the energies must rise or fall steadily with the channel's number")
    return ChannelGrid(int(numbers[0]), lower, upper)


def read_response(
    matrices: Sequence[FitsFile],
    arf: FitsFile | None,
    within_kev: tuple[float, float] = (-np.inf, np.inf),
) -> Response:
    """The sum of the matrices, times any ARF. Only the channels that touch a band are kept."""
    tables = [matrix_tables(file) for file in matrices]
    channels, blocks = channel_grid(tables[0][1]), []
    for own, bounds in tables:
        _check_same(channel_grid(bounds), channels, bounds.path, matrices[0].path)
        blocks += [_block(table, bounds, channels, within_kev) for table in own]
    if not any(each.totals.any() for each in blocks):
        raise InputError(f"{matrices[0].path}: the matrix is zero everywhere")

    edges_kev = blocks[0].edges_kev
    for block in blocks[1:]:
        edges_kev = np.union1d(edges_kev, _snapped(block.edges_kev, edges_kev))
    if arf is None:
        response = Response(edges_kev, np.ones(len(edges_kev) - 1), tuple(blocks), channels)
        is_full = tables[0][0][0].text("HDUCLAS3").upper() == "FULL"
        return replace(response, has_area=is_full or includes_area(response))
    response = Response(
        *_area(area_table(arf), edges_kev, matrices[0].path), tuple(blocks), channels
    )
    if includes_area(response):
        raise tables[0][0][0].error(
            f"a row sums to {_largest_sum(response):.3g}, so the matrix includes an effective area "
            f"already, which the ARF {arf.path} would apply twice. Give an RMF, or no ARF."
        )
    return response


def includes_area(response: Response) -> bool:
    """Whether the matrix itself is in cm², as far as its numbers show."""
    return _largest_sum(response) > _MOST_CHANCE


def _largest_sum(response: Response) -> float:
    return float(np.max(sum(response.spread(each, each.totals) for each in response.blocks)))


def _block(
    table: Extension, bounds: Extension, channels: ChannelGrid, within_kev: tuple[float, float]
) -> Block:
    edges_kev, rows = _row_edges(table)
    is_kept = (channels.upper_kev >= within_kev[0]) & (channels.lower_kev <= within_kev[1])
    widths_kev, parts, totals, fwhm_kev = channels.upper_kev - channels.lower_kev, [], [], []
    for part in stored_rows(table, bounds, rows):
        totals.append(_by_row(np.add, part))
        fwhm_kev.append(_fwhm_kev(part, widths_kev))
        if not is_kept.all():
            part.data *= is_kept[part.indices]
        part.eliminate_zeros()
        parts.append(part.copy())  # which frees the rest
    widths = np.concatenate(fwhm_kev)
    chances = sparse.csr_array(sparse.vstack(parts, format="csr"))
    return Block(edges_kev, chances, np.concatenate(totals), np.where(widths > 0, widths, np.inf))


def _by_row(function: np.ufunc, rows: sparse.csr_array) -> NDArray[np.float64]:
    """Over each row's stored elements; 0 if it has none."""
    found, (filled,) = np.zeros(rows.shape[0]), np.nonzero(np.diff(rows.indptr))
    found[filled] = function.reduceat(rows.data, rows.indptr[filled], dtype=float)
    return found


def _fwhm_kev(rows: sparse.csr_array, widths_kev: NDArray) -> NDArray[np.float64]:
    """From the area above half the peak: unlike the number of channels there, it is continuous."""
    peaks = np.maximum(_by_row(np.maximum, rows), np.finfo(np.float32).tiny).astype(np.float32)
    (core,) = np.nonzero(rows.data > np.repeat(peaks / 2, np.diff(rows.indptr)))
    row = rows.indptr.searchsorted(core, "right") - 1
    above_kev = (rows.data[core] / peaks[row] - 0.5) * widths_kev[rows.indices[core]]
    return np.bincount(row, above_kev, rows.shape[0]) / _ABOVE_HALF


def _area(table: Extension, matrix_kev: NDArray, matrix: Path) -> tuple[NDArray, NDArray]:
    """An ARF may be finer than the matrix, as it is than a block of the faint continuum."""
    edges_kev, rows = _row_edges(table)
    snapped_kev = _snapped(edges_kev, matrix_kev)
    if not np.isin(matrix_kev, snapped_kev).all():
        raise InputError(
            f"the ARF {table.path} does not go with the RMF {matrix}: it has "
            f"{_describe(edges_kev)}, but the RMF has {_describe(matrix_kev)}. Make the ARF on the "
            "RMF's energies."
        )
    area_cm2 = table.column("SPECRESP", "cm2")[rows]
    if not (np.all(np.isfinite(area_cm2) & (area_cm2 >= 0)) and area_cm2.any()):
        raise table.error("the column SPECRESP must be finite, not negative, and not all zero")
    return snapped_kev, area_cm2


def _snapped(edges_kev: NDArray, others_kev: NDArray) -> NDArray[np.float64]:
    """Edges that only rounding parts from one of the others take its value."""
    nearest = np.searchsorted((others_kev[1:] + others_kev[:-1]) / 2, edges_kev)
    allowed_kev = _SAME_EDGE * np.minimum(np.gradient(edges_kev), np.gradient(others_kev)[nearest])
    is_same = np.abs(others_kev[nearest] - edges_kev) <= allowed_kev
    return np.where(is_same, others_kev[nearest], edges_kev)


def _check_same(own: ChannelGrid, first: ChannelGrid, path: Path, partner: Path) -> None:
    if own.count != first.count or not np.allclose(own.lower_kev, first.lower_kev, 1e-5, 1e-4):
        described = (_describe(np.union1d(each.lower_kev, each.upper_kev)) for each in (own, first))
        raise mismatch(path, partner, "channel grid", *described)


def _row_edges(table: Extension) -> tuple[NDArray, NDArray[np.intp]]:
    return adjacent_edges(table, _energies(table, "ENERG_LO", "ENERG_HI"), "ENERG_LO and ENERG_HI")


def _energies(table: Extension, low: str, high: str) -> NDArray[np.float64]:
    energies_kev = np.stack([table.column(low, "keV"), table.column(high, "keV")])
    if energies_kev.shape[1] < 2 or not np.isfinite(energies_kev).all():
        raise table.error(f"the columns {low} and {high} must hold two or more finite energies")
    return energies_kev


def _describe(edges_kev: NDArray) -> str:
    return f"{len(edges_kev) - 1} energies over {edges_kev[0]:.4g}-{edges_kev[-1]:.4g} keV"
