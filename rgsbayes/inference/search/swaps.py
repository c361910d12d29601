"""Components that can change places, which gives a posterior a peak for each order of them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rgsbayes.inference.priors import FreeParameter, ordinary
from rgsbayes.inference.space import from_scores, to_scores


def swapped(
    parameters: tuple[FreeParameter, ...], scores: np.ndarray
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    """Each pair of owners, such as ``hot`` of ``hot.kT``, and the scores once they have exchanged
    the values of the keys that both have, if their priors allow that."""
    keys: dict[str, dict[str, int]] = defaultdict(dict)
    for index, parameter in enumerate(ordinary(parameters)):
        owner, _, key = parameter.name.partition(".")
        if key:
            keys[owner][key] = index
    values = from_scores(parameters, scores)
    lower, upper = np.transpose([parameter.prior.bounds for parameter in parameters])
    for one, other in combinations(keys, 2):
        vector = values.copy()
        for key in keys[one].keys() & keys[other].keys():
            pair = [keys[one][key], keys[other][key]]
            vector[pair] = values[pair[::-1]]
        if (vector != values).any() and ((lower < vector) & (vector < upper)).all():
            yield (one, other), to_scores(parameters, vector)
