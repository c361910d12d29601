"""One table from the results of a batch's tasks, whichever of them are there."""

import json
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from rgsbayes.batch.tasks import (
    COLLECTED_FILE,
    DONE,
    FAILED,
    FINISHED,
    MANIFEST_FILE,
    OUTDATED,
    UNRELIABLE,
    State,
    Task,
    read_record,
    tasks_of,
)
from rgsbayes.config.batch import REPLICATE_KINDS, RESULT_FILES
from rgsbayes.errors import InputError
from rgsbayes.results.merge import merge_replicates
from rgsbayes.results.report.exports import ecsv_bytes
from rgsbayes.results.store.files import write_new
from rgsbayes.results.store.replicates import ReplicateStore, gather
from rgsbayes.results.store.status import CONVERGED

FORMAT = 2
_NUMBERS = ("lower", "upper", "best")
_COVERAGES = ("coverage_68", "coverage_95")


@dataclass(frozen=True)
class Collection:
    """The table as written, and each task that is not simply done."""

    path: Path
    table: Table
    troubles: dict[Task, State]


def collect(output: Path) -> Collection:
    """Merge each task's replicates in its folder, and write ``collected.ecsv``."""
    manifest = read_record(output / MANIFEST_FILE)
    if manifest is None:
        raise InputError(f"{output}: no {MANIFEST_FILE} here. Name the output folder of a batch")
    command = manifest["command"][0]
    tasks = tasks_of(output, command, manifest["tasks"], manifest["shares"])
    rows, troubles = [], dict[Task, State]()
    for name, shares in groupby(tasks, key=lambda task: task.name):
        states = {task: task.state() for task in shares}
        status, parameters, own_troubles = _outcome(states)
        troubles |= own_troubles
        rows += [
            _row(name, parameter, status, numbers, command)
            for parameter, numbers in (parameters or {"": {}}).items()
        ]
    table = Table(rows, meta={"format": FORMAT, "command": manifest["command"]})
    write_new(output / COLLECTED_FILE, ecsv_bytes(table))
    return Collection(output / COLLECTED_FILE, table, troubles)


def _outcome(states: dict[Task, State]) -> tuple[str, dict[str, Any], dict[Task, State]]:
    """The status, parameters and troubles of one name's shares."""
    first = next(iter(states))
    troubles = {task: state for task, state in states.items() if state.status not in FINISHED}
    statuses = [state.status for state in troubles.values()]
    if outdated := [status for status in statuses if status in OUTDATED]:
        return outdated[0], {}, troubles
    try:
        summary = _summary(first, is_finished=not troubles)
    except (InputError, OSError) as error:
        return FAILED, {}, troubles | {first: State(FAILED, str(error))}
    if summary is None:
        status = statuses[0] if statuses else states[first].status
        return status, {}, {task: state for task, state in states.items() if state.status != DONE}
    if not troubles and summary["status"] not in (CONVERGED, DONE):
        troubles = {first: State(UNRELIABLE, summary["status"])}
    return summary["status"], summary["parameters"], troubles


def _summary(task: Task, is_finished: bool) -> dict[str, Any] | None:
    """What a task found, if it found parameters. Replicates count as soon as there are any."""
    if kind := REPLICATE_KINDS.get(task.command):
        return _merged(task.folder, kind) if ReplicateStore(task.folder, kind).finished() else None
    path = task.folder / RESULT_FILES[task.command]
    if not is_finished or path.suffix != ".json":
        return None
    try:
        summary = json.loads(path.read_bytes())
        return {key: summary[key] for key in ("status", "parameters")}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error})") from error


def _merged(folder: Path, kind: str) -> dict[str, Any]:
    summary = merge_replicates(kind, [folder], folder)
    if kind == "bootstrap" and summary["parameters"]:
        fits = [each["best"] for each in gather([folder], kind)[1] if "failure" not in each]
        for row, median in zip(summary["parameters"].values(), np.median(fits, 0), strict=True):
            row["median"] = median
    return summary


def _row(name: str, parameter: str, status: str, given: dict[str, Any], command: str) -> dict:
    def numbers(*keys: str) -> dict[str, float]:
        return {key: np.nan if given.get(key) is None else float(given[key]) for key in keys}

    row = {
        "task": _in_table(name),
        "parameter": _in_table(parameter) if parameter else "",
        **numbers("median", "sd"),
        "status": status,
        **numbers(*(_COVERAGES if command == "calibrate" else _NUMBERS)),
        "unit": given.get("unit", ""),
    }
    if command == "run":
        row |= {"modes": len(given.get("by_mode", [given])), **numbers("upper_limit", "sd_total")}
    if command == "fit":
        row |= {**numbers("sd_total"), "doubt": given.get("doubt") or ""}
    return row


def _in_table(name: str) -> str:
    """The name, or its repr where ECSV's reader would drop a line of it as blank or a comment."""
    lines = name.split("\n")
    is_kept = all(each.isprintable() and each == each.strip() != "" for each in lines)
    return name if is_kept and not any(each.startswith("#") for each in lines) else repr(name)
