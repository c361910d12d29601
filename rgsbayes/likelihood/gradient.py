"""The gradient of ln L, from its slope in each bin and the transposed folds."""

from collections.abc import Callable, Mapping, Sequence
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
        self._by_spectra: dict[tuple[FreeForm, WavelengthGrid], NDArray] = {}
        for gas in self._gases:
            for name, model in models.items():
                weights = slopes.by_parts[0][name].astype(np.float32, copy=False)
                for grid, own in model.fold.transposed(emission, gas, weights):
                    earlier = self._by_spectra.get((gas, grid))
                    self._by_spectra[gas, grid] = own if earlier is None else earlier + own
        source = emission.source
        others = [each for each in source.components if each not in self._gases]
        self._of_others = {name for each in others for name in each.parameter_names}
        self._of_others.update(source.absorber_parameters if others else ())
        self._of_data = tuple(f"{name}." for name in (*models, "systematics"))

    def by_latents(self) -> NDArray[np.float64]:
        source, values = self._emission.source, self._emission.values
        by_norms: dict[FreeForm, NDArray] = dict.fromkeys(self._gases, np.zeros(()))
        for (gas, grid), weights in self._by_spectra.items():
            dimmed = source.absorb(gas, weights, values, grid)
            by_norms[gas] = by_norms[gas] + gas.transposed(values, grid, dimmed)
        by_logarithms = {gas: gas.emission_measure(values) * by for gas, by in by_norms.items()}
        return np.concatenate([by.ravel() @ gas.prior.factor for gas, by in by_logarithms.items()])

    def changes(self, moved: Sequence[Values], nominal: Callable[[Values], Parts]) -> list[float]:
        """Of ln L, to first order in the model, if some values of ordinary parameters move.

        What only changes the gas's spectra needs no fold.
        """
        seen, source = self._slopes.seen, self._emission.source
        spectra = {key: self._emission.absorbed(*key) for key in self._by_spectra}
        weights = {key: np.ascontiguousarray(each) for key, each in self._by_spectra.items()}

        def change(values: Values) -> float:
            if any(name in self._of_others or name.startswith(self._of_data) for name in values):
                kinds = zip(nominal({**seen, **values}), *self._slopes[2:], strict=True)
                return sum((new[k] - old[k]) @ by[k] for new, old, by in kinds for k in new)
            emission = Emission(source, {**seen, **values})
            return sum(
                np.vdot(emission.absorbed(*key) - before, weights[key])
                for key, before in spectra.items()
            )

        return [float(change(values)) for values in moved]
