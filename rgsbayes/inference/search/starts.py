"""Every peak of a posterior that independent searches meet, and a few draws about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import softmax

from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Expandable, Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import has_latents, ordinary
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.search.coarse import Coarse, CoarseWorkers
from rgsbayes.inference.search.modes import SAME_PEAK, Mode, bumps_along, find_modes, nearest_mode
from rgsbayes.inference.search.swaps import swapped
from rgsbayes.inference.space import from_scores, log_likelihoods, log_posteriors
from rgsbayes.notes import warning
from rgsbayes.numerics import streams
from rgsbayes.statistics.weights import without_replacement

NEGLIGIBLE = 7.0  # a mode this much lower, in ln posterior and in ln mass, holds under 0.1%
_SEARCHES_AT_ONCE, _MOST_SEARCHES = 4, 12
#: Only so many are sampled. A warning tells if the others hold more than this share of the mass.
_MOST_PEAKS, _MOST_LEFT_OUT = 32, 0.02
#: A scan holds the other parameters fixed, so a bump this far down may still lead to a rival.
_DEEPEST_BUMP, _MOST_BUMPS, _MOST_RESCANS = 25.0, 20, 3
#: So may each scan's highest bumps, at any depth: two lines may be sharing what one would fit.
_DEEP_BUMPS_A_SCAN = 2
_SWAPS_A_PEAK, _PEAKS_TO_SWAP = 6, 12
#: Components are interchangeable if exchanging them changes ln L by less than this.
_SYMMETRIC = 1.0
_WALKERS, _DRAWS_A_WALKER = 64, 5


@dataclass(frozen=True)
class Search:
    """Distinct peaks, highest first, and ``walkers`` that roughly follow the posterior (scores)."""

    peaks: tuple[Mode, ...]
    walkers: np.ndarray
    evaluations: int
    notes: tuple[str, ...]

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Search":
        """The reverse of `dataclasses.asdict`."""
        peaks = tuple(Mode(**each) for each in fields["peaks"])
        return cls(peaks, fields["walkers"], fields["evaluations"], tuple(fields["notes"]))


def search(workers: Workers[Likelihood], seed: int) -> Search:
    """From the priors alone."""
    return _with_walkers(workers, seed, *find_peaks(workers, seed))


def search_near(workers: Workers[Likelihood], seed: int, places: Sequence[np.ndarray]) -> Search:
    """From these scores, such as the peaks of a simpler likelihood."""
    modes = workers.map(nearest_mode, places)
    spent = sum(mode.evaluations for mode in modes)
    peaks = _distinct(modes, len(ordinary(workers.held.parameters)))
    return _with_walkers(workers, seed, peaks, spent, [])


def find_peaks(workers: Workers[Likelihood], seed: int) -> tuple[list[Mode], int, list[str]]:
    """The peaks that matter, highest first; the evaluations that it took; and notes."""
    if has_latents(workers.held.parameters):
        return _peaks_with_field(workers, seed)
    found: list[list[Mode]] = []
    while len(found) < _MOST_SEARCHES:
        found += workers.map(_find, [(seed, len(found) + i) for i in range(_SEARCHES_AT_ONCE)])
        *_, second, first = sorted(modes[0].log_posterior for modes in found)
        if is_confirmed := second > first - 4 * SAME_PEAK:
            break
    follower = _Follower(workers, [mode for modes in found for mode in modes])
    follower.follow_bumps()
    notes = follower.follow_swaps()
    if not is_confirmed:
        notes.append(
            warning(
                f"Only one of {len(found)} searches reached the highest peak, so a higher one may "
                "have been missed. Try another sampler.seed, or narrower priors."
            )
        )
    peaks = follower.peaks
    if (left_out := mass_shares(peaks)[_MOST_PEAKS:].sum()) > _MOST_LEFT_OUT:
        notes.append(
            warning(
                f"The search met {len(peaks)} peaks, and keeps only {_MOST_PEAKS}. The others hold "
                f"about {left_out:.0%} of the posterior or more, so the modes' weights may be "
                "wrong, and ln Z too low. Add constraints to the model, or narrow the priors."
            )
        )
    return peaks[:_MOST_PEAKS], follower.evaluations, notes


def _peaks_with_field(workers: Workers[Likelihood], seed: int) -> tuple[list[Mode], int, list[str]]:
    """Those of the field's broadest patterns lead the way."""
    coarse = Coarse(cast(Expandable, workers.held))
    lent = CoarseWorkers(coarse, workers.count, whole=workers)
    found = [mode for own in lent.map(_find, [(seed, 0), (seed, 1)]) for mode in own]
    spent, count = sum(each.evaluations for each in found), len(ordinary(workers.held.parameters))
    starts = [coarse.lifted(each.scores) for each in _distinct(found, count)[:_SEARCHES_AT_ONCE]]
    follower = _Follower(workers, workers.map(nearest_mode, starts))
    follower.follow_bumps()
    notes = follower.follow_swaps()
    return follower.peaks, spent + follower.evaluations, notes


