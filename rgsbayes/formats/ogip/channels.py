"""The channel grids of spectra and responses."""

from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError, check_match, mismatch
from rgsbayes.formats.fits.file import Extension

#: Two grids are the same if their edges agree to this fraction of a channel.
_SAME_GRID = 0.05
#: Neighbours may overlap by this fraction of a bin, as rounded edges do.
OVERLAP = 0.05


class Channelled(Protocol):
    @property
    def path(self) -> Path: ...
    @property
    def camera(self) -> int | None: ...
    @property
    def order(self) -> int: ...
    @property
    def edges_aa(self) -> NDArray[np.float64]: ...


def channel_numbers(table: Extension) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The CHANNEL column in ascending order, and the rows in that order."""
    numbers = table.column("CHANNEL")
    rows = np.argsort(numbers)
    if len(rows) == 0:
        raise table.error("the table has no rows")
    if not np.isfinite(numbers).all() or np.any(np.diff(numbers[rows]) != 1):
        raise table.error("the column CHANNEL must count in steps of one, without gaps or repeats")
    return numbers[rows], rows


def check_same_channels(first: Channelled, second: Channelled) -> None:
    """Refuse two files of different cameras, orders or channel grids."""

    paths = second.path, first.path
    check_match(
        *paths, "camera", *(each.camera and f"RGS{each.camera}" for each in (second, first))
    )
    check_match(*paths, "order", second.order, first.order)
    edges, others = first.edges_aa, second.edges_aa
    if edges.shape != others.shape or np.any(
        np.abs(edges - others)[1:] > _SAME_GRID * np.diff(edges)
    ):
        raise mismatch(*paths, "channel grid", _describe(others), _describe(edges))


def _describe(edges_aa: NDArray[np.float64]) -> str:
    return f"{len(edges_aa) - 1} channels over {edges_aa[0]:.4f}-{edges_aa[-1]:.4f} Å"


def edges_about(centres: NDArray, where: str) -> list[NDArray]:
    """Edges of equal bins, of which some may be left out."""
    steps = np.diff(np.sort(centres))
    if len(steps) == 0 or not np.all(np.isfinite(steps) & (steps > 0)):
        raise InputError(f"{where}: two or more bins are needed, each with its own centre")
    multiples = np.rint(steps / np.median(steps[steps < 1.5 * steps.min()]))
    width = steps.sum() / multiples.sum()
    if np.any(np.abs(steps / width - multiples) > OVERLAP):
        raise InputError(
            f"{where}: the centres are not evenly spaced, so the bins' widths are unknown; "
            "a fluxed table can give wavelength_lo and wavelength_hi instead"
        )
    return [centres - width / 2, centres + width / 2]
