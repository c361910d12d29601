"""A data set's prediction: its source, folded, and its background."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import BackgroundShape, DataSet, background_counts
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.source.parameter import Values

#: Where a model has no light, rounding leaves values of either sign. They count as this.
_FAINTEST = np.float32(1e-12)


class DataModel:
    """A data set's smooth prediction, from one set of fixed photons."""

    smooth = True

    def __init__(self, data: DataSet, example: Emission, tallying: Tallying) -> None:
        self.statistic = data.statistic
        #: The source's share, linear in its light.
        self.fold = data.fold(example, tallying)
        self._backgrounds: Sequence[tuple[str, BackgroundShape]] = [
            (name, shape if callable(shape) else shape.astype(np.float32))
            for name, shape in data.backgrounds(tallying)
        ]
        # NumPy vectorises a maximum only if both sides are arrays.
        self._faintest = np.full(len(self.statistic.observed), _FAINTEST)

    @property
    def levels(self) -> dict[str, NDArray]:
        """What each level of a background with a fixed shape adds at value 1."""
        return {name: shape for name, shape in self._backgrounds if not callable(shape)}

    def source(self, emission: Emission) -> NDArray[np.float32]:
        return np.maximum(self.fold(emission), self._faintest)

    def background(self, values: Values) -> NDArray[np.float32] | float:
        return background_counts(self._backgrounds, values)

    def expected(self, emission: Emission) -> NDArray[np.float32]:
        counts = self.source(emission)
        counts += self.background(emission.values)
        return counts