def mass_shares(peaks: Sequence[Mode]) -> np.ndarray:
    """By Laplace's approximation."""
    return softmax([peak.log_mass for peak in peaks])


def around_all(peaks: Sequence[Mode]) -> Proposal:
    """Small peaks get more than their share, since that is only a guess."""
    each = (Proposal.around(peak.scores, peak.covariance) for peak in peaks)
    return Proposal.blend(zip(np.sqrt(mass_shares(peaks)) + 1e-3, each, strict=True))


class _Follower:
    """Descends from places at which the peaks so far suggest others."""

    def __init__(self, workers: Workers[Likelihood], modes: list[Mode]) -> None:
        self._workers, self._named = workers, len(ordinary(workers.held.parameters))
        self.peaks = _distinct(modes, self._named)
        self.evaluations = sum(mode.evaluations for mode in modes)

    def follow_bumps(self) -> None:
        """A line, say, can lie in many places while all else stays the same."""
        for _ in range(_MOST_RESCANS):
            best = self.peaks[0]
            scans = self._workers.map(bumps_along, [(best, i) for i in range(self._named)])
            if not scans:
                return
            places, heights, costs = zip(*scans, strict=True)
            self.evaluations += sum(costs)
            depths = best.log_posterior - np.concatenate(heights)
            ranks = np.concatenate([np.argsort(np.argsort(-own)) for own in heights])
            order = np.argsort(depths, kind="stable")
            is_followed = (depths < _DEEPEST_BUMP) | (ranks < _DEEP_BUMPS_A_SCAN)
            self._descend(np.vstack(places)[order[is_followed[order]]], _MOST_BUMPS)
            if best.holds(self.peaks[0].scores):
                return

    def follow_swaps(self) -> list[str]:
        """Try the exchanges of each peak in turn, and name the components that are alike."""
        likelihood, alike = self._workers.held, dict[tuple[str, str], None]()
        parameters, done = likelihood.parameters, list[Mode]()
        while len(done) < _PEAKS_TO_SWAP:
            left = (peak for peak in self.peaks if not any(d.holds(peak.scores) for d in done))
            if (peak := next(left, None)) is None:
                break
            done.append(peak)
            swaps = {
                pair: at for pair, at in swapped(parameters, peak.scores) if not peak.holds(at)
            }
            if not swaps:
                continue
            places = np.array([peak.scores, *swaps.values()])
            here, *there = log_likelihoods(likelihood, from_scores(parameters, places))
            self.evaluations += len(places)
            changes = np.array(there) - here
            alike |= {
                pair: None for pair, by in zip(swaps, changes, strict=True) if abs(by) < _SYMMETRIC
            }
            self._descend(places[1:][np.argsort(-changes, kind="stable")], _SWAPS_A_PEAK)
        return [
            f"{one} and {other} can change places, so each takes the values of both. To tell them "
            f"apart, add to the model's 'constraints' one such as {one}.KEY < {other}.KEY."
            for one, other in alike
        ]

    def _descend(self, places: np.ndarray, most: int) -> None:
        new = [at for at in places if not any(peak.holds(at) for peak in self.peaks)]
        modes = self._workers.map(nearest_mode, new[:most])
        self.evaluations += sum(mode.evaluations for mode in modes)
        self.peaks = _distinct([*self.peaks, *modes], self._named)


def _distinct(modes: Sequence[Mode], named: int) -> list[Mode]:
    """Highest first, without those that are negligible or repeat the first ``named`` scores.

    A field has many slight peaks of its own, among which trajectories pass freely.
    """
    peaks: list[Mode] = []
    heaviest = max(mode.log_mass for mode in modes)
    for mode in sorted(modes, key=lambda mode: -mode.log_posterior):
        lower = peaks[0].log_posterior - mode.log_posterior if peaks else 0
        matters = min(lower, heaviest - mode.log_mass) < NEGLIGIBLE
        if matters and not any(peak.holds(mode.scores, named) for peak in peaks):
            peaks.append(mode)
    return peaks


def _find(likelihood: Likelihood, key: tuple[int, int]) -> list[Mode]:
    return find_modes(likelihood, np.random.default_rng([*key, streams.MODE_SEARCH]))


def _with_walkers(
    workers: Workers[Likelihood], seed: int, peaks: list[Mode], spent: int, notes: list[str]
) -> Search:
    """Importance resampling of Laplace's approximation."""
    if has_latents(workers.held.parameters):  # Its ridge bends too soon for that to tell anything.
        return Search(tuple(peaks), peaks[0].scores[None], spent, tuple(notes))
    generator, proposal = np.random.default_rng([seed, streams.WALKERS]), around_all(peaks)
    draws = proposal.draw(generator, _DRAWS_A_WALKER * _WALKERS)
    log_weights = workers.by_rows(log_posteriors, draws) - proposal.log_density(draws)
    if np.isfinite(log_weights).sum() < _WALKERS:
        raise InputError("the likelihood is zero almost everywhere around the best fit")
    walkers = draws[without_replacement(log_weights, _WALKERS, generator)]
    return Search(tuple(peaks), walkers, spent + len(draws), tuple(notes))
