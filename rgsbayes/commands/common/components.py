"""Each component's share of a prediction."""

from numpy.typing import NDArray

from rgsbayes.forward.emission import Emission
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.source.parameter import Values


def by_component(likelihood: JointLikelihood, values: Values) -> dict[str, dict[str, NDArray]]:
    """What each component gives in each data set's bins, without terms of the error budget."""
    source = likelihood.source
    alone = {
        each.name: light_of(likelihood, Emission(source.of([each]), values))
        for each in source.components
    }
    return {name: {each: own[name] for each, own in alone.items()} for name in likelihood.models}


def light_of(likelihood: JointLikelihood, part: Emission) -> dict[str, NDArray]:
    """A part of the source in each data set's bins. That of an absorption line is negative."""
    return {
        name: (model.fold if model.smooth else model.source)(part).astype(float)
        for name, model in likelihood.models.items()
    }
