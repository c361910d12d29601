"""A data set's prediction: its source, folded, and its background."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import DataSet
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
        self._backgrounds = [
            (name, counts.astype(np.float32)) for name, counts in data.backgrounds(tallying)
        ]

    def source(self, emission: Emission) -> NDArray[np.float32]:
        return np.maximum(self.fold(emission), _FAINTEST)

    def background(self, values: Values) -> NDArray[np.float32] | float:
        return sum((values[name] * counts for name, counts in self._backgrounds), 0.0)

    def expected(self, emission: Emission) -> NDArray[np.float32]:
        return self.source(emission) + self.background(emission.values)
