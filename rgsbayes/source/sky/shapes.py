"""How a component with a single spectrum looks on the sky."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PPoly

from rgsbayes.errors import InputError
from rgsbayes.numerics.alias import Histograms
from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Values, check_values
from rgsbayes.source.photons import PhotonSource
from rgsbayes.source.sky.cells import Cells, PointCell

Array = NDArray[np.float64]

# Third differences of a twice-integrated cumulative distribution deposit it with quadratic
# B-spline weights, which add a variance of step²/4. The second factor takes that away again.
_DEPOSIT = np.convolve([1, -3, 3, -1], [-1 / 8, 5 / 4, -1 / 8])
_POINT_LIKE_SCALE = 1e-12  # stands for a scale of 0, by which offsets cannot be divided


class Shape(Protocol):
    """A sky distribution that is the same at all wavelengths."""

    @property
    def cells(self) -> Cells: ...

    @property
    def limits(self) -> Limits: ...

    def shift_weights(self, values: Values, step_aa: float) -> Array | None:
        """See `Component.shift_weights`."""

    def photon_source(self, values: Values, wavelengths_aa: Histograms) -> PhotonSource:
        """A source of this shape, with the spectrum in the only row of `wavelengths_aa`."""


@dataclass(frozen=True)
class Point:
    """A point source."""

    cells = PointCell()
    limits = ()

    def shift_weights(self, values: Values, step_aa: float) -> None:
        return None

    def photon_source(self, values: Values, wavelengths_aa: Histograms) -> PhotonSource:
        return PhotonSource(float(wavelengths_aa.totals[0]), wavelengths_aa)


class Vprof:
    """A point whose photons are shifted along the dispersion, as by SPEX's `lpro`.

    `cumulative` is the fraction of photons below each first-order offset, and is linear between
    them. The offsets are multiplied by `scale`.
    """

    cells = PointCell()

    def __init__(self, offset_aa: ArrayLike, cumulative: ArrayLike, scale: Parameter) -> None:
        self.offset_aa = np.array(offset_aa, dtype=np.float64)
        self.cumulative = np.array(cumulative, dtype=np.float64)
        if not _is_distribution(self.offset_aa, self.cumulative):
            raise InputError("a vprof needs rising offsets, with fractions that rise from 0 to 1")
        self.scale = scale
        self.key = (self.offset_aa.tobytes(), self.cumulative.tobytes(), scale)
        # A flat piece at either end carries the distribution on to infinity.
        breaks = np.concatenate([self.offset_aa[:1] - 1, self.offset_aa, self.offset_aa[-1:] + 1])
        levels = np.pad(self.cumulative, 1, mode="edge")
        pieces = np.array([np.diff(levels) / np.diff(breaks), levels[:-1]])
        twice_integrated = PPoly(pieces, breaks).antiderivative(2)
        self._cubics = twice_integrated.x, np.ascontiguousarray(twice_integrated.c.T)
        self._furthest_aa = float(np.abs(self.offset_aa[[0, -1]]).max())

    @property
    def limits(self) -> Limits:
        return ((self.scale, NOT_NEGATIVE),)

    def shift_weights(self, values: Values, step_aa: float) -> Array:
        """Weights with the profile's exact mean and variance. Some may be slightly negative."""
        check_values(self.limits, values)
        steps_per_aa = max(self.scale(values), _POINT_LIKE_SCALE) / step_aa
        margin = (_DEPOSIT.size - 1) / 2
        reach = math.floor(self._furthest_aa * steps_per_aa + margin)
        edges = np.arange(-reach - margin, reach + margin + 1)
        integral = _cubics_at(*self._cubics, edges / steps_per_aa) * steps_per_aa**2
        return np.convolve(integral, _DEPOSIT, mode="valid")

    def photon_source(self, values: Values, wavelengths_aa: Histograms) -> PhotonSource:
        edges_aa = self.offset_aa * self.scale(values)
        shifts_aa = Histograms(np.diff(self.cumulative)[None], edges_aa[:-1], np.diff(edges_aa))
        return PhotonSource(float(wavelengths_aa.totals[0]), wavelengths_aa, shifts_aa=shifts_aa)


@compiled
def _cubics_at(breaks: Array, coefficients: Array, ascending: Array) -> Array:
    """A `PPoly`'s values, whose own call takes ten times as long."""
    levels, piece = np.empty(len(ascending)), 0
    for i, place in enumerate(ascending):
        while piece < len(coefficients) - 1 and place >= breaks[piece + 1]:
            piece += 1
        x, (a, b, c, d) = place - breaks[piece], coefficients[piece]
        levels[i] = ((a * x + b) * x + c) * x + d
    return levels


def _is_distribution(offset_aa: Array, cumulative: Array) -> bool:
    return bool(
        offset_aa.shape == cumulative.shape == (cumulative.size,)
        and np.isfinite(offset_aa).all()
        and np.all(np.diff(offset_aa) > 0)
        and np.all(np.diff(cumulative) >= 0)
        and (*cumulative[:1], *cumulative[-1:]) == (0, 1)
    )
