"""Learning a posterior's shape by adaptive importance sampling, before either sampler begins.

Each round draws from the latest proposal, and the next is fitted to all the points so far.
"""

from dataclasses import asdict, dataclass, field

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.proposals.mixture import Mixture
from rgsbayes.inference.proposals.pool import Pool
from rgsbayes.inference.proposals.proposal import CORE_DEGREES, MOST_COMPONENTS, Part, Proposal
from rgsbayes.inference.proposals.regions import fitted_by_peak
from rgsbayes.inference.samplers.base import Parameters, State
from rgsbayes.inference.search.modes import Mode, laplace_covariance
from rgsbayes.inference.search.scouts import scout_pair
from rgsbayes.inference.search.starts import Search, around_all, mass_shares
from rgsbayes.inference.space import from_scores, log_posteriors, log_prior
from rgsbayes.numerics import streams
from rgsbayes.statistics.weights import as_counts, effective_count, resampled

_SLICE = 512  # evaluations between pauses
#: Scouts go out if less than this share of the first round is effective.
_NEARLY_NORMAL = 0.25
_PAIRS_A_PARAMETER, _MOST_PAIRS = 2, 60
#: What a scout's surroundings count for in a fit, in effective points.
_SCOUT_WEIGHT, _SCOUTS_SERVE_UNTIL = 3.0, 500
#: The effective points that end the survey: the first if half of the draws are effective.
_FEWEST, _MOST = 1000, 4500
#: No one point may hold more than this share of the weight.
_HEAVIEST = 0.008
#: With a smaller effective share of the draws, their weights are too uneven to trust.
_LEAST_EFFICIENCY = 0.04
#: Trajectories are quicker where the share stays below this for so many rounds.
_POOR_EFFICIENCY, _TRIAL_ROUNDS = 0.015, 4
#: For a second fit, to the points that the first covers worst.
_SECOND_SHARE = 0.35
_PRIOR_SHARE = 0.01
#: Patches get this many times the share that the fit neglects, within these limits.
_PATCH_PRIORITY, _PATCH_SHARES = 6.0, (0.05, 0.3)
#: A point is patched if it has this many times the weight of an effective one.
_STANDS_OUT, _NEW_PATCHES, _MOST_PATCHES = 2.5, 10, 40
_ALLOWANCE, _ALLOWANCE_A_PARAMETER = 8000, 2500

#: The places of walkers, and how many independent ones they are worth.
Visited = tuple[np.ndarray, float]


