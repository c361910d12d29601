"""A field reduced to its broadest few patterns, so that a search from the priors stays cheap."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rgsbayes.inference.likelihood import Expandable, Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import FreeParameter, Normal, ordinary
from rgsbayes.inference.search.restricted import Restricted

_PATTERNS = 8


class Coarse(Restricted):
    """A likelihood of the ordinary parameters and the patterns' sizes, which are scores too."""

    def __init__(self, whole: Expandable, patterns: np.ndarray | None = None) -> None:
        self._named = len(named := ordinary(whole.parameters))
        self.patterns = whole.field.broadest(_PATTERNS) if patterns is None else patterns
        sizes = (FreeParameter(f"pattern[{i}]", Normal(0, 1)) for i in range(len(self.patterns)))
        super().__init__(whole, (*named, *sizes))

    def lifted(self, vector: np.ndarray) -> np.ndarray:
        """The whole likelihood's values or scores, from these."""
        return np.append(vector[: self._named], vector[self._named :] @ self.patterns)


@dataclass(frozen=True, kw_only=True)
class CoarseWorkers(Workers[Coarse]):
    """The workers of a ``whole`` likelihood, lent to its coarse one."""

    whole: Workers[Likelihood]

    def map(self, task: Callable[[Coarse, Any], Any], items: Iterable[Any]) -> list[Any]:
        return self.whole.map(partial(_coarsely, task, self.held.patterns), items)


def _coarsely(
    task: Callable[[Coarse, Any], Any], patterns: np.ndarray, whole: Any, item: Any
) -> Any:
    return task(Coarse(whole, patterns), item)
