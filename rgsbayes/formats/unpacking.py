"""Opens a file that may be gzipped under any name."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from rgsbayes.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 2**22


@contextmanager
def plain_stream(path: Path) -> Iterator[IO[bytes]]:
    """The plain content of ``path``, which is unpacked only as far as it is read."""
    with _refusing_faults(path), ExitStack() as stack:
        yield _open(path, stack)


@contextmanager
def unpacked(path: Path, max_bytes: int) -> Iterator[IO[bytes]]:
    """The plain content of ``path``. Gzip is unpacked to a temporary file, not into memory."""
    with ExitStack() as stack:
        with _refusing_faults(path):
            stream = _open(path, stack)
            if isinstance(stream, gzip.GzipFile):
                scratch = stack.enter_context(tempfile.TemporaryFile())
                while scratch.tell() <= max_bytes and (chunk := stream.read(_CHUNK_BYTES)):
                    scratch.write(chunk)
                scratch.flush()
                stream = stack.enter_context(open(scratch.fileno(), "rb", closefd=False))
            size = stream.seek(0, 2)
            stream.seek(0)
        check_size(path, size, max_bytes)
        yield stream


def check_size(path: Path, size: int, max_bytes: int) -> None:
    """Refuse a file whose plain content is, or claims to be, too large."""
    if size > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB unpacked")


def first_bytes(path: Path, count: int) -> bytes:
    """The start of the plain content."""
    with plain_stream(path) as stream:
        return stream.read(count)


def _open(path: Path, stack: ExitStack) -> IO[bytes]:
    stream: IO[bytes] = stack.enter_context(path.open("rb"))
    magic = stream.read(len(_GZIP_MAGIC))
    stream.seek(0)
    if magic == _GZIP_MAGIC:
        stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
    if not stream.read(1):
        raise InputError(f"{path}: the file is empty")
    stream.seek(0)
    return stream


@contextmanager
def _refusing_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data are truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
