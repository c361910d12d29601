"""Photons on the sky, drawn from a model at one set of parameter values."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.alias import STREAMS, Histograms
from rgsbayes.numerics.random import uniform_pair
from rgsbayes.source.absorbers.base import Transmission

Array = NDArray[np.float64]
Column = NDArray[np.float32]

_RADIUS, _WAVELENGTH, _DIRECTION, _SHIFT = range(STREAMS)


class SkyPhotons(NamedTuple):
    """Photons as they reach the telescope."""

    wavelength_aa: Column
    theta_arcmin: Column
    """South: at position angle 0, along the dispersion towards longer apparent wavelength."""
    phi_arcmin: Column
    """East: at position angle 0, across the dispersion."""
    shift_aa: Column
    """A vprof's first-order offset, to be divided by the order. Empty for other shapes."""


@dataclass(frozen=True)
class Band:
    """The observed wavelengths to draw, and what absorbs them."""

    lower_aa: float
    upper_aa: float
    transmission: Transmission
    #: Where bins are divided, so that the transmission's narrowest features are kept.
    cuts_aa: Array = field(default_factory=lambda: np.empty(0))

    def holds(self, wavelength_aa: Array) -> NDArray[np.bool_]:
        return (wavelength_aa >= self.lower_aa) & (wavelength_aa < self.upper_aa)

    def continuum(self, edges_aa: Array, flux: Array) -> tuple[Array, Array, Array]:
        """Cut and absorb histograms [row, bin] whose bins all touch the band.

        The result is fluxes, lower edges and widths, as `Histograms` takes them.
        """
        cuts_aa = self.cuts_aa[(self.cuts_aa > edges_aa[0]) & (self.cuts_aa < edges_aa[-1])]
        if len(cuts_aa):
            edges_aa, flux = divided(edges_aa, flux, cuts_aa)
        inside_aa = np.clip(edges_aa, self.lower_aa, self.upper_aa)
        inside = np.diff(inside_aa) / np.diff(edges_aa)
        passed = self.transmission.in_bins(inside_aa)
        return flux * (inside * passed), inside_aa[:-1], np.diff(inside_aa)

    def lines(self, wavelength_aa: Array, flux: Array) -> tuple[Array, Array, Array]:
        """The same for lines [row, line], of which those outside the band are left out."""
        inside = self.holds(wavelength_aa)
        inside_aa = wavelength_aa[inside]
        passed = self.transmission.at(inside_aa)
        return flux[:, inside] * passed, inside_aa, np.zeros_like(inside_aa)


def divided(edges_aa: Array, flux: Array, cuts_aa: Array) -> tuple[Array, Array]:
    """Histograms [..., bin] with more edges, which lie among their own."""
    finer_aa = np.union1d(edges_aa, cuts_aa)
    bins = edges_aa.searchsorted(finer_aa[:-1], side="right") - 1
    return finer_aa, flux[..., bins] * (np.diff(finer_aa) / np.diff(edges_aa)[bins])


@dataclass(frozen=True)
class PhotonSource:
    """One component's photons. Any number of threads may draw from it at once."""

    flux: float
    """Photons cm⁻² s⁻¹ in the band, after absorption."""
    wavelengths_aa: Histograms
    radii_arcmin: Histograms | None = None
    """A sphere's radii, labelled with the rows of `wavelengths_aa`. None for a point."""
    shifts_aa: Histograms | None = None

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        """Photons number `start` to `start + count`. Each depends only on `key` and its number."""
        return self._emit(key, start, count)[0]

    def _emit(
        self, key: np.uint64, start: int, count: int
    ) -> tuple[SkyPhotons, Column, NDArray[np.uint32]]:
        """The photons, the radii at which they were born, and their wavelengths' labels."""
        if count and not self.flux > 0:
            raise ValueError("photons cannot be drawn from a source with no flux in the band")
        key = np.uint64(key)
        rows = np.zeros(count, dtype=np.uint32)
        if self.radii_arcmin is None:
            radius_arcmin, theta_arcmin, phi_arcmin = np.zeros((3, count), dtype=np.float32)
        else:
            radius_arcmin = self.radii_arcmin.draw(key, _RADIUS, start, rows)
            theta_arcmin, phi_arcmin = np.empty((2, count), dtype=np.float32)
            _project(key, STREAMS * start + _DIRECTION, radius_arcmin, theta_arcmin, phi_arcmin)
        wavelength_aa = self.wavelengths_aa.draw(key, _WAVELENGTH, start, rows)
        if self.shifts_aa is None:
            shift_aa = np.empty(0, dtype=np.float32)
        else:
            shift_aa = self.shifts_aa.draw(key, _SHIFT, start, np.zeros_like(rows))
        return SkyPhotons(wavelength_aa, theta_arcmin, phi_arcmin, shift_aa), radius_arcmin, rows


# Not `compiled`: with fast math, the vectorised loop and its scalar remainder round differently,
# and a photon's last bit would depend on where its block begins.
@numba.njit(cache=True, nogil=True, error_model="numpy")
def _project(
    key: np.uint64, first_counter: int, radius: Column, theta: Column, phi: Column
) -> None:
    """Give each radius a random direction, and keep the two components on the sky."""
    one, half = np.float32(1), np.float32(0.5)
    for photon in range(radius.size):
        polar, azimuthal = uniform_pair(key, first_counter + STREAMS * photon)
        angle = np.float32(np.pi) * (azimuthal - half)
        # Taylor's series gives the sine to 4e-6 and, unlike the library's function, vectorises.
        series = one
        for term in (8 * 9, 6 * 7, 4 * 5, 2 * 3):
            series = one - angle * angle * np.float32(1 / term) * series
        cosine = polar + polar - one
        theta[photon] = radius[photon] * cosine
        phi[photon] = radius[photon] * np.sqrt(one - cosine * cosine) * angle * series
