"""The scales on which a likelihood is taken to be Gaussian."""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.inference.priors import FreeParameter, LogNormal, LogUniform
from rgsbayes.inference.space import from_scores


class Scales:
    """Offsets from one point, in widths of the priors: of the logarithm, if the prior is of that.

    Unlike scores, they do not stretch without end at a prior's limit.
    """

    def __init__(self, parameters: tuple[FreeParameter, ...], vector: NDArray) -> None:
        self.parameters = parameters
        self._is_log = np.array([isinstance(p.prior, LogUniform | LogNormal) for p in parameters])
        self._bounds = np.transpose([each.prior.bounds for each in parameters])
        below, above = (from_scores(parameters, np.full(len(vector), side)) for side in (-1, 1))
        self._centre = self._own(vector)
        self._width = (self._own(above) - self._own(below)) / 2
        self.lower, self.upper = (self._own(self._bounds) - self._centre) / self._width

    def values(self, offsets: NDArray) -> NDArray:
        """Parameters run along the last axis."""
        own = self._centre + self._width * offsets
        return np.clip(np.exp(own, out=own, where=self._is_log), *self._bounds)

    def log_prior(self, offsets: NDArray) -> NDArray:
        """The density of each offset, up to a constant."""
        values = self.values(offsets)
        columns = [p.prior.log_density(values[..., i]) for i, p in enumerate(self.parameters)]
        return np.stack(columns, axis=-1) + np.where(self._is_log, self._own(values), 0)

    def _own(self, values: NDArray) -> NDArray:
        return np.log(values, out=np.array(values, float), where=self._is_log)
