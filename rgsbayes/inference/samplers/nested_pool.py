"""Our workers, as dynesty expects them."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.samplers.nested_guide import Guide
from rgsbayes.inference.space import from_scores, from_unit, log_likelihoods

# dynesty pickles its likelihood into every task and checkpoint, so it gets only a function
# that looks up the one which the worker already holds.
_held: ContextVar[tuple[Likelihood, Guide | None]] = ContextVar("likelihood")


def held_log_likelihood(unit: np.ndarray) -> float:
    likelihood, guide = _held.get()
    if guide is None:
        return float(log_likelihoods(likelihood, from_unit(likelihood.parameters, unit)[None])[0])
    scores = guide.scores(unit[None])
    if not np.isfinite(scores).all():
        return -np.inf
    height = log_likelihoods(likelihood, from_scores(likelihood.parameters, scores))
    return float((height + guide.log_ratio(scores))[0])


def _call_all(
    likelihood: Likelihood, job: tuple[Guide | None, Callable[[Any], Any], list[Any]]
) -> list[Any]:
    guide, function, items = job
    token = _held.set((likelihood, guide))
    try:
        return [function(item) for item in items]
    finally:
        _held.reset(token)


class Pool:
    """Each worker takes an equal share of the points."""

    def __init__(self, workers: Workers[Likelihood], guide: Guide | None) -> None:
        self.workers, self.guide = workers, guide

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        items = list(items)
        share = max(1, -(-len(items) // self.workers.count))
        jobs = [
            (self.guide, function, items[first : first + share])
            for first in range(0, len(items), share)
        ]
        return [outcome for batch in self.workers.map(_call_all, jobs) for outcome in batch]
