"""Taking an output folder for one job."""

import errno
import fcntl
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO

from rgsbayes.errors import InputError


def make_writable(folder: Path) -> None:
    """Make the folder if need be, and check that files can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write the output folder: {cause}") from error


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """Make the folder ready, and keep other jobs out of it.

    The lock is the kernel's: workers do not inherit it, and it ends with this process however
    that ends. The empty file ``.lock`` that remains means nothing.
    """
    make_writable(folder)
    with (folder / ".lock").open("a") as lock:
        _lock(
            lock, fcntl.LOCK_EX | fcntl.LOCK_NB, folder, "another job is writing this output folder"
        )
        yield folder


@contextmanager
def shared(folder: Path, purpose: str, to_shelve: Sequence[str]) -> Iterator[Path]:
    """Use the folder beside other jobs of one purpose. Files are shelved only if there is none."""
    make_writable(folder)
    with (folder / f".{purpose}.lock").open("a+") as lock:
        if to_shelve:
            refusal = "another job is at work in it, so --force cannot set its replicates aside"
            _lock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB, folder, refusal)
            shelve(folder, to_shelve)
        _lock(lock, fcntl.LOCK_SH, folder, "another job is setting its replicates aside")
        yield folder


def _lock(file: IO[str], kind: int, folder: Path, refusal: str) -> None:
    try:
        fcntl.lockf(file, kind)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise InputError(f"{folder}: {refusal}") from error
        if kind != fcntl.LOCK_SH:
            warnings.warn(
                f"{folder}: its file system has no locks, so do not start a second job on it",
                stacklevel=4,
            )


def shelve(folder: Path, names: Iterable[str]) -> Path | None:
    """Move those of the named files that exist into a new subfolder ``previous-N``."""
    present = [folder / name for name in names if (folder / name).exists()]
    if not present:
        return None
    shelves = (folder / f"previous-{number}" for number in count(1))
    shelf = next(shelf for shelf in shelves if not shelf.exists())
    shelf.mkdir()
    for path in present:
        path.rename(shelf / path.name)
    return shelf


def refuse_changes(place: Path, held: str, changes: list[str]) -> None:
    """Refuse to add to earlier work that was done in another way, if there are any changes."""
    if changes:
        raise InputError(
            f"{place}: holds {held}:\n  "
            + "\n  ".join(changes)
            + "\nChoose another --output, or give --force to set the old output aside."
        )
