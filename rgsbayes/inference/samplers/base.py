"""What every sampler offers."""

from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import FreeParameter
from rgsbayes.inference.search.starts import Search

#: Nested dicts and lists of numbers, text and arrays: all that a checkpoint can hold. Its keys are
#: a stored format, and so must keep their meaning.
State = dict[str, Any]
Parameters = tuple[FreeParameter, ...]


class Options(Protocol):
    """The run file's ``sampler`` section."""

    @property
    def seed(self) -> int: ...

    @property
    def live_points(self) -> int | None: ...

    @property
    def dynamic(self) -> bool: ...


class Sampler(Protocol):
    """A sampler's whole state. It holds no likelihood."""

    @classmethod
    def start(cls, parameters: Parameters, found: Search, options: Options) -> Self: ...

    @classmethod
    def from_state(cls, parameters: Parameters, state: State) -> Self:
        """The reverse of `state`."""

    @staticmethod
    def default_budget(size: int) -> int:
        """The evaluations after which a run with ``size`` parameters gives up."""

    @property
    def evaluations(self) -> int: ...

    def run(self, workers: Workers[Likelihood], budget: int, pause: Callable[[], None]) -> None:
        """Go on until converged, or until ``evaluations`` reaches ``budget``.

        ``pause`` is called often, at moments when the `state` would continue identically.
        """

    def progress(self) -> tuple[float, str]:
        """Roughly how many evaluations are left, and a line about the state."""

    def posterior(self) -> Posterior | None:
        """The draws so far, if there are any."""

    def walkers(self) -> list[np.ndarray]:
        """Each ensemble's present scores, if a changed likelihood could go on from them."""

    def state(self) -> State: ...
