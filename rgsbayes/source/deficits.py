"""Lines of negative flux, as photons: they are taken from the components of the same shape."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rgsbayes.errors import InputError
from rgsbayes.source.absorbers.base import Array, InSeries, Steps, in_series
from rgsbayes.source.atomic.deposit import GAUSSIAN_REACH
from rgsbayes.source.components.base import Component, ShapedComponent
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.shapes import Vprof

#: Light is taken in bins of this share of the wavelength: 0.3 eV at iron, 1 mÅ at oxygen.
_BIN = 5e-5
#: A grid spreads a narrow line over its nodes. With so many, it stays in the bin of its photons.
_NODES_PER_BIN = 8
#: Velocities bring light from this share of a wavelength away, which a grid must hold.
_MARGIN = 0.03
#: A line that is deeper than the light it takes from is spread, over up to this half-width.
_WIDEST_AA, _SPREADS = 0.04, 100


class Gap(NamedTuple):
    """What a negative line leaves of the components from which it takes its light."""

    line: str
    centre_aa: float
    sigma_aa: float
    donors: list[str]
    passed: Steps
    #: The half-width over which the line had to be spread.
    spread_aa: float


def gaps_in(
    components: Sequence[Component], values: Values, band_aa: tuple[float, float]
) -> list[Gap]:
    """One for each negative line that reaches these observed wavelengths."""
    gaps: list[Gap] = []
    for line in components:
        if (deficit := line.deficit(values)) is None:
            continue
        (centre_aa, sigma_aa, flux), shape = deficit, _shape(line, values)
        if (grid := _grid_about(centre_aa, sigma_aa, band_aa)) is None:
            continue
        donors = [each for each in components if _shape(each, values) == shape]
        donors = [each for each in donors if each.deficit(values) is None]
        names, light = [each.name for each in donors], np.zeros(grid.size)
        for each in donors:
            passed = in_series(each.absorbers, values).on_grid(grid)
            light += each.spectra(values, grid).sum(axis=1) * passed
        light *= InSeries(tuple(gap.passed for gap in gaps if gap.donors == names)).on_grid(grid)
        light = np.maximum(light.reshape(-1, _NODES_PER_BIN).sum(axis=1), 1e-300)
        edges_aa = grid.edges_aa[::_NODES_PER_BIN]
        whole = flux * in_series(line.absorbers, values).in_bins(edges_aa).astype(float)
        for spread_aa in np.geomspace(_BIN * centre_aa / 4, _WIDEST_AA, _SPREADS).tolist():
            taken = whole * np.diff(_below(edges_aa - centre_aa, sigma_aa, spread_aa))
            if np.all(taken <= light + 1e-9 * flux):
                break
        else:
            raise InputError(
                f"photons cannot be simulated at these values: {line.name} takes away more light "
                "than the components of its own shape and place have at its wavelength"
            )
        shares = np.clip(1 - taken / light, 0, 1).astype(np.float32)
        gaps.append(Gap(line.name, centre_aa, sigma_aa, names, Steps(edges_aa, shares), spread_aa))
    return gaps


def _grid_about(
    centre_aa: float, sigma_aa: float, band_aa: tuple[float, float]
) -> WavelengthGrid | None:
    """It fills whole bins inside the band, and the line lies in the middle of one."""
    bin_aa, reach_aa = (
        _BIN * centre_aa,
        GAUSSIAN_REACH * sigma_aa + _WIDEST_AA + _MARGIN * centre_aa,
    )
    lower, upper = np.clip(np.subtract(band_aa, centre_aa), -reach_aa, reach_aa) / bin_aa + 0.5
    first, end = math.ceil(lower), math.floor(upper)
    if end <= first:
        return None
    step_aa = bin_aa / _NODES_PER_BIN
    start_aa = centre_aa + (first - 0.5) * bin_aa + step_aa / 2
    return WavelengthGrid(start_aa, step_aa, (end - first) * _NODES_PER_BIN, is_sharp=True)


def _shape(component: Component, values: Values) -> object:
    """Equal for components whose light falls alike."""
    if not isinstance(component, ShapedComponent):
        return component.name
    parts = (component.shape, component.placement)
    numbers = tuple(parameter(values) for part in parts if part for parameter, _ in part.limits)
    if isinstance(shape := component.shape, Vprof):
        return component.cells.key, shape.key[:2], numbers
    return type(shape), component.cells.key, numbers


def _below(offsets_aa: Array, sigma_aa: float, spread_aa: float) -> Array:
    """The cumulative distribution of a Gaussian that is spread evenly over ± ``spread_aa``."""
    sigma_aa = max(sigma_aa, 1e-7)
    upper, lower = ((offsets_aa + side * spread_aa) / sigma_aa for side in (1, -1))
    integrals = [x * ndtr(x) + np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) for x in (upper, lower)]
    return np.where(lower > 8, 1, sigma_aa * (integrals[0] - integrals[1]) / (2 * spread_aa))
