"""Finds the encoding of a text file."""

import codecs

#: UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, code_page: str | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32, without any byte-order mark.

    Other text is read in ``code_page``, if one is given. Bytes that mean nothing become U+FFFD.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or code_page or "utf-8", errors="replace")
    return text.lstrip("\ufeff")
