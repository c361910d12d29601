"""Independent starting points: each has its own optimiser run and its own random stream."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.search.modes import Mode, find_mode, nearest_mode
from rgsbayes.inference.space import log_posteriors
from rgsbayes.numerics import streams

ENSEMBLES = 4
NEGLIGIBLE = 7.0  # a mode this much lower, in ln posterior and in ln mass, holds under 0.1%
_RETRIES = 2
_DRAWS_A_WALKER = 8


@dataclass(frozen=True)
class Start:
    """A mode, and walkers that roughly follow the posterior around it (in scores)."""

    mode: Mode
    walkers: np.ndarray


@dataclass(frozen=True)
class Search:
    starts: tuple[Start, ...]
    evaluations: int
    notes: tuple[str, ...]

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Search":
        """The reverse of `dataclasses.asdict`."""
        starts = tuple(Start(Mode(**each["mode"]), each["walkers"]) for each in fields["starts"])
        return cls(starts, fields["evaluations"], tuple(fields["notes"]))

    @property
    def walkers(self) -> np.ndarray:
        return np.concatenate([start.walkers for start in self.starts])


def search(workers: Workers[Likelihood], seed: int, count: int = ENSEMBLES) -> Search:
    """Find ``count`` starts. One in a negligible mode searches again, or at last joins the best."""
    modes = workers.map(_find, [(seed, index, 0) for index in range(count)])
    evaluations = sum(mode.evaluations for mode in modes)
    notes = []
    for attempt in range(1, _RETRIES + 2):
        best = max(modes, key=lambda mode: mode.log_posterior)
        stuck = [index for index, mode in enumerate(modes) if _is_negligible(mode, best)]
        if attempt <= _RETRIES:
            others = workers.map(_find, [(seed, index, attempt) for index in stuck])
            outcome = "it searched again"
        else:
            others = [replace(best, evaluations=0)] * len(stuck)
            outcome = "it starts at the best mode instead, so R-hat is a weaker test"
        for index, other in zip(stuck, others, strict=True):
            gap = best.log_posterior - modes[index].log_posterior
            notes.append(f"Start {index} found a mode lower by {gap:.1f} in ln L; {outcome}.")
            modes[index] = other
            evaluations += other.evaluations
    starts = workers.map(_scatter, [(seed, index, mode) for index, mode in enumerate(modes)])
    evaluations += _DRAWS_A_WALKER * sum(len(start.walkers) for start in starts)
    return Search(tuple(starts), evaluations, tuple(notes))


def search_from(workers: Workers[Likelihood], ensembles: list[np.ndarray]) -> Search:
    """Starts at these walkers, each ensemble with the mode that is nearest to its middle."""
    modes = workers.map(nearest_mode, [np.median(walkers, axis=0) for walkers in ensembles])
    starts = tuple(map(Start, modes, ensembles))
    return Search(starts, sum(mode.evaluations for mode in modes), ())


def search_near(workers: Workers[Likelihood], seed: int, peaks: list[np.ndarray]) -> Search:
    """Starts at the modes that are nearest to these scores, the peaks of a simpler likelihood."""
    modes = workers.map(nearest_mode, peaks)
    starts = workers.map(_scatter, [(seed, index, mode) for index, mode in enumerate(modes)])
    scattered = _DRAWS_A_WALKER * sum(len(start.walkers) for start in starts)
    return Search(tuple(starts), scattered + sum(mode.evaluations for mode in modes), ())


def _is_negligible(mode: Mode, best: Mode) -> bool:
    gaps = best.log_posterior - mode.log_posterior, best.log_mass - mode.log_mass
    return min(gaps) > NEGLIGIBLE


def _find(likelihood: Likelihood, key: tuple[int, int, int]) -> Mode:
    seed, index, attempt = key
    return find_mode(likelihood, np.random.default_rng([seed, index, streams.MODE_SEARCH, attempt]))


def _scatter(likelihood: Likelihood, job: tuple[int, int, Mode]) -> Start:
    """Importance resampling of Laplace's approximation, without replacement (Gumbel's top k)."""
    seed, index, mode = job
    generator = np.random.default_rng([seed, index, streams.WALKERS])
    count = max(16, 2 * mode.scores.size + 2)
    proposal = Proposal.around(mode.scores, mode.covariance)
    draws = proposal.draw(generator, _DRAWS_A_WALKER * count)
    log_weights = log_posteriors(likelihood, draws) - proposal.log_density(draws)
    if np.isfinite(log_weights).sum() < count:
        raise InputError("the likelihood is zero almost everywhere around the best fit")
    order = np.argsort(-(log_weights + generator.gumbel(size=len(draws))))
    return Start(mode, draws[order[:count]])
