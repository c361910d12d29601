"""The names of ions, and the lines that a feature may be."""

import numpy as np

from rgsbayes.source.atomic.apec import ApecTable

SYMBOLS = (
    *("", "H", "He", "Li", "Be", "B", "C", "N", "O", "F", "Ne", "Na", "Mg", "Al", "Si", "P", "S"),
    *("Cl", "Ar", "K", "Ca", "Sc", "Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Zn"),
)
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_MOST_CANDIDATES, _LEAST_SHARE = 3, 0.03
#: Of a line's peak, at an XSPEC norm of 1: 1e-18 photons cm³/s.
_FAINTEST = 1e-4


def ion_name(element: int, stage: int) -> str:
    return f"{SYMBOLS[element]} {'X' * (stage // 10)}{_UNITS[stage % 10]}"


def likely_lines(table: ApecTable, rest_aa: float, sigma_aa: float) -> list[str]:
    """One line of each of a few ions, by peak emissivity and nearness, as "O VIII 18.967"."""
    scores = table.line_flux.max(axis=0) * np.exp(
        -(((table.line_aa - rest_aa) / sigma_aa) ** 2) / 2
    )
    found: dict[str, float] = {}
    for line in np.argsort(-scores)[: np.sum(scores > max(_LEAST_SHARE * scores.max(), _FAINTEST))]:
        name = ion_name(int(table.line_element[line]), int(table.line_ion[line]))
        found.setdefault(name, table.line_aa[line])
    return [f"{name} {place:.3f}" for name, place in found.items()][:_MOST_CANDIDATES]
