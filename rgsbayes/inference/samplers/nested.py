"""Static and dynamic nested sampling with dynesty (Speagle 2020)."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any, Self

import dynesty
import numpy as np
from dynesty.dynamicsampler import DynamicSamplerStatesEnum as Stage
from dynesty.utils import resample_equal
from scipy.special import ndtr

from rgsbayes.inference.diagnostics import ESS_LIMIT
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import FreeParameter
from rgsbayes.inference.samplers import nested_state
from rgsbayes.inference.samplers.base import Options, Parameters, State
from rgsbayes.inference.samplers.nested_guide import Guide
from rgsbayes.inference.samplers.nested_pool import Pool, held_log_likelihood
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.search.starts import Search
from rgsbayes.inference.space import from_unit
from rgsbayes.numerics import streams
from rgsbayes.statistics.weights import effective_count

_LEAST_QUEUE = 8  # points proposed at once; up to this many workers give the same samples
_REMAINING_LOG_EVIDENCE = 0.1
_DYNAMIC_ESS = 2000
#: Under a guide the contours are nearly ellipsoids, from which points can be drawn directly.
_GUIDED = {"sample": "unif", "bootstrap": 0, "enlarge": 2.0, "first_update": {"min_eff": 40}}
_MOST_FOR_UNIFORM = 16


class _BudgetSpent(Exception):
    pass


class Nested:
    """dynesty's sampler. Its cube is that of a `Guide`, or without a survey that of the priors."""

    def __init__(
        self,
        parameters: tuple[FreeParameter, ...],
        seed: int,
        live_points: int | None = None,
        dynamic: bool = False,
        survey: Survey | None = None,
    ) -> None:
        self.parameters = parameters
        self.seed = seed
        self.live_points = live_points or max(250, 25 * len(parameters))
        self.dynamic, self.survey = dynamic, survey
        self._guide: Guide | None = None
        self._sampler: Any = None
        self._finished = False
        self._remaining = np.inf
        self._notes: list[str] = []

    @classmethod
    def start(cls, parameters: Parameters, found: Search, options: Options) -> Self:
        survey = Survey.begin(found, options.seed)
        return cls(parameters, options.seed, options.live_points, options.dynamic, survey)

    @staticmethod
    def default_budget(size: int) -> int:
        return 10_000_000

    def state(self) -> State:
        return {
            "seed": self.seed,
            "live_points": self.live_points,
            "dynamic": self.dynamic,
            "survey": self.survey and self.survey.state(),
            "guide": self._guide and asdict(self._guide),
            "dynesty": nested_state.packed(self._sampler),
            "finished": self._finished,
            "remaining": self._remaining,
            "notes": self._notes,
        }

    @classmethod
    def from_state(cls, parameters: Parameters, state: State) -> Self:
        self = cls(parameters, state["seed"], state["live_points"], state["dynamic"])
        self._sampler = nested_state.unpacked(state["dynesty"])
        self._finished, self._remaining = state["finished"], state["remaining"]
        self._notes = state["notes"]
        self.survey = state["survey"] and Survey.from_state(state["survey"])
        self._guide = state["guide"] and Guide.from_fields(state["guide"])
        return self

    def walkers(self) -> list[np.ndarray]:
        """Live points are of no use under another likelihood: their volumes would be wrong."""
        return []

    @property
    def evaluations(self) -> int:
        before = self.survey.evaluations if self.survey else 0
        return before + (0 if self._sampler is None else int(self._sampler.ncall))

    def run(self, workers: Workers[Likelihood], budget: int, pause: Callable[[], None]) -> None:
        def after_iteration(point: Any, *_: Any, **__: Any) -> None:
            if self._can_resume():
                self._remaining = point.delta_logz
                pause()
                if self.evaluations >= budget:
                    raise _BudgetSpent

        if self._finished:
            return
        while self.survey and not self.survey.is_done:
            if self.evaluations >= budget and self.survey.pool.counts:
                return
            self.survey.step(workers)
            pause()
        resume = self._sampler is not None
        if not resume and self.survey and self.survey.is_a_sample:
            self._guide = Guide.of(self.survey)
        if self.dynamic:
            goal = {"dlogz_init": _REMAINING_LOG_EVIDENCE, "n_effective": _DYNAMIC_ESS}
        else:
            goal = {"dlogz": _REMAINING_LOG_EVIDENCE}
        with self._noting_warnings(), suppress(_BudgetSpent):
            self._connect(Pool(workers, self._guide))
            self._sampler.run_nested(
                print_func=after_iteration, resume=resume, save_bounds=False, **goal
            )
            self._finished = True

    def _connect(self, pool: Pool) -> None:
        if self._sampler is None:
            kind = dynesty.DynamicNestedSampler if self.dynamic else dynesty.NestedSampler
            self._sampler = kind(
                held_log_likelihood,
                np.array,
                len(self.parameters),
                nlive=self.live_points,
                rstate=np.random.default_rng([self.seed, streams.NESTED]),
                pool=pool,
                **(_GUIDED if self._guide and len(self.parameters) <= _MOST_FOR_UNIFORM else {}),
                queue_size=max(_LEAST_QUEUE, pool.workers.count),
            )
        # As dynesty's own restore does, which reads only its own files.
        inner = (getattr(self._sampler, name, None) for name in ("sampler", "batch_sampler"))
        for sampler in filter(None, (self._sampler, *inner)):
            sampler.pool, sampler.mapper = pool, pool.map

    def _can_resume(self) -> bool:
        """dynesty cannot be resumed while it turns its last live points into samples."""
        if self.dynamic:
            return self._sampler.internal_state in (Stage.INBASE, Stage.INBATCH)
        return not self._sampler.added_live

    @contextmanager
    def _noting_warnings(self) -> Iterator[None]:
        def note(message: Warning | str, *_: Any, **__: Any) -> None:
            text = "dynesty warns: " + " ".join(str(message).split())
            if text not in self._notes:
                self._notes.append(text)

        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = note
            yield

    def progress(self) -> tuple[float, str]:
        if self._sampler is None:
            survey_left = self.survey.evaluations_left() if self.survey else 0
            return survey_left + 100 * self.live_points, "learning the posterior's shape"
        # The remaining ln Z falls about exponentially with the iterations.
        fraction = 1 - np.log(np.clip(self._remaining / _REMAINING_LOG_EVIDENCE, 1, 1e7)) / 16.2
        left = self._sampler.ncall * (1 / max(fraction**3, 0.05) - 1)
        return float(left), f"ln Z may still rise by {self._remaining:.3g}"

    def posterior(self) -> Posterior | None:
        if self._sampler is None or not self._sampler.saved_run["logl"]:
            return self.survey.posterior(self.parameters) if self.survey else None
        results = self._sampler.results
        weights = results.importance_weights()
        ess = effective_count(weights)
        # No more draws are kept than they are worth, so that ArviZ does not overrate them.
        generator = np.random.default_rng([self.seed, streams.NESTED_RESAMPLING])
        chosen = resample_equal(np.arange(weights.size), weights, generator)[: max(4, int(ess))]
        notes = list(self._notes)
        if self._finished and ess < ESS_LIMIT:
            notes.append("Too few effective samples: raise sampler.live_points.")
        evidence = float(results.logz[-1]), float(results.logzerr[-1])
        unit, heights = results.samples[chosen], results.logl[chosen]
        if self._guide:
            scores = self._guide.scores(unit)
            inside = np.isfinite(scores).all(axis=1)  # all are, unless the run has hardly begun
            if inside.sum() < 4 and self.survey:
                return self.survey.posterior(self.parameters)
            unit, heights = (
                ndtr(scores[inside]),
                heights[inside] - self._guide.log_ratio(scores[inside]),
            )
        return Posterior(
            self.parameters,
            from_unit(self.parameters, unit)[None],
            heights[None],
            None,
            np.full(len(self.parameters), ess),
            self._finished and ess >= ESS_LIMIT,
            {"live_points": self.live_points, "iterations": weights.size},
            tuple(notes),
            evidence if self._finished else None,
        )
