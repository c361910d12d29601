"""From a batch file to its tasks, their command lines, and which of them are left to do."""

import hashlib
import json
import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from rgsbayes.batch.tasks import (
    BAD_INPUT,
    CHANGED,
    FINISHED,
    MANIFEST_FILE,
    OUTDATED,
    RUNNING,
    State,
    Task,
    folder_name,
    shown,
    tasks_of,
    write_record,
)
from rgsbayes.commands.common.folder import claimed, make_writable
from rgsbayes.config.batch import BatchSettings
from rgsbayes.config.run import load_run
from rgsbayes.errors import InputError
from rgsbayes.results.store.files import set_aside
from rgsbayes.results.store.provenance import record_provenance
from rgsbayes.syntax.paths import output_beside
from rgsbayes.syntax.section import validate
from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.yaml_file import read_yaml

_LONGEST_FOLDER_BYTES = 240


@dataclass(frozen=True)
class Batch:
    """A checked batch file. Its paths are absolute."""

    path: Path
    output: Path
    settings: BatchSettings
    overrides: dict[str, dict[str, object]]
    _fingerprints: dict[str, str] = field(default_factory=dict)

    @cached_property
    def tasks(self) -> list[Task]:
        settings = self.settings
        return tasks_of(self.output, settings.command[0], list(self.overrides), settings.shares)

    def task_at(self, index: int) -> Task:
        if not 1 <= index <= len(self.tasks):
            raise InputError(f"{self.path}: its tasks count 1 to {len(self.tasks)}, not {index}")
        return self.tasks[index - 1]

    def task_named(self, label: str) -> Task:
        by_label = {task.label: task for task in self.tasks}
        if label not in by_label:
            hint = suggestion(label, by_label, otherwise_list=False) or "--dry-run lists them."
            raise InputError(f"{self.path}: there is no task {shorten(label)}. {hint}")
        return by_label[label]

    def arguments(self, task: Task) -> list[str]:
        """The ``rgsbayes`` command that does a task, if run in the batch file's folder."""
        command, *options = self.settings.command
        own = [f"--output={task.folder}"]
        own += [f"--set={key}={_as_yaml(new)}" for key, new in self.overrides[task.name].items()]
        own += [f"--share={task.share_text}"] * (task.share.count > 1)
        return [command, str(self.settings.run), *own, *options]

    def starter(self, workers: int | None) -> list[str]:
        """The program that does one task, once ``--name`` is added."""
        program = [sys.executable, "-P", "-m", "rgsbayes", "batch", str(self.path)]
        return [*program, f"--output={self.output}", *[f"--workers={workers}"] * bool(workers)]

    def fingerprint(self, task: Task) -> str:
        """A checksum of a task's command, settings and input files, all of which it checks."""
        if task.name not in self._fingerprints:
            run = load_run(self.settings.run, self.overrides[task.name])
            record = record_provenance(run.resolved | {"output": None}, run.input_files)
            text = json.dumps([self.settings.command, record["configuration"], record["sha256"]])
            self._fingerprints[task.name] = hashlib.sha256(text.encode()).hexdigest()
        return self._fingerprints[task.name]

    def state(self, task: Task) -> State:
        """The recorded state, unless the task's input is bad or has changed since it finished."""
        state = task.state()
        if state.status == RUNNING:
            return state
        try:
            fingerprint = self.fingerprint(task)
        except InputError as error:
            return State(BAD_INPUT, str(error))
        if state.fingerprint not in ("", fingerprint):
            return State(CHANGED, "its command, settings or data have changed", fingerprint)
        return state

    def write_manifest(self) -> None:
        """Tell ``collect`` what to expect."""
        make_writable(self.output)
        manifest = {
            "batch": str(self.path),
            "command": self.settings.command,
            "tasks": list(self.overrides),
            "shares": self.settings.shares,
        }
        write_record(self.output / MANIFEST_FILE, manifest)


def load_batch(path: Path, output: Path | None = None) -> Batch:
    """Read a batch file. Without ``tasks`` it has one task, named after the run file."""
    path = path.expanduser()
    document = read_yaml(path)
    content = document.content
    if not isinstance(content, dict):
        raise document.error((), "a batch file needs the keys 'run' and 'tasks'")
    if "model" in content and "run" not in content:
        raise document.error((), "this is a run file. A batch file names it, as 'run: PATH'.")
    settings = validate(BatchSettings, document)
    overrides = settings.tasks or {settings.run.stem: {}}
    for name in overrides:
        if len(folder_name(name).encode()) > _LONGEST_FOLDER_BYTES:
            raise document.error(("tasks", name), "this name is too long for a folder")
    path = path.absolute()
    output = output.expanduser().absolute() if output else settings.output or output_beside(path)
    return Batch(path, output, settings, overrides)


def prepare(batch: Batch, queued: Collection[str] = (), force: bool = False) -> list[Task]:
    """Make the output folder ready, and return the tasks to start.

    Those with bad input are recorded as such, and hold up no others. ``queued`` holds the labels
    that a scheduler already has.
    """
    batch.write_manifest()
    if force:
        _set_outdated_aside(batch, queued)
    waiting = []
    for task in batch.tasks:
        state = batch.state(task)
        if state.status in OUTDATED and task.label not in queued:
            with claimed(task.home):
                task.record(state)
        if is_to_start(batch, task, queued):
            make_writable(task.home)
            waiting.append(task)
    return waiting


def is_to_start(batch: Batch, task: Task, queued: Collection[str]) -> bool:
    is_taken = batch.state(task).status in (*FINISHED, RUNNING) or task.label in queued
    return not is_taken and _is_valid(batch, task)


def _is_valid(batch: Batch, task: Task) -> bool:
    try:
        batch.fingerprint(task)
    except InputError:
        return False
    return True


def _set_outdated_aside(batch: Batch, queued: Collection[str]) -> None:
    statuses = {task: batch.state(task).status for task in batch.tasks}
    outdated = {
        task.folder
        for task, status in statuses.items()
        if status in OUTDATED and _is_valid(batch, task)
    }
    for task, status in statuses.items():
        if task.folder in outdated and (status == RUNNING or task.label in queued):
            raise InputError(f"--force: {shown(task.label)} is queued or running. Stop it first")
    for folder in outdated:
        set_aside(folder)


def _as_yaml(value: object) -> str:
    """Mappings, lists and text in YAML's one-line style, which reads back to the same."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_yaml(k)}: {_as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    if value is None:
        return "null"
    letters = (
        each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08x}"
        for each in str(value)
    )
    return f'"{"".join(letters)}"'
