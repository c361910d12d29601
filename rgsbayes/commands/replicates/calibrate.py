"""Coverage: draw a truth from the prior, simulate its photons, infer, and rank the truth."""

import numpy as np

from rgsbayes.commands.replicates.quoted import quoted
from rgsbayes.commands.replicates.runner import ReplicateFailed
from rgsbayes.commands.run.samplers import budget_of, check_can_sample, sampler_of
from rgsbayes.datasets.base import TooManyPhotons
from rgsbayes.datasets.terms import Drawn
from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import walls_of
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import has_latents
from rgsbayes.inference.samplers.importance import importance_sample
from rgsbayes.inference.samplers.registry import sampler_named
from rgsbayes.inference.search.modes import Mode, find_mode, nearest_mode
from rgsbayes.inference.search.starts import search, search_near
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.likelihood.budget.budget import wrong_source
from rgsbayes.likelihood.budget.marginal import marginalised
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.replicates import Record
from rgsbayes.statistics.base import Statistic

_MOST_DRAWS = 1000


class Coverage:
    """Replicates whose data have the exposure and selection of the run's.

    Posteriors come from importance sampling. Where that fails, or if ``full``, they come from the
    run's own sampler. With ``draw_errors``, each replicate's photons meet an instrument, a
    background and atomic data of their own, drawn with the sizes of the error budget.
    """

    kind = "calibration"

    def __init__(self, problem: Problem, seed: int, full: bool, draw_errors: bool = False) -> None:
        check_can_sample(problem.run)
        if problem.run.likelihood.smoothing == "replay":
            raise InputError(
                "likelihood.smoothing: 'replay' is too slow and too noisy for a posterior of every "
                "replicate. Use 'tally'."
            )
        self.problem, self.options = problem, {"seed": seed, "full": full}
        if draw_errors:  # Replicates that were stored without this option can still be continued.
            self.options["draw_errors"] = True

    def prepare(self) -> Record:
        self._likelihood = self.problem.likelihood()
        self._budget = self.problem.budget(self._likelihood) if self.problem.marginalises else None
        return {"notes": list(self.problem.notes)}

    def replicate(self, seed: int) -> Record:
        generator, parameters = np.random.default_rng(seed), self._likelihood.parameters
        truth = self._truth(generator)
        data, notes = self._data(truth, seed, generator)
        likelihood = self._likelihood.with_data(data).corrected(seed)
        mode = find_mode(likelihood, generator)
        if self._budget:
            likelihood = marginalised(
                likelihood, self._budget, from_scores(parameters, mode.scores)
            )
            mode = nearest_mode(likelihood, to_scores(parameters, likelihood.anchor))
        is_full = self.options["full"] or has_latents(parameters)
        quick = None if is_full else importance_sample(likelihood, mode, generator)
        draws, effective = quick or self._sample(likelihood, mode, seed)
        truth, draws = (quoted(self.problem.run, each) for each in (truth[None], draws))
        lower, median, upper = np.percentile(draws, [16, 50, 84], axis=0).tolist()
        return {
            "truth": truth[0].tolist(),
            "rank": np.mean(draws < truth, axis=0).tolist(),
            "median": median,
            "lower": lower,
            "upper": upper,
            "ess": effective,
            "sampler": "importance" if quick else sampler_of(self.problem.run),
            "notes": [*notes, *(likelihood.correction.notes if likelihood.correction else ())],
        }

    def _truth(self, generator: np.random.Generator) -> np.ndarray:
        """From the priors, within the constraints, and where no light is negative."""
        run = self.problem.run
        for _ in range(_MOST_DRAWS):
            truth = run.constraints.draw(run.parameters, generator)
            if not np.any(walls_of(self._likelihood, truth) > 0):
                return truth
        raise InputError("nearly everywhere in the priors, a line takes more light than there is")

    def _data(
        self, truth: np.ndarray, seed: int, generator: np.random.Generator
    ) -> tuple[dict[str, Statistic], list[str]]:
        problem, source, errors = self.problem, self.problem.run.source, None
        values = problem.run.parameters.from_vector(truth)
        if self.options.get("draw_errors"):
            errors = Drawn(problem.unknowns.sizes, problem.unknowns.free, seed)
            source = wrong_source(source, values, errors)
        statistics, notes = {}, []
        for index, (name, data) in enumerate(problem.data.items()):
            try:
                statistics[name] = data.replicate(source, values, ("truth", seed, index), errors)
            except TooManyPhotons:
                if data.has_events or errors:
                    raise
                expected = self._likelihood.expected(truth)[name]
                statistics[name] = data.statistic.simulated(expected, generator)
                notes.append(f"{name} was too bright for photons, and was drawn from the fold.")
        return statistics, notes

    def _sample(
        self, likelihood: JointLikelihood, mode: Mode, seed: int
    ) -> tuple[np.ndarray, float]:
        settings = self.problem.run.sampler.model_copy(update={"seed": seed})
        workers, parameters = Workers(likelihood), likelihood.parameters
        name = sampler_of(self.problem.run)
        if likelihood.is_marginal or has_latents(parameters):
            found = search_near(workers, seed, [mode.scores])
        else:
            found = search(workers, seed)
        sampler = sampler_named(name).start(parameters, found, settings)
        sampler.run(workers, budget_of(self.problem.run), lambda: None)
        posterior = sampler.posterior()
        if posterior is None or not posterior.converged:
            raise ReplicateFailed(f"{name} did not converge in sampler.max_evaluations")
        return posterior.pooled, float(posterior.ess.min())