@dataclass
class Survey:
    """A round's ``pending`` draws come from ``proposal``; the first have their ``heights``."""

    seed: int
    peaks: list[Mode]
    pool: Pool
    proposal: Proposal
    pending: np.ndarray
    heights: np.ndarray = field(default_factory=lambda: np.empty(0))
    scouts: Mixture | None = None
    #: Laplace's approximation about the latest points whose weights stood out.
    patches: Mixture | None = None
    #: The effective share of each round's draws.
    efficiencies: list[float] = field(default_factory=list)
    evaluations: int = 0
    #: The size of the pool at which it ends, good or not.
    allowance: float = 0

    @classmethod
    def begin(cls, found: Search, seed: int) -> "Survey":
        nothing, peaks = found.walkers[:0], list(found.peaks)
        self = cls(seed, peaks, Pool(nothing), around_all(peaks), nothing)
        self.allowance = _ALLOWANCE + _ALLOWANCE_A_PARAMETER * min(nothing.shape[1], 15)
        self._plan_round()
        return self

    def state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> "Survey":
        parts: State = {
            "peaks": [Mode(**each) for each in state["peaks"]],
            "pool": Pool.from_fields(state["pool"]),
            "proposal": Proposal.from_fields(state["proposal"]),
        }
        parts |= {key: state[key] and Mixture(**state[key]) for key in ("scouts", "patches")}
        return cls(**state | parts)

    @property
    def is_done(self) -> bool:
        return not len(self.pending)

    @property
    def effective(self) -> float:
        return effective_count(self.pool.weights) if self.pool.counts else 0.0

    @property
    def is_a_sample(self) -> bool:
        """Whether walkers that are drawn from the pool follow the posterior from the start."""
        if np.mean(self.efficiencies[-2:]) < _LEAST_EFFICIENCY:
            return False
        return self.effective >= _FEWEST / 2 and self.pool.weights.max() < 3 * _HEAVIEST

    @property
    def is_failing(self) -> bool:
        """Whether some rounds have shown that its draws will stay nearly useless."""
        has_had_time = len(self.efficiencies) >= _TRIAL_ROUNDS and not len(self.heights)
        return has_had_time and max(self.efficiencies[-2:]) < _POOR_EFFICIENCY

    def end(self) -> None:
        self.pending, self.heights = self.pending[:0], self.heights[:0]

    def step(self, workers: Workers[Likelihood]) -> None:
        """Evaluate some of the round's draws. After the last, fit again and plan another round."""
        scores = self.pending[len(self.heights) :][:_SLICE]
        self.heights = np.append(self.heights, workers.by_rows(log_posteriors, scores))
        self.evaluations += len(scores)
        if len(self.heights) < len(self.pending):
            return
        self.efficiencies.append(self.pool.add(self.proposal, self.pending, self.heights))
        if len(self.efficiencies) == 1 and self.efficiencies[0] < _NEARLY_NORMAL:
            self._scout(workers)
        self.end()
        self._patch(workers)
        self._refit()
        if self.evaluations_left() > 0:
            self._plan_round()

    def learn_from(
        self,
        workers: Workers[Likelihood],
        scores: np.ndarray,
        heights: np.ndarray,
        visited: np.ndarray | None = None,
        spacing: int = 10,
    ) -> None:
        """Take in more draws of the proposal, and go on for at least a round.

        A survey that has failed only fits once more, with the places that walkers have ``visited``.
        One in ``spacing`` of the distinct ones is taken to be independent.
        """
        if len(scores):
            self.efficiencies.append(self.pool.add(self.proposal, scores, heights))
            self._patch(workers)
        self._refit(
            None if visited is None else (visited, len(np.unique(visited[:, 0])) / spacing + 1)
        )
        if visited is None:
            self.allowance = sum(self.pool.counts) + _ALLOWANCE
            self._plan_round()

    def evaluations_left(self) -> float:
        """An estimate, which is 0 when the survey is good enough or has had its chance."""
        size, rounds = self.pending.shape[1], len(self.efficiencies)
        allowed = self.allowance - sum(self.pool.counts)
        if rounds < 2:
            return min(allowed, 500 * size)
        efficiency = max(float(np.mean(self.efficiencies[1:][-2:])), 0.01)
        wanted = np.clip(_FEWEST * (0.5 / efficiency) ** 2, _FEWEST, _MOST)
        heavy = self.effective * (self.pool.weights.max() / _HEAVIEST - 1)
        return float(np.clip(max(wanted - self.effective, heavy) / efficiency, 0, max(allowed, 0)))

    def training(self, visited: Visited | None = None) -> tuple[np.ndarray, np.ndarray]:
        """All that is known of the posterior, as scores, and weights that count them."""
        parts = [(self.pool.scores, self.pool.training_weights())] if self.pool.counts else []
        # Scouts' surroundings stray from the ridge, so they give way to real points.
        if self.scouts is not None and (left := 1 - parts[0][1].sum() / _SCOUTS_SERVE_UNTIL) > 0:
            near, worth = self.scouts.draw(self._generator(0), 1000), len(self.scouts.shares)
            parts.append((near, np.full(1000, left * _SCOUT_WEIGHT * worth / 1000)))
        if visited is not None:
            places, independent = visited
            parts.append((places, np.full(len(places), independent / len(places))))
        scores, weights = map(np.concatenate, zip(*parts, strict=True))
        return scores, as_counts(weights) if len(parts) == 1 else weights

    def posterior(self, parameters: Parameters) -> Posterior | None:
        """What a run that stops here can show."""
        if not self.pool.counts:
            return None
        order = self._generator(0).permutation
        picked = order(resampled(self.pool.weights, max(100, min(int(self.effective), 4000))))
        scores = self.pool.scores[picked]
        heights = self.pool.heights[picked] - log_prior(scores)
        ess = np.full(len(parameters), self.effective)
        note = "The sampler had not begun. These draws come from the survey that prepares it."
        values = from_scores(parameters, scores)
        return Posterior(parameters, values[None], heights[None], None, ess, False, {}, (note,))

    def _plan_round(self) -> None:
        first: int = max(400, 50 * self.pending.shape[1], 60 * len(self.peaks))
        count: int = first
        if self.pool.counts:
            wanted = min(sum(self.pool.counts) / 4, 1.3 * self.evaluations_left())
            count = max(2 * first, int(wanted))
        self.pending = self.proposal.draw(self._generator(1 + len(self.pool.counts)), count)

    def _generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose, streams.SURVEY])

    def _scout(self, workers: Workers[Likelihood]) -> None:
        pairs = min(_PAIRS_A_PARAMETER * self.pending.shape[1], _MOST_PAIRS)
        shares = mass_shares(self.peaks)
        starts = resampled(shares, round(pairs * min(2, 1 / shares.max())))
        jobs = [(self.peaks[peak], [self.seed, i, streams.SCOUTS]) for i, peak in enumerate(starts)]
        outcomes = workers.map(scout_pair, jobs)
        self.evaluations += sum(spent for _, spent in outcomes)
        if found := [scout for pair, _ in outcomes for scout in pair]:
            self.scouts = _equal_parts(*map(np.array, zip(*found, strict=True)))

    def _patch(self, workers: Workers[Likelihood]) -> None:
        """A heavy point lies in a narrow arm, whose shape no fit can learn from one point."""
        weights = self.pool.weights
        heavy = np.argsort(-weights, kind="stable")[:_NEW_PATCHES]
        heavy = heavy[weights[heavy] > min(_STANDS_OUT / self.effective, 0.05)]
        if not heavy.size or self.efficiencies[-1] > 2 * _NEARLY_NORMAL:
            return
        centres = self.pool.scores[heavy]
        covariances = np.array(workers.map(laplace_covariance, centres))
        self.evaluations += 2 * (centres.size + len(centres))
        if self.patches is not None:
            centres = np.vstack([centres, self.patches.centres])
            covariances = np.vstack([covariances, self.patches.scale_matrices])
        self.patches = _equal_parts(centres[:_MOST_PATCHES], covariances[:_MOST_PATCHES])

    def _refit(self, visited: Visited | None = None) -> None:
        """Besides the fit, a little goes to the scouts, the patches and the whole prior."""
        scores, weights = self.training(visited)
        size, peaks = scores.shape[1], [(peak.scores, peak.covariance) for peak in self.peaks]
        is_simple = min(self.efficiencies[-1:], default=0) > 0.45 and size > 3
        shared = fitted_by_peak(peaks, scores, weights, 3 if is_simple else MOST_COMPONENTS)
        if not is_simple and self.pool.counts and weights.sum() > _FEWEST / 3:
            missed = self.pool.training_weights(Proposal.blend(shared))
            again = fitted_by_peak(peaks, self.pool.scores, missed, MOST_COMPONENTS // 2)
            shared = [
                (1 - _SECOND_SHARE, Proposal.blend(shared)),
                (_SECOND_SHARE, Proposal.blend(again)),
            ]
        others = [(_PRIOR_SHARE, Mixture.single(np.zeros(size), np.eye(size), 30.0))]
        if self.scouts is not None:
            others.append((float(np.clip(60 / weights.sum(), 0.04, 0.4)), self.scouts))
        if self.patches is not None:
            neglected = self.pool.neglected_by(Proposal.blend(shared))
            share = float(np.clip(_PATCH_PRIORITY * neglected, *_PATCH_SHARES))
            shared.append((share, Proposal.along(self.patches, scores, weights)))
        shared += [(share, Proposal((1.0,), (Part.plain(each),))) for share, each in others]
        self.proposal = Proposal.blend(shared)


def _equal_parts(centres: np.ndarray, covariances: np.ndarray) -> Mixture:
    return Mixture(np.full(len(centres), 1 / len(centres)), centres, covariances, CORE_DEGREES)
