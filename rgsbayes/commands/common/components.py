"""Each component's share of a prediction."""

from numpy.typing import NDArray

from rgsbayes.forward.emission import Emission
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.source.parameter import Values


def by_component(likelihood: JointLikelihood, values: Values) -> dict[str, dict[str, NDArray]]:
    """What each component gives in each data set's bins, without terms of the error budget."""
    source = likelihood.source
    alone = {each.name: Emission(source.of([each]), values) for each in source.components}
    return {
        # A model's `source` is never negative, as an absorption line by itself is.
        name: {
            component: (model.fold if model.smooth else model.source)(emission).astype(float)
            for component, emission in alone.items()
        }
        for name, model in likelihood.models.items()
    }
