"""The schema of a batch file."""

import re
import shlex
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rgsbayes.syntax.fields import Count, read_choice
from rgsbayes.syntax.paths import File, Folder
from rgsbayes.syntax.section import KeyProblem, Section
from rgsbayes.syntax.text import shorten

#: The commands that a batch can run, with a pattern for the file that each leaves when done.
RESULT_FILES = {
    "run": "summary.json",
    "fit": "fit.json",
    "scan": "scan.ecsv",
    "lines": "lines.ecsv",
    "bootstrap": "bootstrap.json",
    "calibrate": "calibration.json",
    "deconvolve": "photons.fits",
    "forecast": "forecast.ecsv",
    "predict": "predicted.ecsv",
    "simulate": "*EVENLI*.FIT",
}
#: The commands that can be cut into shares, and the kind of their replicates.
REPLICATE_KINDS = {"bootstrap": "bootstrap", "calibrate": "calibration"}
MAX_TASKS = 100_000

_OWN_SLURM_OPTIONS = {
    "array": "it follows from the tasks. The key 'concurrent' limits how many run at once",
    "wrap": "the script is written for you",
    "wait": "submitting does not wait. Use squeue, or collect",
    "test-only": "use --dry-run",
    "clusters": "set SLURM_CLUSTERS, which squeue and scontrol also read",
}


def _read_words(written: object) -> list[str]:
    """A list of words, or a line that is split as a shell would split it, expanding nothing."""
    words = shlex.split(written) if isinstance(written, str) else written
    if not (isinstance(words, list) and words and all(_is_text(word) for word in words)):
        raise ValueError(f"expected a command and its options, not {shorten(written)}")
    return [str(word) for word in words]


def _known_command(words: tuple[str, ...]) -> tuple[str, ...]:
    return (read_choice(words[0], tuple(RESULT_FILES)), *words[1:])


def _is_text(written: object) -> bool:
    """Whether a program can be given this as an argument."""
    return isinstance(written, str) and not re.search("[\0\ud800-\udfff]", written)


def _read_tasks(written: object) -> dict[str, dict[str, object]]:
    if not isinstance(written, dict) or not written:
        raise ValueError("expected task names, each with a colon and its overrides")
    seen: dict[str, str] = {}
    for name, overrides in written.items():
        if not _is_text(name) or not name.strip():
            raise ValueError(f"{shorten(name)} cannot be the name of a task")
        if (twin := seen.setdefault(name.casefold(), name)) != name:
            raise KeyProblem(name, f"on some file systems this is the folder of {shorten(twin)}")
        if not isinstance(overrides, dict | None):
            raise KeyProblem(name, "expected overrides, such as {data.mock.seed: 2}")
        for key, value in (overrides or {}).items():
            if key == "output":
                raise KeyProblem((name, key), "a task writes in its folder of the batch's output")
            if "=" in key or not _is_text(key):
                raise KeyProblem((name, key), "expected NAME: VALUE, with a colon")
            if value is None:
                raise KeyProblem((name, key), "has no value")
    return {str(name): overrides or {} for name, overrides in written.items()}


def _read_slurm(written: object) -> dict[str, str]:
    if not isinstance(written, dict):
        raise ValueError("expected sbatch's long options, such as {time: '02:00:00', mem: 4G}")
    options = {}
    for key, value in written.items():
        name = key.removeprefix("--").replace("_", "-")
        if not re.fullmatch("[a-z][a-z-]+", name):
            raise KeyProblem(key, "expected the name of a long option, such as cpus-per-task")
        if name in _OWN_SLURM_OPTIONS:
            raise KeyProblem(key, f"cannot be set: {_OWN_SLURM_OPTIONS[name]}")
        if name in options:
            raise KeyProblem(key, f"'{name}' is given twice, in different spellings")
        if not isinstance(value, str) or not value.isprintable():
            raise KeyProblem(key, "expected one line of text, or true for an option with no value")
        options[name] = str(value)
    return options


Words = Annotated[tuple[str, ...], BeforeValidator(_read_words)]


class BatchSettings(Section):
    """One command, run on one run file with each task's overrides."""

    run: File
    command: Annotated[Words, AfterValidator(_known_command)] = ("run",)
    tasks: Annotated[dict[str, Any], BeforeValidator(_read_tasks)] | None = None
    shares: Count = 1
    concurrent: Count | None = None
    slurm: Annotated[dict[str, str], BeforeValidator(_read_slurm)] = Field(default_factory=dict)
    launcher: Words = ()
    output: Folder | None = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if self.shares > 1 and self.command[0] not in REPLICATE_KINDS:
            raise KeyProblem("shares", f"only {' and '.join(REPLICATE_KINDS)} have shares")
        if self.tasks is None and "shares" not in self.model_fields_set:
            raise ValueError("a batch file needs 'tasks', or 'shares', or both")
        if len(self.tasks or [None]) * self.shares > MAX_TASKS:
            raise KeyProblem("shares", f"tasks times shares exceed the limit of {MAX_TASKS:,}")
        return self
