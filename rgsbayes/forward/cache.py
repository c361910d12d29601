"""A cache of computed arrays on disk, safe for many jobs at once.

An entry is named by a hash of its inputs and of the code that computes it, and appears whole,
by renaming. The cache only saves time: if it cannot be read or written, the arrays are computed.
"""

import contextlib
import dataclasses
import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import scipy
from numpy.typing import NDArray

from rgsbayes import fingerprint

_LARGEST_BYTES = 2 << 30


def cache_folder() -> Path | None:
    """``$RGSBAYES_CACHE``, or ``rgsbayes`` in the user's cache folder. ``none`` turns it off."""
    chosen = os.environ.get("RGSBAYES_CACHE")
    if chosen:
        return None if chosen.lower() == "none" else Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rgsbayes"
    except RuntimeError:  # no home folder
        return None


def cached_arrays(
    kind: str, inputs: object, compute: Callable[[], tuple[NDArray, ...]]
) -> tuple[NDArray, ...]:
    """What ``compute`` returns. ``inputs`` must hold all that it depends on."""
    folder = cache_folder()
    if folder is None:
        return compute()
    digest = hashlib.sha256(_code_digest())
    _absorb(digest.update, inputs)
    path = folder / f"{kind}-{digest.hexdigest()[:40]}.npz"
    with (
        contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile),
        path.open("rb") as file,
        np.load(file) as stored,
    ):
        return tuple(stored[name] for name in stored.files)
    arrays = compute()
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            partial = Path(scratch) / path.name
            np.savez(partial, *arrays)
            partial.replace(path)
        _trim(folder, kind)
    return arrays


def _trim(folder: Path, kind: str) -> None:
    """Remove the oldest entries of this kind beyond the size limit."""
    entries = [(path.stat(), path) for path in folder.glob(f"{kind}-{'?' * 40}.npz")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > _LARGEST_BYTES:
            path.unlink(missing_ok=True)


def _absorb(update: Callable[[bytes], None], value: object) -> None:
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray):
        update(f"{value.dtype}{value.shape}".encode())
        update(value.tobytes())
    elif isinstance(value, tuple | list):
        update(f"[{len(value)}".encode())
        for item in value:
            _absorb(update, item)
    elif isinstance(value, str | int | float | np.number | None):
        update(f"{value!r},".encode())
    else:
        raise TypeError(f"a {type(value).__name__} cannot be part of a cache key")


def _code_digest() -> bytes:
    versions = (np.__version__, scipy.__version__, numba.__version__, fingerprint.NUMERICAL)
    return " ".join(versions).encode()
