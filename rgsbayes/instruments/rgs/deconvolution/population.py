"""A population of sky photons of equal flux, and the replacement of its members one at a time.

The statistic is the paper's two-sample χ² = Σ (n − μ)² / (μ + s n), for data n and simulated
counts μ, where s is what one simulated event counts for. Its denominator is held during a
step, since minimising over it too would overestimate faint fluxes.

Two rules make the photons learn about the sky and not about their luck in the instrument.
A trial uses fresh draws, the same for the member and for its rival, and a winner's recorded
fate is drawn afresh again. And the chance of acceptance is proportional to the fall in χ², so
that the noise of a trial cancels between a move and its reverse. As rivals are neighbours of
other members, the population's density then follows Richardson's and Lucy's iteration on average.
"""

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.deconvolution.counts import Counts
from rgsbayes.instruments.rgs.deconvolution.fates import Detectors, Fates
from rgsbayes.instruments.rgs.deconvolution.sky import Geometry, Photons, Sky
from rgsbayes.numerics.compiled import compiled, inlined

#: Photons are traced together before their trials, and the winners together after them.
_LARGEST_BATCH, _FEWEST_BATCHES = 4096, 8
#: A fall in χ² of this many times the typical change is always accepted.
_CERTAIN = 2.0
_LEVEL_ITERATIONS = 20


class Population:
    """Photons, their recorded fates, and the sum of those in each row of the data.

    The background stays at its highest levels for the first ``held_sweeps``, and is then fitted.
    Otherwise the outskirts of a flat start would take its place, and be slow to give it back.
    """

    def __init__(
        self,
        photons: Photons,
        sky: Sky,
        assumed: Geometry,
        instrument: Detectors,
        counts: Counts,
        generator: np.random.Generator,
        held_sweeps: int = 0,
    ) -> None:
        self.photons, self._sky, self._assumed = photons.copy(), sky, assumed
        self._instrument, self._counts, self._generator = instrument, counts, generator
        size = photons.shape[1]
        self._batches = np.array_split(np.arange(size), _FEWEST_BATCHES + size // _LARGEST_BATCH)
        shape = (size, instrument.draws)
        self.fates = Fates(np.zeros(shape, np.uint32), np.zeros(shape, np.float32))
        #: Counts in each row if every photon carried 1 photon cm⁻² s⁻¹.
        self.simulated = np.zeros(len(counts.observed))
        for members in self._batches:
            self._record(members)
        #: What each photon carries, in photons cm⁻² s⁻¹.
        self.flux = np.abs(counts.observed).sum() / self.simulated.sum()
        self.levels, self._held_sweeps = counts.highest_levels(), held_sweeps
        self._fit_levels()

    @property
    def background(self) -> NDArray[np.float64]:
        return self._counts.background * self.levels[self._counts.group]

    @property
    def expected(self) -> NDArray[np.float64]:
        return self.flux * np.maximum(self.simulated, 0) + self.background

    def sweep(self, blur_aa: float) -> None:
        """Give every member one trial, which sees the residuals through a Gaussian blur."""
        generator, size = self._generator, self.photons.shape[1]
        statistic = (self._counts.observed, self.background, self.flux, self.event_weight)
        for members in self._batches:
            parents = self.photons[:, generator.integers(size, size=len(members))]
            rivals = self._sky.propose(parents, self._assumed, blur_aa, generator)
            pairs = [self.photons[:, members], rivals]
            old, new = self._instrument.trace(pairs, self._assumed == "round", generator, blur_aa)
            chances = generator.random(len(members))
            won = _hold_trials(members, old, new, chances, self.fates, self.simulated, statistic)
            self.photons[:, members[won]] = rivals[:, won]
            self._record(members[won])
        self._held_sweeps -= 1
        self._fit_levels()

    def _record(self, members: NDArray) -> None:
        spin = self._assumed == "round"
        (fresh,) = self._instrument.trace([self.photons[:, members]], spin, self._generator)
        _replace_fates(members, fresh, self.fates, self.simulated)

    def _fit_levels(self) -> None:
        """Fit the photons' flux and the background levels by multiplicative updates."""
        counts, simulated = self._counts, np.maximum(self.simulated, 0)
        weights, groups = self.fates.counts[:: len(self._batches)], len(self.levels)
        typical = float(np.square(weights).sum() / np.abs(weights).sum())
        totals = np.bincount(counts.group, counts.background, groups)
        for _ in range(_LEVEL_ITERATIONS):
            #: s: the counts that one simulated event stands for.
            self.event_weight = self.flux * typical
            ratio = _ratios(counts.observed, self.expected, self.event_weight)
            # Net counts can be negative, but the factors must stay positive.
            self.flux *= max(simulated @ ratio / simulated.sum(), 0.5)
            if self._held_sweeps > 0:
                continue
            found = np.bincount(counts.group, counts.background * ratio, groups)
            factors = np.divide(found, totals, out=np.ones(groups), where=totals > 0)
            self.levels = np.clip(self.levels * factors, *counts.level_bounds.T)


@inlined
def _ratio(observed: float, expected: float, event_weight: float) -> float:
    """1 − (1 + s) ∂χ²/∂μ / 2 with the denominator held, which tends to n/μ as s tends to 0."""
    variance = max(expected, 0.0) + event_weight * abs(observed)
    return (1 + event_weight) * observed / variance if observed != 0 else 0.0


@compiled
def _ratios(observed: NDArray, expected: NDArray, event_weight: float) -> NDArray:
    ratios = np.empty(len(observed))
    for row in range(len(observed)):
        ratios[row] = _ratio(observed[row], expected[row], event_weight)
    return ratios


@inlined
def _gain(fates: Fates, photon: int, simulated: NDArray, statistic: tuple) -> float:
    """How much adding a photon lowers χ², to first order and but for a constant factor."""
    observed, background, flux, event_weight = statistic
    gain = 0.0
    for draw in range(fates.rows.shape[1]):
        row = fates.rows[photon, draw]
        ratio = _ratio(observed[row], flux * simulated[row] + background[row], event_weight)
        gain += fates.counts[photon, draw] * (ratio - 1)
    return gain


@inlined
def _replace_fate(member: int, new: Fates, photon: int, fates: Fates, simulated: NDArray) -> None:
    for draw in range(fates.rows.shape[1]):
        simulated[fates.rows[member, draw]] -= fates.counts[member, draw]
        fates.rows[member, draw] = new.rows[photon, draw]
        fates.counts[member, draw] = new.counts[photon, draw]
        simulated[new.rows[photon, draw]] += new.counts[photon, draw]


@compiled
def _replace_fates(members: NDArray, new: Fates, fates: Fates, simulated: NDArray) -> None:
    for photon in range(len(members)):
        _replace_fate(members[photon], new, photon, fates, simulated)


@compiled
def _hold_trials(
    members: NDArray,
    old: Fates,
    new: Fates,
    chances: NDArray,
    fates: Fates,
    simulated: NDArray,
    statistic: tuple,
) -> NDArray:
    """Accept or reject each rival in turn. Each trial sees the outcome of those before it."""
    won, squares = np.zeros(len(members), np.bool_), 0.0
    for trial in range(len(members)):
        fall = _gain(new, trial, simulated, statistic) - _gain(old, trial, simulated, statistic)
        squares += fall * fall
        if fall > chances[trial] * _CERTAIN * np.sqrt(squares / (trial + 1)):
            won[trial] = True
            _replace_fate(members[trial], new, trial, fates, simulated)
    return won
