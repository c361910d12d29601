"""Deciding, from what an output folder holds, whether to start, continue or do nothing."""

from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from rgsbayes.commands.common.folder import refuse_changes, shelve
from rgsbayes.commands.run.job import Job
from rgsbayes.config.run import Run
from rgsbayes.errors import InputError
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.result import Result, open_result
from rgsbayes.results.store.checkpoint import CHECKPOINT_FILES, FORMAT, Checkpoint, load_checkpoint
from rgsbayes.results.store.provenance import Setting, differences
from rgsbayes.results.store.status import NOT_CONVERGED
from rgsbayes.results.store.stored import (
    POSTERIOR_FILE,
    REPORT_FILE,
    REPORT_FOLDER,
    SNAPSHOT_FILE,
    SUMMARY_FILE,
)

CONFIGURATION_FILE = "resolved.yaml"
RESULT_FILES = (POSTERIOR_FILE, SUMMARY_FILE)
_OUTPUT = (*RESULT_FILES, REPORT_FILE, REPORT_FOLDER)
WORKING_FILES = (*CHECKPOINT_FILES, SNAPSHOT_FILE)
_ANOTHER_RUN = "a run that differs from this one"
_MAY_CHANGE = (("output",), ("sampler", "max_evaluations"), ("sampler", "checkpoint_interval"))


def pick_up(
    folder: Path, provenance: dict[str, Any], budget: int, problem: Problem, force: bool
) -> Result | Job:
    """The folder's finished result, or the job to go on with.

    A run that ran out of evaluations goes on if ``budget`` now allows more.
    """
    checkpoint, notes = None, list[str]()
    if not force:
        finished = _finished(folder, provenance)
        if finished and (
            finished.status != NOT_CONVERGED or budget <= finished.summary["max_evaluations"]
        ):
            return finished
        checkpoint, notes = load_checkpoint(folder)
    if checkpoint is None:
        job, shelf = (
            Job(problem.photons),
            shelve(folder, (*_OUTPUT, *WORKING_FILES, CONFIGURATION_FILE)),
        )
    else:
        job, shelf = _restore(folder, checkpoint, provenance, problem.run), shelve(folder, _OUTPUT)
    job.notes += notes + ([f"Earlier output is now in {shelf}."] if shelf else [])
    return job


def _finished(folder: Path, provenance: dict[str, Any]) -> Result | None:
    if not all((folder / name).exists() for name in RESULT_FILES):
        return None
    try:
        result = open_result(folder)
    except InputError as error:
        raise InputError(f"{error}. --force sets it aside and starts again") from error
    refuse_changes(
        folder, _ANOTHER_RUN, differences(result.summary["provenance"], provenance, _matters)
    )
    return result


def _restore(folder: Path, checkpoint: Checkpoint, provenance: dict[str, Any], run: Run) -> Job:
    if checkpoint.format > FORMAT:
        refuse_changes(folder, _ANOTHER_RUN, [f"checkpoint format: {checkpoint.format} → {FORMAT}"])
    old, new = checkpoint.provenance["versions"], provenance["versions"]
    upgrades = {name: f"{name} {old[name]} → {new[name]}" for name in old if old[name] != new[name]}
    changes = differences(checkpoint.provenance, provenance, _matters)
    if "dynesty" in upgrades and provenance["configuration"]["sampler"]["name"] == "dynesty":
        changes.append(f"version of {upgrades['dynesty']}")  # its state is its own to lay out
    refuse_changes(folder, _ANOTHER_RUN, changes)
    if checkpoint.provenance["free_parameters"] != provenance["free_parameters"]:
        refuse_changes(folder, _ANOTHER_RUN, ["the free parameters are in another order"])
    try:
        job = Job.from_state(checkpoint.state(), run)
    except (UnpicklingError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: its checkpoint cannot be read: {error}. --force sets it aside and starts "
            "again"
        ) from error
    job.notes.append(f"Continued from a checkpoint at {job.evaluations:,} evaluations.")
    if upgrades:
        job.notes.append(f"Versions have changed since then: {', '.join(upgrades.values())}.")
    return job


def _matters(setting: Setting) -> bool:
    return setting not in _MAY_CHANGE
