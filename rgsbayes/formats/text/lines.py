"""The lines of a text file as people save it, within the size limits."""

import re
import unicodedata
from pathlib import Path

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.encoding import decode
from rgsbayes.formats.unpacking import unpacked

_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)\b[!?]?")


def filled_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that hold more than separators, each with its number."""
    with unpacked(path, limits.MAX_TEXT_BYTES) as stream:
        text = _plain_text(path, stream.read())
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=limits.MAX_LINES)
    if len(lines) > limits.MAX_LINES:
        raise InputError(f"{path}: more than the limit of {limits.MAX_LINES:,} lines")
    if max(map(len, lines)) > limits.MAX_LINE_LENGTH:
        raise InputError(
            f"{path}: a line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters"
        )
    filled = [(n, line.strip(" ")) for n, line in enumerate(lines, 1) if line.strip(' \t,;"`|=-')]
    if len(filled) > limits.MAX_CHANNELS:
        raise InputError(f"{path}: more than the limit of {limits.MAX_CHANNELS:,} rows")
    return filled


def _plain_text(path: Path, raw: bytes) -> str:
    text = decode(raw, code_page="cp1252")  # numbers are the same in any code page
    if "\0" in text:
        raise InputError(f"{path}: not a text table; save it as plain text or CSV")
    text = unicodedata.normalize("NFC", text).rstrip("\x1a")
    text = _SPREADSHEET_ERROR.sub(r"\1", text)  # or its row would pass for a comment
    return text.translate(
        {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x200B: None}
    )
