"""Coverage: draw a truth from the prior, simulate its photons, infer, and rank the truth."""

import numpy as np

from rgsbayes.commands.replicates.runner import ReplicateFailed
from rgsbayes.commands.run.samplers import budget_of, check_can_sample
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.samplers.importance import importance_sample
from rgsbayes.inference.samplers.registry import sampler_named
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_unit
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.replicates import Record
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.poisson import Poisson


class Coverage:
    """Replicates whose data have the exposure and selection of the run's.

    Posteriors come from importance sampling. Where that fails, or if ``full``, they come from the
    run's own sampler.
    """

    kind = "calibration"

    def __init__(self, problem: Problem, seed: int, full: bool) -> None:
        check_can_sample(problem.run)
        if problem.run.likelihood.smoothing == "replay":
            raise InputError(
                "likelihood.smoothing: 'replay' is too slow and too noisy for a posterior of every "
                "replicate. Use 'tally'."
            )
        self.problem, self.options = problem, {"seed": seed, "full": full}

    def prepare(self) -> Record:
        self._likelihood = self.problem.likelihood()
        notes = [
            f"{name}: an extracted spectrum has no photons to simulate, so its replicates are "
            "drawn from the folded model. They test the statistic, but not the fold."
            for name, data in self.problem.data.items()
            if not data.has_events
        ]
        return {"notes": [*self.problem.notes, *notes]}

    def replicate(self, seed: int) -> Record:
        generator, parameters = np.random.default_rng(seed), self._likelihood.parameters
        truth = from_unit(parameters, generator.random(len(parameters)))
        likelihood = self._likelihood.with_data(self._data(truth, seed, generator)).corrected(seed)
        quick = None if self.options["full"] else importance_sample(likelihood, generator)
        draws, effective = quick or self._sample(likelihood, seed)
        lower, median, upper = np.percentile(draws, [16, 50, 84], axis=0).tolist()
        return {
            "truth": truth.tolist(),
            "rank": np.mean(draws < truth, axis=0).tolist(),
            "median": median,
            "lower": lower,
            "upper": upper,
            "ess": effective,
            "sampler": "importance" if quick else self.problem.run.sampler.name,
            "notes": likelihood.correction.notes if likelihood.correction else (),
        }

    def _data(
        self, truth: np.ndarray, seed: int, generator: np.random.Generator
    ) -> dict[str, Statistic]:
        problem, expected = self.problem, self._likelihood.expected(truth)
        values = problem.run.parameters.from_vector(truth)
        statistics: dict[str, Statistic] = {}
        for index, (name, data) in enumerate(problem.data.items()):
            if data.has_events:
                events = problem.simulate_one(data, values, ("truth", seed, index), threads=1)
                statistics[name] = Poisson(data.histogram(events))
            else:
                statistics[name] = self._likelihood.statistics[name].simulated(
                    expected[name], generator
                )
        return statistics

    def _sample(self, likelihood: JointLikelihood, seed: int) -> tuple[np.ndarray, float]:
        settings = self.problem.run.sampler.model_copy(update={"seed": seed})
        workers, parameters = Workers(likelihood), likelihood.parameters
        sampler = sampler_named(settings.name).start(parameters, search(workers, seed), settings)
        sampler.run(workers, budget_of(settings, len(parameters)), lambda: None)
        posterior = sampler.posterior()
        if posterior is None or not posterior.converged:
            raise ReplicateFailed(f"{settings.name} did not converge in sampler.max_evaluations")
        return posterior.pooled, float(posterior.ess.min())
