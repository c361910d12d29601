"""Lines of negative flux, as photons: they are taken from the components of the same shape."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from rgsbayes.errors import InputError
from rgsbayes.source.absorbers.base import Array, Steps
from rgsbayes.source.components.base import Component, ShapedComponent
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.shapes import Vprof

#: A line that is deeper than the light it takes from is spread over the least of these half-widths.
_SPREADS_AA = np.arange(0.001, 0.04, 0.001)


def gaps_for(
    components: Sequence[Component],
    values: Values,
    grid: WavelengthGrid,
    own_share: Callable[[Component], Array],
) -> Iterator[tuple[str, Steps]]:
    """Names of components, each with what a negative line leaves of it.

    ``own_share`` gives what passes a component's own absorbers on the grid.
    """
    left: dict[object, Array] = {}
    for line in components:
        if (deficit := line.deficit(values)) is None:
            continue
        (centre_aa, sigma_aa, flux), shape = deficit, _shape(line, values)
        donors = [each for each in components if _shape(each, values) == shape]
        donors = [each for each in donors if each.deficit(values) is None]
        if shape not in left:
            spectra = (each.spectra(values, grid).sum(axis=1) * own_share(each) for each in donors)
            left[shape] = np.maximum(sum(spectra, np.zeros(grid.size)), 1e-300)
        light, offsets_aa = left[shape], grid.edges_aa - centre_aa
        for spread_aa in _SPREADS_AA:
            taken = flux * own_share(line) * np.diff(_below(offsets_aa, sigma_aa, spread_aa))
            if np.all(taken <= light + 1e-9 * flux):
                break
        else:
            raise InputError(
                f"photons cannot be simulated at these values: {line.name} takes away more light "
                "than the components of its own shape and place have at its wavelength"
            )
        shares = np.clip(1 - taken / light, 0, 1)
        left[shape] = np.maximum(light * shares, 1e-300)
        yield from ((each.name, Steps(grid.edges_aa, shares.astype(np.float32))) for each in donors)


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
    sigma_aa = max(sigma_aa, 1e-6)
    upper, lower = ((offsets_aa + side * spread_aa) / sigma_aa for side in (1, -1))
    integrals = [x * ndtr(x) + np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) for x in (upper, lower)]
    return np.where(lower > 8, 1, sigma_aa * (integrals[0] - integrals[1]) / (2 * spread_aa))
