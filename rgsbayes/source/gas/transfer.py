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

from rgsbayes.numerics.compiled import compiled, inlined
from rgsbayes.numerics.random import random_bits, uniform_pair

Array = NDArray[np.float64]

_FLIGHTS_PER_RING = 2
_FREQUENCIES = 8
_REACH_SD = 4.5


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
    """What escapes, if `emission[line, shell]` is born.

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

    lines, shells = emission.shape
    absorbed = np.zeros((lines, shells, shells))
    escaping = np.zeros((lines, _FREQUENCIES, shells, shells))
    opacity = profile * medium.opacity[:, None]
    _fly(half_chords, areas, opacity, shares / volumes, absorbed, escaping)
    departures = np.linalg.solve(np.eye(shells) - absorbed, emission[:, :, None])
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


@compiled
def _fly(
    half_chords: Array, areas: Array, opacity: Array, born: Array, absorbed: Array, escaping: Array
) -> None:
    """The fate of a photon that leaves each shell: `absorbed[line, to, from]` for the next
    scattering, and `escaping[line, k, ring, from]` for none."""
    lines, frequencies, shells = opacity.shape
    beam, stopped, own_escape = np.empty(shells), np.empty(shells), np.empty(shells)
    for line in range(lines):
        for flight in range(areas.size):
            ring = flight // _FLIGHTS_PER_RING
            for k in range(frequencies):
                for shell in range(ring, shells):
                    depth = opacity[line, k, shell] * half_chords[flight, shell]
                    own_escape[shell] = _mean_transmission(depth)
                    stopped[shell] = depth * own_escape[shell]
                beam[:] = 0.0
                for place in range(ring - shells, shells - ring):  # inwards, then outwards
                    shell = ring + (place if place >= 0 else -place - 1)
                    share = stopped[shell]
                    for origin in range(shells):
                        lost = beam[origin] * share
                        absorbed[line, shell, origin] += lost
                        beam[origin] -= lost
                    new = areas[flight] * half_chords[flight, shell] * born[line, k, shell]
                    beam[shell] += new * own_escape[shell]
                    absorbed[line, shell, shell] += new * (1 - own_escape[shell])
                for origin in range(shells):
                    escaping[line, k, ring, origin] += beam[origin]


@inlined
def _mean_transmission(depth: float) -> float:
    """(1 − e^−τ) / τ. Most depths are small, and the series is exact there to 1e-11."""
    if depth < 0.02:
        return 1 - depth * (1 / 2 - depth * (1 / 6 - depth * (1 / 24 - depth / 120)))
    return (1 - math.exp(-depth)) / depth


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
