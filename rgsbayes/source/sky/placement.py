"""Moving and flattening a component on the sky.

Photons are moved exactly. Cells must not depend on any parameter, so a free offset or ellipticity
is a grid of moved copies of the cells, at Chebyshev's nodes, between which the light is
interpolated. All angles are in the model's frame: (theta, phi) = (south, east), in arcmin.
"""

import itertools
import math
from dataclasses import InitVar, dataclass, field

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.source.parameter import FINITE, Bounds, Limits, Parameter, Range, Values, check_bounds
from rgsbayes.source.photons import PhotonSource, SkyPhotons
from rgsbayes.source.sky.cells import Cells

Array = NDArray[np.float64]
Pair = tuple[float, float]

#: As far along the dispersion as the tallies resolve a line.
FURTHEST_ARCMIN = 15.0
OFFSET_RANGE = Range(-FURTHEST_ARCMIN, FURTHEST_ARCMIN, f"lie within ±{FURTHEST_ARCMIN:g} arcmin")
ELLIPTICITY_RANGE = Range(0.0, 0.8, "lie within 0–0.8")
MOST_CELLS = 400
#: Interpolation over a half-width h, of a function whose features have a half-width w, gains
#: asinh(w / h) e-folds of accuracy with each node. These are w for an offset and for a shear.
_FEATURE_ARCMIN, _FEATURE_SHEAR, _E_FOLDS = 0.2, 0.5, 5.3
_FEWEST_NODES = 3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Offset:
    """A displacement: fixed, plus each parameter along its unit vector."""

    fixed_arcmin: Pair = (0.0, 0.0)
    steps: tuple[tuple[Parameter, Pair], ...] = ()

    def arcmin(self, lengths_arcmin: Array) -> Array:
        directions = np.reshape([direction for _, direction in self.steps], (-1, 2))
        return self.fixed_arcmin + lengths_arcmin @ directions


@dataclass(frozen=True)
class Ellipse:
    """A stretch of the sky that keeps areas.

    `ellipticity` is 1 − b/a, and `position_angle` that of the major axis, in degrees from north
    through east. The stretch is exp of a symmetric, traceless matrix with two entries, the shear.
    An image is smooth in these at any ellipticity and angle, so the grid is laid out in them.
    """

    ellipticity: Parameter
    position_angle: Parameter

    def shear(self, values: Values, reference_rad: float) -> Pair:
        """Along the position angle `reference_rad`, and at 45° to it."""
        size = _shear_size(self.ellipticity(values))
        turn = 2 * (math.radians(self.position_angle(values)) - reference_rad)
        return size * math.cos(turn), size * math.sin(turn)

    def box(self, bounds: Bounds) -> tuple[float, list[Pair]]:
        """The middle of the position angles, and the range of each shear about it."""
        least, most = map(_shear_size, self.ellipticity.ends(bounds))
        first, last = map(math.radians, self.position_angle.ends(bounds))
        cosine, sine = (
            math.cos(min(last - first, math.pi)),
            math.sin(min(last - first, math.pi / 2)),
        )
        along = (min(least * cosine, most * cosine), most)
        return (first + last) / 2, [along, (-most * sine, most * sine)]


@dataclass(frozen=True)
class _Axis:
    """One coordinate of the grid, and the parameters that it follows."""

    names: str
    lower: float
    upper: float
    feature: float

    @property
    def size(self) -> int:
        if self.lower == self.upper:
            return 1
        gain = math.asinh(2 * self.feature / (self.upper - self.lower))
        return max(_FEWEST_NODES, math.ceil(_E_FOLDS / gain))

    @property
    def nodes(self) -> Array:
        return self.lower + (self.upper - self.lower) * (1 + np.cos(self._angles)) / 2

    def weights(self, value: float) -> Array:
        """Lagrange's polynomials on the nodes, from their series in Chebyshev's."""
        if not self.lower - _ROUNDING <= value <= self.upper + _ROUNDING:
            raise InputError(
                f"{self.names}: these values are outside the priors, or differ from the fixed "
                "ones, for which the photons are tallied. Change them in the model or with --set."
            )
        if self.size == 1:
            return np.ones(1)
        place = 2 * (value - self.lower) / (self.upper - self.lower) - 1
        degrees = np.arange(1, self.size)
        at_value = np.cos(degrees * math.acos(min(max(place, -1), 1)))
        return (1 + 2 * np.cos(np.outer(self._angles, degrees)) @ at_value) / self.size

    @property
    def _angles(self) -> Array:
        return np.pi * (np.arange(self.size) + 0.5) / self.size


