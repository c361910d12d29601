"""Errors of the atomic data: of each ion's emission, and of each strong line."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.terms import Drawn, Name
from rgsbayes.datasets.uncertainties import Atomic
from rgsbayes.numerics.random import generator
from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.atomic.names import SYMBOLS, ion_name
from rgsbayes.source.gas.abundances import solar_factors
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

#: So many lines in each band get a term, and so many ions besides those of iron's L shell.
STRONG_LINES, _OTHER_IONS = 40, 20
_FE_L_IONS = range(17, 25)
#: A line errs together with the brightest of its ion within this distance, as in a doublet.
_BLEND_AA = 0.008
#: Below this wavelength, that distance would join the lines of a helium-like triplet.
_K_SHELL_AA, _K_SHELL_BLEND_AA = 4.5, 0.001
#: A line's code is its ion's, times this, plus its wavelength in mÅ.
_PER_ION = 1_000_000


def atomic_variants(
    source: SourceModel, values: Values, bands_aa: Sequence[tuple[float, float]], sizes: Atomic
) -> Iterator[tuple[Name, float, SourceModel]]:
    """Each error that matters in these bands, its size, and a source of the light it scales."""
    gases = [(each, gas) for each in source.components if (gas := each.hot_gas(values))]
    if not gases:
        return
    table = gases[0][1][0].table  # a model has one
    flux = np.zeros((len(bands_aa), len(table.line_aa)))
    for component, (abundances, (rows, norms, levels)) in gases:
        by_slot = levels[list(abundances.slot_groups)] * solar_factors(abundances.solar)
        emitted = (norms[:, 0] @ table.line_flux[rows]) * by_slot[table.line_slot]
        seen_aa = table.line_aa * (1 + (component.gas_redshift(values) or 0.0))
        flux += [emitted * ((seen_aa > lower) & (seen_aa < upper)) for lower, upper in bands_aa]

    ions, lines = _codes(table)
    iron = [code for code in np.unique(ions[flux.any(axis=0)]).tolist() if _is_fe_l(code)]
    others = _strongest(ions, flux * ~np.isin(ions, iron), _OTHER_IONS)
    chosen = [(_ion_name(code), _ion_size(code, sizes), code, False) for code in iron + others]
    chosen += [
        (_line_name(code), sizes.line, code, True) for code in _strongest(lines, flux, STRONG_LINES)
    ]
    for name, size, code, is_line in chosen:
        if size:
            part = _part(table, code, is_line)
            yield name, size, source.of(component.emitting(part) for component, _ in gases)


def with_wrong_atomic_data(source: SourceModel, values: Values, errors: Drawn) -> SourceModel:
    """Every ion and every line of the table is scaled, not only those that have terms."""
    gases = [gas for each in source.components if (gas := each.hot_gas(values))]
    if not gases:
        return source
    table, sizes = gases[0][0].table, errors.sizes.atomic
    ions, lines = (np.unique(codes, return_inverse=True) for codes in _codes(table))
    by_ion = np.array(
        [_ion_size(code, sizes) * errors(_ion_name(code)) for code in ions[0].tolist()]
    )
    by_line = sizes.line * generator("drawn lines", errors.seed).standard_normal(len(lines[0]))
    factors = np.exp(by_ion[ions[1]] + by_line[lines[1]]).astype(np.float32)
    wrong = replace(table, line_flux=table.line_flux * factors)
    return source.of(component.emitting(wrong) for component in source.components)


@functools.lru_cache(maxsize=4)
def _codes(table: ApecTable) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each line of the table, a number for its ion and one for its blend."""
    ions = 100 * table.line_element.astype(np.int64) + table.line_ion
    own = ions * _PER_ION + np.rint(1000 * table.line_aa).astype(np.int64)
    codes, which = np.unique(own, return_inverse=True)
    peaks = np.bincount(which, table.line_flux.max(axis=0))
    leaders, places = np.arange(len(codes)), np.arange(len(codes))
    reach = round(1000 * _BLEND_AA)
    own_reach = np.where(codes % _PER_ION < 1000 * _K_SHELL_AA, 1000 * _K_SHELL_BLEND_AA, reach)
    for step in range(-reach, reach + 1):
        others = np.clip(places + step, 0, len(codes) - 1)
        is_better = (np.abs(codes[others] - codes) <= own_reach) & (peaks[others] > peaks[leaders])
        leaders[is_better] = others[is_better]
    return ions, codes[leaders][which]


@functools.lru_cache(maxsize=512)
def _part(table: ApecTable, code: int, is_line: bool) -> ApecTable:
    return table.only_lines(np.flatnonzero(_codes(table)[is_line] == code))


def _strongest(codes: NDArray, flux: NDArray, count: int) -> list[int]:
    """The codes that are among the ``count`` brightest in any band of ``flux[band, line]``."""
    distinct, which = np.unique(codes, return_inverse=True)
    found: set[int] = set()
    for in_band in flux:
        totals = np.bincount(which, in_band)
        brightest = np.argsort(-totals)[:count]
        found.update(distinct[brightest[totals[brightest] > 0]].tolist())
    return sorted(found)


def _is_fe_l(ion: int) -> bool:
    return SYMBOLS[ion // 100] == "Fe" and ion % 100 in _FE_L_IONS


def _ion_size(ion: int, sizes: Atomic) -> float:
    return sizes.ion if _is_fe_l(ion) else sizes.other_ion


def _ion_name(ion: int) -> Name:
    return Name("atomic", ion_name(*divmod(ion, 100)))


def _line_name(line: int) -> Name:
    ion, place = divmod(line, _PER_ION)
    return Name("atomic", f"{_ion_name(ion).label} {place / 1000:.3f} Å")
