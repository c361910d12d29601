"""Components that can change places, which gives a posterior a peak for each order of them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rgsbayes.inference.likelihood import Likelihood, walls_of
from rgsbayes.inference.priors import FreeParameter, ordinary
from rgsbayes.inference.space import from_scores, to_scores

Pair = tuple[str, str]


class _Exchanges:
    """Pairs of owners, such as ``hot`` of ``hot.kT``, exchange the values of the keys of both."""

    def __init__(self, parameters: tuple[FreeParameter, ...]) -> None:
        keys: dict[str, dict[str, int]] = defaultdict(dict)
        for index, parameter in enumerate(ordinary(parameters)):
            owner, _, key = parameter.name.partition(".")
            if key:
                keys[owner][key] = index
        self._bounds = np.transpose([parameter.prior.bounds for parameter in parameters])
        self.orders: dict[Pair, np.ndarray] = {}
        for one, other in combinations(keys, 2):
            for key in keys[one].keys() & keys[other].keys():
                order = self.orders.setdefault((one, other), np.arange(len(parameters)))
                order[[keys[one][key], keys[other][key]]] = keys[other][key], keys[one][key]

    def of(self, values: np.ndarray) -> Iterator[tuple[Pair, np.ndarray]]:
        """Those that change something, and that the priors allow."""
        lower, upper = self._bounds
        for pair, order in self.orders.items():
            vector = values[order]
            if (vector != values).any() and ((lower < vector) & (vector < upper)).all():
                yield pair, vector


def swapped(
    parameters: tuple[FreeParameter, ...], scores: np.ndarray
) -> Iterator[tuple[Pair, np.ndarray]]:
    """Each pair of owners, and the scores once they have changed places."""
    for pair, vector in _Exchanges(parameters).of(from_scores(parameters, scores)):
        yield pair, to_scores(parameters, vector)


def in_order(likelihood: Likelihood, scores: np.ndarray) -> np.ndarray:
    """These rows, with owners exchanged wherever that brings one from beyond a wall to within all.

    Constraints that put components in order would otherwise keep each from passing its neighbours.
    """
    parameters, ordered = likelihood.parameters, scores.copy()
    if not (exchanges := _Exchanges(parameters)).orders:
        return ordered

    def beyond(vector: np.ndarray) -> float:
        return float(np.maximum(walls_of(likelihood, vector), 0).sum())

    for row, start in zip(ordered, from_scores(parameters, scores), strict=True):
        distance, vector = beyond(start), start
        while distance > 0:
            tried = ((beyond(other), other) for _, other in exchanges.of(vector))
            if (nearer := next((each for each in tried if each[0] < distance), None)) is None:
                break
            distance, vector = nearer
        if distance == 0 and vector is not start:
            row[:] = to_scores(parameters, vector)
    return ordered