@dataclass(frozen=True)
class Placement:
    """A component is first stretched about its centre, and then displaced."""

    offset: Offset
    ellipse: Ellipse | None
    bounds: InitVar[Bounds]
    _axes: tuple[_Axis, ...] = field(init=False)
    _reference_rad: float = field(init=False)

    def __post_init__(self, bounds: Bounds) -> None:
        check_bounds(self.limits, bounds)
        axes = [_Axis(p.name, *p.ends(bounds), _FEATURE_ARCMIN) for p, _ in self.offset.steps]
        reference_rad = 0.0
        if self.ellipse:
            reference_rad, box = self.ellipse.box(bounds)
            names = f"{self.ellipse.ellipticity.name} and {self.ellipse.position_angle.name}"
            axes += [_Axis(names, *ends, _FEATURE_SHEAR) for ends in box]
        object.__setattr__(self, "_axes", tuple(axes))
        object.__setattr__(self, "_reference_rad", reference_rad)

    @property
    def limits(self) -> Limits:
        limits = tuple((parameter, OFFSET_RANGE) for parameter, _ in self.offset.steps)
        if self.ellipse is None:
            return limits
        ellipse = self.ellipse
        return (*limits, (ellipse.ellipticity, ELLIPTICITY_RANGE), (ellipse.position_angle, FINITE))

    def check_size(self, centred: Cells) -> None:
        """Refuse priors that need too many copies of these cells."""
        count = centred.count * math.prod(axis.size for axis in self._axes)
        if count > MOST_CELLS:
            free = [axis for axis in self._axes if axis.size > 1]
            raise InputError(
                f"the priors of {', '.join(dict.fromkeys(axis.names for axis in free))} are too "
                f"wide: they need {' × '.join(str(axis.size) for axis in free)} copies of "
                f"{centred.count} cell(s) on the sky, {count} in all, and the limit is "
                f"{MOST_CELLS}. Narrow them (a normal prior reaches 8 sd), or fix one."
            )

    def cells(self, centred: Cells) -> Cells:
        """A copy of these cells for each node of the grid."""
        nodes = itertools.product(*(axis.nodes for axis in self._axes))
        return MovedCells(centred, np.array([self._move(np.array(node)) for node in nodes]))

    def spectra(self, centred: NDArray[np.float32], values: Values) -> NDArray[np.float32]:
        """Share the spectra [node, cell] of the centred cells among their copies."""
        weights = np.ones(1)
        for axis, value in zip(self._axes, self._coordinates(values), strict=True):
            weights = np.outer(weights, axis.weights(value)).ravel()
        shared = centred[:, None, :] * weights.astype(np.float32)[:, None]
        return shared.reshape(len(centred), -1)

    def photon_source(self, centred: PhotonSource, values: Values) -> PhotonSource:
        move = self._move(self._coordinates(values))
        return _MovedPhotons(centred.flux, centred.wavelengths_aa, centred=centred, move=move)

    def _coordinates(self, values: Values) -> Array:
        shear = self.ellipse.shear(values, self._reference_rad) if self.ellipse else ()
        return np.array([*(parameter(values) for parameter, _ in self.offset.steps), *shear])

    def _move(self, coordinates: Array) -> Array:
        """The matrix that takes (theta, phi, 1) to the new (theta, phi)."""
        lengths_arcmin, shear = np.split(coordinates, [len(self.offset.steps)])
        stretch = np.eye(2)
        if shear.any():
            size = math.hypot(*shear)
            angle = self._reference_rad + math.atan2(shear[1], shear[0]) / 2
            major = np.array([-math.cos(angle), math.sin(angle)])
            stretch = math.exp(-size) * stretch + 2 * math.sinh(size) * np.outer(major, major)
        return np.column_stack([stretch, self.offset.arcmin(lengths_arcmin)])


@dataclass(frozen=True, eq=False)
class MovedCells:
    """All the `centred` cells after the first of `moves[copy, 2, 3]`, then after the second..."""

    centred: Cells
    moves: Array
    is_round = False

    @property
    def copies(self) -> int:
        return len(self.moves)

    @property
    def count(self) -> int:
        return self.copies * self.centred.count

    @property
    def reach_arcmin(self) -> float:
        stretch = np.linalg.norm(self.moves[..., :2], 2, axis=(1, 2))
        return float(np.max(stretch * self.centred.reach_arcmin + np.hypot(*self.moves[..., 2].T)))

    @property
    def key(self) -> str:
        return f"{self.centred.key}; moved by {self.moves.tolist()!r}"

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        copy, original = divmod(cell, self.centred.count)
        return moved(self.moves[copy], *self.centred.place(original, uniforms))


@dataclass(frozen=True, kw_only=True)
class _MovedPhotons(PhotonSource):
    centred: PhotonSource
    move: Array

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        photons = self.centred.draw(key, start, count)
        theta, phi = moved(self.move, photons.theta_arcmin, photons.phi_arcmin)
        return photons._replace(theta_arcmin=theta, phi_arcmin=phi)


def moved(move: Array, first: NDArray, second: NDArray) -> tuple[NDArray, NDArray]:
    """A matrix [2, 3] applied to (first, second, 1), in the precision of these."""
    theta, phi = (a * first + b * second + c for a, b, c in move.tolist())
    return theta, phi


def _shear_size(ellipticity: float) -> float:
    return -math.log1p(-ellipticity) / 2
