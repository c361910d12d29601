"""Transfer of resonance lines through uniform, concentric shells, computed in two ways.

Profiles are Gaussian. A scattering is isotropic, loses no photon, and gives a new frequency from
the local profile (complete redistribution). `random_walks` follows photons one by one. `emergent`
is the expectation of that walk, which is smooth: a fixed set of flights is weighted by the
present opacities, and flights are chained to all orders by solving a linear system.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from rgsbayes.numerics.compiled import IS_COMPILING, compiled, inlined
from rgsbayes.numerics.lanes import WIDTH, aligned_rows, load, store
from rgsbayes.numerics.random import random_bits, uniform_pair

Array = NDArray[np.float64]

_FLIGHTS_PER_RING = 2
_FREQUENCIES = 8
_REACH_SD = 4.5
_SERIES_TERMS = 16


class Medium(NamedTuple):
    """Shells between `edges_arcmin`, which start at 0."""

    edges_arcmin: Array
    opacity: Array
    """[line, shell]: optical depth per arcmin, integrated over velocity in km/s."""
    dispersion_km_s: Array
    """[line, shell]"""


def random_walks(
    medium: Medium, key: np.uint64, numbers: NDArray, lines: NDArray, radius_arcmin: NDArray
) -> Array:
    """Theta and phi in arcmin, and velocity in km/s, with which photons born at radii escape."""
    escaped = np.empty((3, numbers.size))
    shells = medium.edges_arcmin[1:-1].searchsorted(radius_arcmin)
    _walk(*medium, key, numbers, lines, radius_arcmin.astype(float), shells, escaped)
    return escaped


def emergent(medium: Medium, emission: Array) -> tuple[Array, Array, Array]:
    """What escapes, if `emission[line, shell]` is born in up to sixteen lines.

    Returns:
        Speeds [line, k] in km/s, each standing for both its signs; the emission [line, k, shell]
        that a transparent sphere would need in order to look the same; and that which is born.
    """
    half_chords, areas, volumes, deprojection = _flights(tuple(medium.edges_arcmin))
    dispersion = medium.dispersion_km_s[:, None, :]
    narrowest = dispersion.min(axis=2, keepdims=True)
    spacing = np.arcsinh(_REACH_SD * dispersion.max(axis=2, keepdims=True) / narrowest)
    spacing /= _FREQUENCIES
    coordinate = spacing * (np.arange(_FREQUENCIES)[:, None] + 0.5)
    speed_km_s = narrowest * np.sinh(coordinate)
    profile = np.exp(-0.5 * (speed_km_s / dispersion) ** 2) / (math.sqrt(2 * math.pi) * dispersion)
    shares = profile * np.cosh(coordinate)
    shares /= shares.sum(axis=1, keepdims=True)

    opacity = profile * medium.opacity[:, None]
    fly = _fly if IS_COMPILING else _fly_plainly
    tables = (half_chords, areas, _in_lanes(opacity), _in_lanes(shares / volumes))
    absorbed, escaping = (_by_line(each, len(emission)) for each in fly(*tables))
    # What is not seen again elsewhere is absorbed where it was born. So no photon is lost.
    leaving = np.eye(len(volumes)) * (absorbed.sum(axis=1) + escaping.sum(axis=(1, 2)))[:, None]
    departures = np.linalg.solve(leaving - absorbed, emission[:, :, None])
    by_ring = (escaping @ departures[:, None])[..., 0]
    return speed_km_s[..., 0], by_ring @ deprojection.T, shares * emission[:, None]


@functools.lru_cache(maxsize=4)
def _flights(edges_arcmin: tuple[float, ...]) -> tuple[Array, Array, Array, Array]:
    """Straight lines through the sphere, a few in each ring of the sky.

    Returns:
        Half the length [flight, shell] in each shell; the area that each flight stands for; the
        shells' volumes; and the matrix from rings' fluxes to those of transparent shells.
    """
    edges = np.array(edges_arcmin)
    points, weights = np.polynomial.legendre.leggauss(_FLIGHTS_PER_RING)
    longest = np.sqrt(np.diff(edges**2))[:, None]
    own_chord = longest * (points + 1) / 2
    areas = (np.pi * own_chord * longest * weights).ravel()
    impact_squared = (edges[1:, None] ** 2 - own_chord**2).reshape(-1, 1)
    half_chords = np.diff(np.sqrt(np.maximum(edges**2 - impact_squared, 0)))
    by_ring = (2 * areas[:, None] * half_chords).reshape(edges.size - 1, _FLIGHTS_PER_RING, -1)
    volumes = by_ring.sum(axis=(0, 1))
    return half_chords, areas, volumes, np.linalg.inv(by_ring.sum(axis=1) / volumes)


def _in_lanes(values: Array) -> NDArray[np.float32]:
    """From [line, k, shell] to [k, shell, lane], a line in each lane."""
    lanes = np.zeros((*values.shape[1:], WIDTH), np.float32)
    lanes[..., : len(values)] = np.moveaxis(values, 0, -1)
    return lanes


def _by_line(lanes: NDArray, lines: int) -> Array:
    return np.array(np.moveaxis(lanes, -1, 0)[:lines], float, order="C")


def _fly_plainly(
    half_chords: Array, areas: Array, opacity: NDArray, born: NDArray
) -> tuple[NDArray, NDArray]:
    """The fate of a photon that leaves each shell: ``absorbed[to, from, lane]`` for the next
    scattering, unless that is before it has crossed a wall, and ``escaping[k, ring, from, lane]``.
    """
    frequencies, shells, lanes = opacity.shape
    absorbed = np.zeros((shells, shells, lanes))
    escaping = np.zeros((frequencies, shells, shells, lanes))
    for flight, area in enumerate(areas):
        ring, beam = flight // _FLIGHTS_PER_RING, np.zeros((frequencies, shells, lanes))
        for shell in [*range(shells - 1, ring - 1, -1), *range(ring, shells)]:
            depth = opacity[:, shell] * half_chords[flight, shell]
            absorbed[shell] -= (beam * np.expm1(-depth)[:, None]).sum(axis=0)
            beam *= np.exp(-depth)[:, None]
            beam[:, shell] += area * half_chords[flight, shell] * born[:, shell] * exprel(-depth)
        escaping[:, ring] += beam
    return absorbed, escaping


@compiled
def _fly(
    half_chords: Array, areas: Array, opacity: NDArray, born: NDArray
) -> tuple[NDArray, NDArray]:
    """The same as `_fly_plainly`, in vector registers."""
    frequencies, shells, _ = opacity.shape
    absorbed = np.zeros((shells, shells, WIDTH), np.float32)
    escaping = np.zeros((frequencies, shells, shells, WIDTH), np.float32)
    beam, stopped, new = aligned_rows(shells), aligned_rows(shells), aligned_rows(shells)
    for flight in range(areas.size):
        ring = flight // _FLIGHTS_PER_RING
        for k in range(frequencies):
            for shell in range(ring, shells):
                row, length = k * shells + shell, half_chords[flight, shell]
                depth = load(opacity, row) * length
                own_escape = _mean_transmission(depth)
                store(stopped, shell, depth * own_escape)
                store(new, shell, load(born, row) * own_escape * (areas[flight] * length))
            for shell in range(shells - 1, ring - 1, -1):
                _cross(beam, shell + 1, shells, load(stopped, shell), absorbed, shell)
                store(beam, shell, load(new, shell))
            for shell in range(ring, shells):
                _cross(beam, ring, shells, load(stopped, shell), absorbed, shell)
                store(beam, shell, load(beam, shell) + load(new, shell))
            for origin in range(ring, shells):
                row = (k * shells + ring) * shells + origin
                store(escaping, row, load(escaping, row) + load(beam, origin))
    return absorbed, escaping


@inlined
def _cross(
    beam: NDArray, first: int, shells: int, stopped: NDArray, absorbed: NDArray, shell: int
) -> None:
    """Take from the light of each origin the share that a shell stops."""
    for origin in range(first, shells):
        lost, row = load(beam, origin) * stopped, shell * shells + origin
        store(absorbed, row, load(absorbed, row) + lost)
        store(beam, origin, load(beam, origin) - lost)


@inlined
def _mean_transmission(depth: NDArray) -> NDArray:
    """(1 − e^−τ) / τ to 3e-6, with no branch: e^τ is 1 + τ p, where p is its series."""
    series = depth * (1 / _SERIES_TERMS) + 1
    for term in range(_SERIES_TERMS - 1, 1, -1):
        series = series * (depth * (1 / term)) + 1
    return 1 / (1 / series + depth)


@compiled
def _walk(
    edges: Array,
    opacity: Array,
    dispersion: Array,
    key: np.uint64,
    numbers: NDArray,
    lines: NDArray,
    radii: Array,
    shells: NDArray,
    escaped: Array,
) -> None:
    for photon in range(numbers.size):
        own_key, counter = random_bits(key, numbers[photon]), 0
        line, radius, shell = lines[photon], radii[photon], shells[photon]
        impact = velocity = 0.0
        while shell < edges.size - 1:
            first, second = uniform_pair(own_key, counter)
            direction, chance = uniform_pair(own_key, counter + 1)
            counter += 2
            score = math.sqrt(-2 * math.log(1.0 - first)) * math.cos(2 * math.pi * second)
            velocity, depth = score * dispersion[line, shell], -math.log(1.0 - chance)
            along = radius * (2.0 * direction - 1)  # from the flight's closest approach
            impact = math.sqrt(max(radius**2 - along**2, 0.0))
            while shell < edges.size - 1:
                inwards = along < 0 and impact < edges[shell]
                wall = edges[shell] if inwards else edges[shell + 1]
                reached = math.sqrt(max(wall**2 - impact**2, 0.0)) * (-1 if inwards else 1)
                width = dispersion[line, shell]
                profile = math.exp(-0.5 * (velocity / width) ** 2) / (
                    width * math.sqrt(2 * math.pi)
                )
                per_arcmin = opacity[line, shell] * profile
                if per_arcmin * (reached - along) > depth:
                    radius = math.hypot(impact, along + depth / per_arcmin)
                    break
                depth -= per_arcmin * (reached - along)
                along = reached
                shell += -1 if inwards else 1
        # The sphere looks alike from all sides, so the observer is wherever the photon went.
        angle = 2 * math.pi * uniform_pair(own_key, counter)[0]
        escaped[0, photon], escaped[1, photon] = impact * math.cos(angle), impact * math.sin(angle)
        escaped[2, photon] = velocity
