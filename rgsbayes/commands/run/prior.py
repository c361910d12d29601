"""The draws from the priors that a result stores beside its posterior."""

import numpy as np

from rgsbayes.config.run import Run
from rgsbayes.numerics import streams
from rgsbayes.numerics.random import generator

_DRAWS = 1000


def prior_draws(run: Run) -> np.ndarray:
    """[parameter, chain, draw]. They obey any constraints."""
    if run.constraints:
        random = generator("constrained prior")
        vectors = [run.constraints.draw(run.parameters, random) for _ in range(_DRAWS)]
        return np.transpose(vectors)[:, None]
    random = np.random.default_rng(streams.STORED_PRIOR)
    columns = [each.prior.from_unit(random.random(_DRAWS)) for each in run.parameters.free]
    return np.reshape(columns, (-1, 1, _DRAWS))
