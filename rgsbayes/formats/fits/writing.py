"""What the writers of FITS files share."""

from urllib.parse import quote

from astropy.io import fits


def header_text(text: str) -> str:
    """Any text in the printable ASCII that a header allows, with Python's escapes."""
    return text.encode("unicode_escape").decode("ascii")


def file_word(name: str) -> str:
    """A name without the slashes, brackets, signs and spaces that have a meaning in a path."""
    return quote(name, safe="")


def good_time_table(ccd: int, duration_s: float) -> fits.BinTableHDU:
    """One interval, which holds the whole of a simulated exposure."""
    start = fits.Column("START", "D", "s", array=[0.0])
    stop = fits.Column("STOP", "D", "s", array=[duration_s])
    return fits.BinTableHDU.from_columns([start, stop], name=f"STDGTI{ccd:02d}")


def exact_card(keyword: str, value: float, comment: str = "") -> fits.Card:
    """A number with all its digits; Astropy alone would cut it to 20 characters."""
    card = f"{keyword:8}= {repr(float(value)).upper():>20}"
    return fits.Card.fromstring(f"{card} / {comment}" if comment else card)
