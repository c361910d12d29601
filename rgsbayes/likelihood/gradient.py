"""The gradient of ln L, from its slope in each bin and the transposed folds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.model import DataModel
from rgsbayes.forward.emission import Emission
from rgsbayes.source.components.free_form import FreeForm, free_forms
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Values

#: The source and the background in each data set's bins.
Parts = tuple[dict[str, NDArray], dict[str, NDArray]]
#: Derivatives [node, cell] by the spectra of each gas, on each grid that a fold asks for.
BySpectra = dict[tuple[FreeForm, WavelengthGrid], NDArray]


class Slopes(NamedTuple):
    """ln L, and its derivatives by the ``parts`` that the models give at the values ``seen``."""

    height: float
    seen: Values
    parts: Parts
    by_parts: Parts


class Pullback:
    """Carries the slopes back from the bins to the absorbed spectra of free-form gas."""

    def __init__(self, models: Mapping[str, DataModel], emission: Emission, slopes: Slopes) -> None:
        self._emission, self._slopes = emission, slopes
        self._gases = free_forms(emission.source.components)
        self._by_spectra: BySpectra = {}
        for gas in self._gases:
            for name, model in models.items():
                weights = slopes.by_parts[0][name].astype(np.float32, copy=False)
                for grid, own in model.fold.transposed(emission, gas, weights):
                    earlier = self._by_spectra.get((gas, grid))
                    self._by_spectra[gas, grid] = own if earlier is None else earlier + own
        source, seen = emission.source, slopes.seen
        others = [each for each in source.components if each not in self._gases]
        self._of_others = {name for each in others for name in each.parameter_names}
        self._of_others.update(source.absorber_parameters if others else ())
        self._of_data = tuple(f"{name}." for name in (*models, "systematics"))
        absorbers = (*source.absorbers, *(each for gas in self._gases for each in gas.absorbers))
        self._of_absorbers = {parameter.name for each in absorbers for parameter, _ in each.limits}
        self._norms = {gas: gas.emission_measure(seen) for gas in self._gases}
        self._by_light = self._dimmed(seen)
        self._by_logarithms = self._pulled(self._by_light, seen)

    def by_latents(self) -> NDArray[np.float64]:
        pairs = zip(self._gases, self._by_logarithms, strict=True)
        return np.concatenate([by.ravel() @ gas.prior.factor for gas, by in pairs])

    def change(self, moved: Values, nominal: Callable[[Values], Parts]) -> float:
        """Of ln L, to first order in the model, if these values of ordinary parameters are taken.

        What only changes the gas's spectra needs no fold.
        """
        values = {**self._slopes.seen, **moved}
        if any(name in self._of_others or name.startswith(self._of_data) for name in moved):
            kinds = zip(nominal(values), *self._slopes[2:], strict=True)
            return sum(float((new[k] - old[k]) @ by[k]) for new, old, by in kinds for k in new)
        by_light = self._by_light if self._of_absorbers.isdisjoint(moved) else self._dimmed(values)
        pairs = zip(self._pulled(by_light, values), self._by_logarithms, strict=True)
        return sum(float(np.sum(new - old)) for new, old in pairs)

    def _dimmed(self, values: Values) -> BySpectra:
        """The derivatives by the spectra before they are absorbed."""
        absorb = self._emission.source.absorb
        return {key: absorb(key[0], by, values, key[1]) for key, by in self._by_spectra.items()}

    def _pulled(self, by_light: BySpectra, values: Values) -> list[NDArray[np.float64]]:
        """The derivatives by each gas's ln emission measures. They sum to that by its level."""
        return [
            norms
            * sum(
                gas.transposed(values, grid, by) for (of, grid), by in by_light.items() if of is gas
            )
            for gas, norms in self._norms.items()
        ]
