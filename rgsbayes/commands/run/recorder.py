"""Keeping an output folder up to date with a job: checkpoints, snapshots and the result."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rgsbayes.commands.common.folder import shelve
from rgsbayes.commands.common.progress import Report, roughly
from rgsbayes.commands.common.signals import stop_if_asked
from rgsbayes.commands.run.job import Job, Outcome
from rgsbayes.commands.run.prior import prior_draws
from rgsbayes.commands.run.products import add_products
from rgsbayes.commands.run.resume import WORKING_FILES
from rgsbayes.commands.run.samplers import sampler_of
from rgsbayes.inference.diagnostics import ESS_LIMIT, R_HAT_LIMIT
from rgsbayes.inference.posterior import Posterior
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store import status as statuses
from rgsbayes.results.store.checkpoint import save_checkpoint
from rgsbayes.results.store.files import write_bytes
from rgsbayes.results.store.json_file import to_json
from rgsbayes.results.store.netcdf import write_posterior
from rgsbayes.results.store.provenance import digest
from rgsbayes.results.store.stored import POSTERIOR_FILE, SNAPSHOT_FILE, SUMMARY_FILE
from rgsbayes.results.summary import parameters as summaries
from rgsbayes.results.summary.free_form import free_form_entries
from rgsbayes.results.summary.verdict import verdict_of
from rgsbayes.source.components.free_form import FreeForm, free_forms


@dataclass
class Recorder:
    problem: Problem
    job: Job
    folder: Path
    provenance: dict[str, Any]
    budget: int
    signals: list[int]
    report: Report
    saved_at: float = field(default_factory=time.monotonic)
    paced_from: tuple[int, float] | None = None

    def pause(self, milestone: bool) -> None:
        self.show_progress()
        is_due = time.monotonic() - self.saved_at >= self.problem.run.sampler.checkpoint_interval
        if not (milestone or is_due or self.signals):
            return
        self._count_time()
        save_checkpoint(self.folder, self.provenance, self.job.state())
        posterior = self.job.posterior()
        if posterior is not None and not milestone:
            summary = self._summary(statuses.RUNNING, posterior, posterior.best_draw)
            path = self.folder / SNAPSHOT_FILE
            write_posterior(path, posterior, self._prior, self._gases, {}, summary, {})
        self._count_time()
        stop_if_asked(self.signals)

    def show_progress(self) -> None:
        """The time left follows from the pace since sampling began in this process."""
        (left, state), done, now = self.job.progress(), self.job.evaluations, time.monotonic()
        if self.paced_from is None and np.isfinite(left):
            self.paced_from = done, now
        if self.paced_from and np.isfinite(left) and done > self.paced_from[0]:
            pace = (now - self.paced_from[1]) / (done - self.paced_from[0])
            state += f", about {roughly(pace * max(min(left, self.budget - done), 0))} left"
        self.report(done / (done + left + 1), state)

    def set_aside(self) -> Path | None:
        return shelve(self.folder, WORKING_FILES)

    def finish(self, outcome: Outcome) -> None:
        posterior, error = outcome.posterior, outcome.simulator_error
        status = statuses.CONVERGED if error.acceptable else statuses.TOO_NOISY
        never_sampled = not (error.acceptable or outcome.likelihood.smooth)
        status = status if posterior.converged or never_sampled else statuses.NOT_CONVERGED
        chi2, bins = outcome.likelihood.goodness(outcome.best)
        observed = outcome.likelihood.observed()
        self._count_time()
        summary = self._summary(status, posterior, outcome.best)
        summary["goodness"] = {"chi2": chi2, "bins": bins}
        summary["simulator_error"] = {
            "log_likelihood": error.log_likelihood,
            "worst_shift_sigma": error.worst_shift_sigma,
            "log_evidence": outcome.evidence_error,
        }
        if evidence := summary["log_evidence"]:
            evidence["value"] -= np.log(self.problem.run.constraints.share)
            evidence["error"] = float(np.hypot(evidence["error"], outcome.evidence_error))
        summary["provenance"] = self.provenance | {"observed_sha256": digest(observed)}
        if not posterior.converged and self.job.evaluations >= self.budget:
            summary["notes"].append(
                f"The run stopped at its limit of {self.budget:,} evaluations, short of R-hat ≤ "
                f"{R_HAT_LIMIT} and ESS ≥ {ESS_LIMIT} in bulk and tails, or of dynesty's whole "
                "evidence. Raise sampler.max_evaluations and run again to continue it."
            )
        summary["approximations"] = outcome.likelihood.approximations()
        labels = summaries.add_modes_and_limits(posterior.without_latents, summary)
        products = add_products(self.problem, replace(outcome, modes=labels), summary)
        summary["notes"] += summaries.poor_fit_notes(
            summary["goodness"], len(summary["parameters"])
        )
        summary["verdict"] = verdict_of(summary)
        path = self.folder / POSTERIOR_FILE
        write_posterior(path, posterior, self._prior, self._gases, observed, summary, products)
        write_bytes(self.folder / SUMMARY_FILE, to_json(summary).encode())
        for name in WORKING_FILES if posterior.converged else (SNAPSHOT_FILE,):
            (self.folder / name).unlink(missing_ok=True)

    @cached_property
    def _prior(self) -> np.ndarray:
        return prior_draws(self.problem.run)

    @property
    def _gases(self) -> list[FreeForm]:
        return free_forms(self.problem.run.source.components)

    def _count_time(self) -> None:
        now = time.monotonic()
        self.job.seconds += now - self.saved_at
        self.saved_at = now

    def _summary(self, status: str, posterior: Posterior, best: np.ndarray) -> dict[str, Any]:
        return {
            "format": statuses.FORMAT,
            "status": status,
            "statistic": self.problem.statistic,
            "sampler": sampler_of(self.problem.run),
            **summaries.summarise(posterior.without_latents, best),
            **free_form_entries(self._gases, self.problem.run.parameters.from_vector(best)),
            "goodness": None,
            "simulator_error": None,
            "photons": self.job.photons,
            "evaluations": self.job.evaluations,
            "max_evaluations": self.budget,
            "seconds": self.job.seconds,
            "calibration": self.problem.calibration,
            "atomic_data": list(self.problem.run.source.atomic_data),
            "notes": [*self.problem.notes, *self.job.notes, *posterior.notes],
            "provenance": self.provenance,
        }
