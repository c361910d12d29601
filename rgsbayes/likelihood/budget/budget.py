"""Makes a run's terms at any fit."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.terms import Acts, Drawn, Fitted, Name, Term, Unknowns
from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.likelihood.budget.atomic import atomic_variants, with_wrong_atomic_data
from rgsbayes.likelihood.budget.terms import Terms
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

OUTER_GAS = Name("outer_gas", "gas beyond the extent")


class Budget:
    """Holds the small tallies that the terms need besides those of the likelihood."""

    def __init__(
        self, data: Mapping[str, DataSet], example: Emission, tallying: Tallying, unknowns: Unknowns
    ) -> None:
        self.sizes = unknowns.sizes
        self._makers = {
            name: each.term_maker(example, tallying, unknowns) for name, each in data.items()
        }
        #: The terms that the folds can take exactly, with what one σ adds to each of their values.
        self.exact: dict[Name, dict[str, float]] = {}
        for each in data.values():
            for name, steps in each.exact_terms(unknowns).items():
                self.exact.setdefault(name, {}).update(steps)
        bands = (each.wavelengths_aa() for each in data.values())
        self._bands_aa = sorted({(float(each.min()), float(each.max())) for each in bands})
        self._outskirts = _outskirts(example.source, 1.0)
        self._outer_folds: dict[str, Callable[[Emission], NDArray]] = {}
        if self._outskirts.components:
            outer = Emission(self._outskirts, example.values)
            self._outer_folds = {name: each.fold(outer, tallying) for name, each in data.items()}

    def terms(self, likelihood: JointLikelihood, values: Values) -> Terms:
        bins, emission = likelihood.bins, Emission(likelihood.source, values)
        sources, backgrounds = likelihood.nominal(values)
        variants = [
            (name, size, Emission(part, values))
            for name, size, part in atomic_variants(
                likelihood.source, values, self._bands_aa, self.sizes.atomic
            )
        ]
        outer = None
        with suppress(InputError):  # The verdict on the extent says so.
            outer = self.outer_light(values) if self.sizes.outer_gas.share else None

        def of(data_name: str) -> Iterator[Term]:
            source, background = sources[data_name], backgrounds[data_name]
            every, fold = np.arange(len(source)), likelihood.models[data_name].fold
            yield from self._makers[data_name](
                Fitted(emission, source, background, source + background, fold)
            )
            for name, size, part in variants:
                yield Term(name, Acts.ADDED_TO_SOURCE, every, size * fold(part))
            if outer:
                light = self.sizes.outer_gas.share * outer[data_name]
                yield Term(OUTER_GAS, Acts.ADDED_TO_SOURCE, every, light)

        terms = {name: of(name) for name in self._makers}
        return Terms(terms, bins, bins.joined(sources), bins.joined(backgrounds), list(self.exact))

    def outer_light(self, values: Values) -> dict[str, NDArray]:
        """What each data set would see of gas beyond the extents; empty if none ends in view.

        Raises an `InputError` if a profile cannot be continued so far.
        """
        emission = Emission(self._outskirts, values)
        return {name: fold(emission) for name, fold in self._outer_folds.items()}


def wrong_source(source: SourceModel, values: Values, errors: Drawn) -> SourceModel:
    """With other atomic data, and gas beyond its extent: which can only add light."""
    share = errors.sizes.outer_gas.share * abs(errors(OUTER_GAS))
    whole = source.of((*source.components, *_outskirts(source, share).components))
    return with_wrong_atomic_data(whole if share else source, values, errors)


def _outskirts(source: SourceModel, share: float) -> SourceModel:
    return source.of(outer for each in source.components if (outer := each.outskirts(share)))
