"""Submitting tasks to Slurm as job arrays, and asking which of them it still holds."""

import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rgsbayes.batch.plan import Batch
from rgsbayes.batch.script import array_script
from rgsbayes.batch.tasks import SLURM_FOLDER, Task, read_record, write_record
from rgsbayes.errors import InputError
from rgsbayes.results.store.files import write_new

#: Slurm's own default for MaxArraySize.
_DEFAULT_ARRAY_SIZE = 1001


@dataclass(frozen=True)
class Array:
    """A script, and its tasks by their indices in the array."""

    script: Path
    tasks: dict[int, Task]


def array_size(warn: Callable[[str], None]) -> int:
    """The number that a site's array indices, and so an array's length, must stay below."""
    try:
        configuration = _call("scontrol", "show", "config")
    except ChildProcessError as error:
        warn(f"taking MaxArraySize to be {_DEFAULT_ARRAY_SIZE}, because {error}")
        return _DEFAULT_ARRAY_SIZE
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks)\s*=\s*([0-9]+)", configuration)
    size = min(map(int, limits), default=_DEFAULT_ARRAY_SIZE)
    if size == 0:
        raise InputError("this Slurm allows no job arrays. Start each task with --task INDEX")
    return size


def write_arrays(batch: Batch, tasks: list[Task], size: int, workers: int | None) -> list[Array]:
    """Write the scripts. Task ``index`` is element ``index % size`` of array ``index // size``."""
    groups: dict[int, dict[int, Task]] = {}
    for task in tasks:
        number, element = divmod(task.index, size)
        groups.setdefault(number, {})[element] = task
    arrays = []
    for number, group in groups.items():
        script = batch.output / SLURM_FOLDER / f"array-{number + 1}.sbatch"
        write_new(script, array_script(batch, group, workers).encode())
        arrays.append(Array(script, group))
    return arrays


def submit(batch: Batch, arrays: list[Array]) -> Iterator[tuple[Array, str]]:
    """Yield each array with its job's number.

    Slurm limits concurrent tasks array by array, so under a limit each waits for the one before.
    """
    folder, after = batch.output / SLURM_FOLDER, list[str]()
    log = [] if "output" in batch.settings.slurm else [f"--output={_literal(folder / 'slurm.log')}"]
    for array in arrays:
        answer = _call("sbatch", "--parsable", *log, *after, str(array.script))
        numbers = re.findall(r"^([0-9]+)(?:;.*)?$", answer, re.MULTILINE)
        if not numbers:
            raise ChildProcessError(f"sbatch gave no job number: {answer.strip()}")
        job = numbers[-1]
        labels = {f"{job}_{element}": task.label for element, task in array.tasks.items()}
        write_record(folder / f"job-{job}.json", {"tasks": labels})
        if batch.settings.concurrent:
            after = [f"--dependency=afterany:{job}"]
        yield array, job


def queued_labels(output: Path, warn: Callable[[str], None]) -> set[str]:
    """The tasks of this output folder that Slurm has pending or running."""
    records = [read_record(path) for path in (output / SLURM_FOLDER).glob("job-*.json")]
    if not records:
        return set()
    try:
        held = set(_call("squeue", "--me", "--all", "--array", "--noheader", "--format=%i").split())
    except ChildProcessError as error:  # locks still keep two jobs off one task
        warn(f"taking no task to be queued, because {error}")
        return set()
    jobs = (pair for record in records if record for pair in record["tasks"].items())
    return {label for job, label in jobs if job in held}


def _literal(path: Path) -> str:
    """A path as a file name pattern of sbatch. A backslash in one turns its % symbols off."""
    text = str(path)
    return text.replace("\\", "\\\\") if "\\" in text else text.replace("%", "%%")


def _call(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except FileNotFoundError:
        raise ChildProcessError(f"{command[0]} is not on the PATH") from None
    if done.returncode:
        raise ChildProcessError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout
