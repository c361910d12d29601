"""Holds the sizes that FITS headers claim against the limits, before any data are unpacked."""

from pathlib import Path
from typing import IO

from astropy.io import fits

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.unpacking import check_size

_BLOCK_BYTES, _CARD_BYTES = 2880, 80
_END = b"END".ljust(8)


def check_layout(path: Path, stream: IO[bytes]) -> None:
    """Step from header to header. A file that ends too soon is left to the reader to refuse.

    Astropy would read a header without an END card into memory, however long it is.
    """
    spare_bytes = limits.MAX_HEADER_CARDS * _CARD_BYTES
    for _ in range(limits.MAX_EXTENSIONS + 1):
        raw = _next_header(path, stream, spare_bytes)
        if not raw:
            return
        spare_bytes -= len(raw)
        header = fits.Header.fromstring(raw)
        sizes = [header.get(key, 0) for key in ("PCOUNT", "GCOUNT", "TFIELDS")]
        sizes += header["NAXIS*"].values()
        if min(sizes) < 0 or header.get("TFIELDS", 0) > limits.MAX_COLUMNS:
            raise InputError(f"{path}: damaged FITS (a header gives an impossible size)")
        if "TFIELDS" in header and header["NAXIS2"] > limits.MAX_EVENTS:
            raise InputError(
                f"{path}: {header['NAXIS2']:,} rows are more than the limit of "
                f"{limits.MAX_EVENTS:,}"
            )
        end = stream.tell() + header.data_size_padded
        check_size(path, end, limits.MAX_FITS_BYTES)
        stream.seek(end)
    raise InputError(f"{path}: more than the limit of {limits.MAX_EXTENSIONS} extensions")


def _next_header(path: Path, stream: IO[bytes], max_bytes: int) -> bytes:
    """The blocks up to the next END card; nothing if the file ends first."""
    blocks = []
    while block := stream.read(_BLOCK_BYTES):
        blocks.append(block)
        if len(blocks) * _BLOCK_BYTES > max_bytes:
            raise InputError(
                f"{path}: damaged, or has more than the limit of {limits.MAX_HEADER_CARDS:,} "
                "header cards"
            )
        if any(block.startswith(_END, start) for start in range(0, _BLOCK_BYTES, _CARD_BYTES)):
            return b"".join(blocks) if len(block) == _BLOCK_BYTES else b""
    return b""
