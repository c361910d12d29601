"""The main job: a posterior in an output folder, continued if it was interrupted."""

import warnings
from pathlib import Path
from typing import Any

from rgsbayes.commands.common.folder import claimed
from rgsbayes.commands.common.progress import progress_report
from rgsbayes.commands.common.signals import deferred_signals
from rgsbayes.commands.common.tasks import rare_collections
from rgsbayes.commands.run.recorder import Recorder
from rgsbayes.commands.run.resume import CONFIGURATION_FILE, WORKING_FILES, pick_up
from rgsbayes.commands.run.samplers import budget_of, check_can_sample
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.result import Result, open_result
from rgsbayes.results.store.files import write_bytes
from rgsbayes.results.store.provenance import provenance_of
from rgsbayes.results.store.stored import REPORT_FILE
from rgsbayes.syntax.yaml_file import to_yaml


def run_posterior(
    problem: Problem,
    folder: Path,
    workers: int | None,
    progress: bool,
    force: bool = False,
    report: bool = True,
) -> Result:
    """Sample the posterior, store it and report on it.

    A finished run is returned as it is, with a report if it had none.
    """
    check_can_sample(problem.run)
    run = problem.run
    provenance = provenance_of(run)
    provenance["free_parameters"] = [parameter.name for parameter in run.parameters.free]
    budget = budget_of(run)
    with claimed(folder):
        job = pick_up(folder, provenance, budget, problem, force)
        if isinstance(job, Result):
            if report and not (folder / REPORT_FILE).exists():
                _report(job, workers)
            return job
        for name in WORKING_FILES:  # half-written when an earlier job was killed
            for leftover in folder.glob(f".partial-*-{name}"):
                leftover.unlink()
        _write_configuration(folder / CONFIGURATION_FILE, run.resolved)
        with deferred_signals() as signals, progress_report(progress) as show:
            recorder = Recorder(problem, job, folder, provenance, budget, signals, show)
            recorder.show_progress()
            recorder.finish(job.complete(problem, workers, recorder))
        result = open_result(folder)
        if report:
            _report(result, workers)
        return result


@rare_collections()
def _report(result: Result, workers: int | None) -> None:
    """The posterior is stored by now, so whatever fails here is only a warning."""
    try:
        from rgsbayes.commands.report import write_report  # matplotlib is slow to import

        failures = write_report(result, workers)[1]
    except Exception as error:
        failures = [f"{type(error).__name__}: {error}"]
    for failure in failures:
        warnings.warn(
            f"The posterior is stored, but its report is not complete ({failure}). "
            f"`rgsbayes report {result.folder}` tries again.",
            stacklevel=3,
        )


def _write_configuration(path: Path, resolved: dict[str, Any]) -> None:
    """One that is there belongs to the run being continued, and may be the file in use."""
    if not path.exists():
        write_bytes(path, to_yaml(resolved))
