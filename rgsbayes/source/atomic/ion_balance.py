"""The fractions of the ions that scatter, in collisional equilibrium."""

import functools
import json
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray
from scipy import constants
from scipy.interpolate import PchipInterpolator

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.resonance import IONS
from rgsbayes.source.atomic.tables import ION_FILE

Array = NDArray[np.float64]

_KELVIN_PER_KEV = constants.kilo * constants.e / constants.k


class IonBalance(Protocol):
    def fractions(self, kt_kev: Array) -> Array:
        """The fraction [ion, n] of its element that each of `IONS` holds."""


@dataclass(frozen=True)
class FittedIons:
    """CHIANTI 10.1's fractions: ln f as a short series in log T, and a power law beyond it."""

    def fractions(self, kt_kev: Array) -> Array:
        centre, half_range, coefficients, slopes = _fits()
        position = (np.log10(kt_kev * _KELVIN_PER_KEV) - centre) / half_range
        inside = np.clip(position, -1, 1)
        series = np.polynomial.chebyshev.chebval(inside, coefficients, tensor=False)
        return np.exp(series + (position - inside) * np.where(position < 0, *slopes))


@functools.cache
def _fits() -> tuple[Array, Array, Array, Array]:
    stored = json.loads(ION_FILE.read_text(encoding="utf-8"))["ions"]
    fits = [stored[f"{element} {ion}"] for element, ion in IONS]
    lower, upper = np.array([fit["log_kelvin"] for fit in fits]).T[..., None]
    series = np.array([fit["ln_fraction"] for fit in fits])
    slopes = np.array([Chebyshev(each).deriv()(np.array([-1, 1])) for each in series])
    return (upper + lower) / 2, (upper - lower) / 2, series.T[..., None], slopes.T[..., None]


class TabulatedIons:
    """The fractions of a file, by atomic number and ion, joined by monotone cubics in log T."""

    def __init__(self, file: str, log_kelvin: Array, table: dict[tuple[int, int], Array]) -> None:
        for element, ion in IONS:
            if (element, ion) not in table:
                raise InputError(f"{file}: there is no row for ion {ion} of element {element}")
        self._file = file
        self._curves = PchipInterpolator(log_kelvin, [table[ion] for ion in IONS], axis=1)

    def fractions(self, kt_kev: Array) -> Array:
        lower_kev, upper_kev = 10 ** self._curves.x[[0, -1]] / _KELVIN_PER_KEV
        if kt_kev.min() < lower_kev or kt_kev.max() > upper_kev:
            raise InputError(
                f"{self._file} covers {lower_kev:.3g}–{upper_kev:.3g} keV, but the gas is at "
                f"{kt_kev.min():.3g}–{kt_kev.max():.3g} keV"
            )
        return np.maximum(self._curves(np.log10(kt_kev * _KELVIN_PER_KEV)), 0)
