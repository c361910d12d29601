"""The gradient of ln L, from its slope in each bin and the transposed folds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.model import DataModel
from rgsbayes.forward.emission import Emission
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.components.free_form import FreeForm, free_forms
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.placement import Placement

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
    #: By the share of each exact term that the fold has taken.
    by_along: NDArray = np.zeros(0)


class Stages:
    """Where in a source's models each parameter acts."""

    def __init__(self, source: SourceModel, models: Mapping[str, DataModel]) -> None:
        self.gases = free_forms(source.components)
        self.levels = {name for model in models.values() for name in model.levels}
        others = [each for each in source.components if each not in self.gases]
        self._of_others = {name for each in others for name in each.parameter_names}
        self._of_others.update(source.absorber_parameters if others else ())
        self._of_data = tuple(f"{name}." for name in (*models, "systematics"))
        parts: list[Absorber | Placement] = [*source.absorbers]
        parts += [each for gas in self.gases for each in (*gas.absorbers, gas.placement) if each]
        self.beyond_plasma = {parameter.name for each in parts for parameter, _ in each.limits}

    def needs_fold(self, name: str) -> bool:
        """Whether it acts on other components, or on the data sets' own side of the folds."""
        return name in self._of_others or name.startswith(self._of_data)


class Pullback:
    """Carries the slopes back from the bins to the absorbed spectra of free-form gas."""

    def __init__(
        self, models: Mapping[str, DataModel], stages: Stages, emission: Emission, slopes: Slopes
    ) -> None:
        self._models, self._stages, self._emission, self._slopes = models, stages, emission, slopes
        self._by_spectra: BySpectra = {}
        for gas in stages.gases:
            for name, model in models.items():
                weights = slopes.by_parts[0][name].astype(np.float32, copy=False)
                for grid, own in model.fold.transposed(emission, gas, weights):
                    earlier = self._by_spectra.get((gas, grid))
                    self._by_spectra[gas, grid] = own if earlier is None else earlier + own
        source, seen = emission.source, slopes.seen
        by_norms: dict[FreeForm, NDArray] = dict.fromkeys(stages.gases, np.zeros(()))
        #: The spectra of each gas at unit norm, and the derivatives by them.
        self._by_plasma: dict[tuple[FreeForm, WavelengthGrid], tuple[NDArray, NDArray]] = {}
        for (gas, grid), weights in self._by_spectra.items():
            dimmed = source.absorb(gas, weights, seen, grid)
            by_norms[gas] = by_norms[gas] + gas.transposed(seen, grid, dimmed)
            self._by_plasma[gas, grid] = (
                gas.unit_spectra(seen, grid),
                dimmed @ gas.cell_norms(seen).T,
            )
        self.by_latents = np.concatenate(
            [
                (gas.emission_measure(seen) * by).ravel() @ gas.prior.factor
                for gas, by in by_norms.items()
            ]
        )

    def change(self, moved: Values, nominal: Callable[[Values], Parts]) -> float:
        """Of ln L, to first order in the model, if these values of ordinary parameters are taken.

        The difference is taken at the first stage that they all lie before, which saves the rest.
        """
        values = {**self._slopes.seen, **moved}
        if moved.keys() <= self._stages.levels:
            seen, by = self._slopes.seen, self._slopes.by_parts[1]
            pairs = [
                ((moved[name] - seen[name]) * shape, by[data])
                for data, model in self._models.items()
                for name, shape in model.levels.items()
                if name in moved
            ]
        elif any(map(self._stages.needs_fold, moved)):
            kinds = zip(nominal(values), self._slopes.parts, self._slopes.by_parts, strict=True)
            pairs = [(new[k] - old[k], by[k]) for new, old, by in kinds for k in new]
        elif self._stages.beyond_plasma.isdisjoint(moved):
            pairs = [
                (gas.unit_spectra(values, grid) - old, by)
                for (gas, grid), (old, by) in self._by_plasma.items()
            ]
        else:
            there = Emission(self._emission.source, values)
            pairs = [
                (there.absorbed(*key) - self._emission.absorbed(*key), by)
                for key, by in self._by_spectra.items()
            ]
        return sum(float(np.vdot(*pair)) for pair in pairs)
