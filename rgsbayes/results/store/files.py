"""Output files: a crash leaves no half-written one, and no earlier one is lost."""

import os
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, then flush it and rename it over ``path``.

    The temporary name ends as ``path`` does, so that writers can tell the format from it.
    """
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def set_aside(path: Path) -> Path | None:
    """Move an existing file or folder to the first free name ``NAME.~N~``, and return that.

    The number comes last, as in GNU backups, so patterns such as ``*.FIT`` no longer match.
    """
    if not os.path.lexists(path):
        return None
    names = (path.with_name(f"{path.name}.~{number}~") for number in count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file's content in one step."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def superseding(path: Path) -> Iterator[Path]:
    """As `replacing`, but an earlier file is set aside once the new one is written."""
    with replacing(path) as temporary:
        yield temporary
        set_aside(path)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. Once all is written there, move it to ``folder``, as `superseding`."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
        yield Path(scratch)
        for path in list(Path(scratch).iterdir()):
            set_aside(folder / path.name)
            path.rename(folder / path.name)


def write_new(path: Path, content: bytes) -> None:
    """Write a file. An earlier one with other content is set aside."""
    if path.is_file() and path.read_bytes() == content:
        return
    with superseding(path) as temporary:
        temporary.write_bytes(content)


def write_figure(folder: Path, name: str, files: Mapping[str, bytes]) -> list[Path]:
    """A figure's files, from their contents by suffix, as `write_new`."""
    paths = [folder / f"{name}.{suffix}" for suffix in files]
    for path, content in zip(paths, files.values(), strict=True):
        write_new(path, content)
    return paths
