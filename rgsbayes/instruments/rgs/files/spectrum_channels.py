"""The wavelengths of a spectrum's channels."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.ogip.channels import channel_numbers, edges_about
from rgsbayes.formats.units import dispersion_scale
from rgsbayes.instruments.rgs.tables.geometry import m_lambda

#: SAS's default wavelength grid, as edges in m λ.
_DEFAULT_GRID_AA = (4.0, 40.0, 3601)
#: No channel lies beyond this m λ.
_LONGEST_M_LAMBDA_AA = 50.0


def spectrum_channels(
    table: Extension,
    order: int,
    alpha_rad: float | None,
    notes: list[str],
    partners_aa: NDArray | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The channels' edges in ascending wavelength, and the table's rows in that order.

    ``partners_aa`` are the edges of another file's channels, which serve if this one has none.
    """
    n, values = table.column_number("CHANNEL"), table.column("CHANNEL")
    has_axis = table.keyword(f"TCRVL{n}") is not None
    if not has_axis and np.any(values % 1 > 0):
        (edges, rows), unit_keyword = _about_centres(table, values), f"TUNIT{n}"
        origin = "the values of CHANNEL"
    else:
        numbers, rows = channel_numbers(table)
        if not has_axis and partners_aa is not None and len(partners_aa) == len(rows) + 1:
            ascends = partners_aa[0] < partners_aa[-1]
            return (partners_aa, rows) if ascends else (partners_aa[::-1], rows[::-1])
        if not has_axis and len(numbers) + 1 == _DEFAULT_GRID_AA[2]:
            notes.append(f"has no TCRVL{n}, so its channels are taken to be SAS's default ones")
            return np.linspace(*_DEFAULT_GRID_AA) / order, rows
        if not has_axis:
            raise table.error(
                f"the keyword TCRVL{n} is missing, so its {len(rows)} channels have no "
                "wavelengths. Give a 'response' that has the same channels"
            )
        edges, unit_keyword = _along_axis(table, n, numbers, notes), f"TCUNI{n}"
        origin = f"TCRVL{n} and TCDLT{n}"

    where = f"{table.where}, {unit_keyword}"
    in_beta, scale = dispersion_scale(table.text(unit_keyword), edges.max(), where)
    edges = edges * scale
    if in_beta:
        if alpha_rad is None:
            raise table.error("a spectrum binned in β needs the keyword RGSALPHA")
        edges = m_lambda(edges, alpha_rad) / order
    elif edges.max() * order > _LONGEST_M_LAMBDA_AA:  # so the axis is m λ, not λ
        edges = edges / order
    if edges.min() <= 0 or edges.max() * order > _LONGEST_M_LAMBDA_AA or edges[0] == edges[-1]:
        raise table.error(
            f"{origin} put the channels at {edges[0]:g} to {edges[-1]:g} Å, "
            f"which is not the RGS band in order {order}"
        )
    return (edges, rows) if edges[0] < edges[-1] else (edges[::-1], rows[::-1])


def _about_centres(table: Extension, centres: NDArray) -> tuple[NDArray, NDArray[np.intp]]:
    """Edges and rows, where CHANNEL holds the channels' centres in place of their numbers."""
    rows = np.argsort(centres)
    lower, upper = edges_about(centres[rows], f"{table.where}, column CHANNEL")
    if np.any(lower[1:] - upper[:-1] > (upper - lower)[1:] / 2):
        raise table.error("the column CHANNEL has gaps")
    return np.linspace(lower[0], upper[-1], len(rows) + 1), rows


def _along_axis(table: Extension, n: int, numbers: NDArray, notes: list[str]) -> NDArray:
    """Edges from the coordinate keywords of column ``n``."""
    reference = table.number(f"TCRPX{n}", numbers[0])
    if (numbers[0], reference) == (0, 1):
        notes.append(
            f"its channels count from 0, but TCRPX{n} is 1. If they were renumbered, set it to 0, "
            "or the wavelengths are one channel too short"
        )
    pixels = np.append(numbers, numbers[-1] + 1) - 0.5 - reference
    return table.number(f"TCRVL{n}") + table.number(f"TCDLT{n}") * pixels
