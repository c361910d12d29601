"""The tasks of a batch, and the record of how each ended.

A task's record, lock and log lie in a subfolder of its results. Tasks thus share no file that
they change, and need nobody to coordinate them.
"""

import errno
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rgsbayes.commands.replicates.runner import Share
from rgsbayes.config.batch import REPLICATE_KINDS, RESULT_FILES
from rgsbayes.results.store.json_file import read_versioned, write_versioned
from rgsbayes.results.store.replicates import ReplicateStore

FORMAT = 1
MANIFEST_FILE = "batch.json"
SLURM_FOLDER = "batch.slurm"
COLLECTED_FILE = "collected.ecsv"

DONE, UNRELIABLE = "done", "unreliable"
MISSING, RUNNING, INTERRUPTED, FAILED = "missing", "running", "interrupted", "failed"
QUEUED, BAD_INPUT, CHANGED = "queued", "bad input", "changed"
FINISHED = (DONE, UNRELIABLE)
#: Whatever results such a task has were made with other settings.
OUTDATED = (BAD_INPUT, CHANGED)


@dataclass(frozen=True)
class State:
    """``fingerprint`` stands for the command, settings and data with which a task last ran."""

    status: str
    cause: str = ""
    fingerprint: str = ""


@dataclass(frozen=True)
class Task:
    """One process's work: a named task, or a share of its replicates. ``index`` counts from 1."""

    index: int
    name: str
    share: Share
    command: str
    folder: Path

    @property
    def label(self) -> str:
        """What tells this task from the others, wherever it stands in the batch file."""
        return self.name if self.share.count == 1 else f"{self.name} {self.share_text}"

    @property
    def share_text(self) -> str:
        return f"{self.share.index}/{self.share.count}"

    @property
    def home(self) -> Path:
        """The folder of the record, the lock and the log."""
        index, count = self.share.index, self.share.count
        return self.folder / ("task" if count == 1 else f"share-{index}-of-{count}")

    @property
    def log(self) -> Path:
        return self.home / "log.txt"

    def state(self) -> State:
        if _is_locked(self.home / ".lock"):
            return State(RUNNING)
        record = read_record(self.home / "state.json")
        if record is None:
            return State(MISSING)
        state = State(record["status"], record["cause"], record["fingerprint"])
        if state.status in FINISHED and not self._has_results():
            return State(MISSING, "its results have been removed")
        return state

    def record(self, state: State) -> None:
        write_record(self.home / "state.json", vars(state))

    def _has_results(self) -> bool:
        if self.share.count == 1:
            return any(self.folder.glob(RESULT_FILES[self.command]))
        store = ReplicateStore(self.folder, REPLICATE_KINDS[self.command])
        plan = store.plan()
        return plan is not None and store.finished() >= set(self.share.of(plan["replicates"]))


def tasks_of(output: Path, command: str, names: list[str], shares: int) -> list[Task]:
    """Every share of the first name, then of the second, and so on."""
    parts = [(name, Share(index + 1, shares)) for name in names for index in range(shares)]
    return [
        Task(index, name, share, command, output / folder_name(name))
        for index, (name, share) in enumerate(parts, start=1)
    ]


def folder_name(name: str) -> str:
    """The name, with %XX for whatever would lead elsewhere or be hard to type. No two are alike."""
    escaped = "".join(
        letter if letter.isprintable() and letter not in "%/\\" else quote(letter, safe="")
        for letter in name
    )
    # Also kept apart: the batch's own files, and the names under which output is set aside.
    is_taken = name.lower() in (MANIFEST_FILE, SLURM_FOLDER, COLLECTED_FILE)
    if is_taken or re.search(r"^\.|\.~[0-9]+~$", name):
        return escaped.replace(".", "%2E")
    return escaped


def shown(label: str) -> str:
    """A name as one line of a message."""
    return label if label.isprintable() else repr(label)


def write_record(path: Path, content: dict[str, Any]) -> None:
    write_versioned(path, FORMAT, content)


def read_record(path: Path) -> dict[str, Any] | None:
    try:
        return read_versioned(path, FORMAT, "Delete it, and run batch again")
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_locked(path: Path) -> bool:
    """This only tests the lock: taking it could turn away a task that is starting."""
    try:
        with path.open("rb") as lock:
            os.lockf(lock.fileno(), os.F_TEST, 0)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN) and os.access(path, os.R_OK)
    return False
