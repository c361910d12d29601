import errno
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sas_files import spectrum_table, table, write

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.instruments.rgs.files.spectrum import read_spectrum


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    extra = table("REGION", {"X": ("E", [1.0])})
    return write(tmp_path_factory.mktemp("fits") / "s.fits", spectrum_table(), extra)


@pytest.fixture
def content(original):
    return original.read_bytes()


@pytest.mark.parametrize("name", ["a.FTZ", "a.fits", "a.gz", "a.zip", "Å [1].pha"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_gzip_is_known_by_content(tmp_path, content, name, pack):
    (tmp_path / name).write_bytes(pack(content))
    assert read_spectrum(tmp_path / name).counts.tolist() == [3, 0, 7, 11, 2]


def test_letter_case_extra_columns_and_extension_order(tmp_path):
    spectrum = spectrum_table({"extra": ("3A", ["abc"] * 5)}, INSTRUME=None)
    path = write(tmp_path / "s", table("GTI", {"X": ("E", [1.0])}), spectrum, INSTRUME="rgs2")
    raw = path.read_bytes()
    for name in (b"'SPECTRUM", b"'COUNTS", b"'CHANNEL", b"'QUALITY"):
        raw = raw.replace(name, name.lower())
    path.write_bytes(raw)
    found = read_spectrum(path)
    assert (found.camera, found.counts.sum(), found.good.sum()) == (2, 23, 3)


@pytest.mark.parametrize("size", [100, 3000, 5770, 8700, 11522, 14399])
def test_truncated_files_are_refused(tmp_path, content, size):
    (tmp_path / "cut").write_bytes(content[:size])
    with pytest.raises(InputError, match=r"cut.*truncated"):
        read_spectrum(tmp_path / "cut")


def test_truncated_gzip_is_refused(tmp_path, content):
    (tmp_path / "cut").write_bytes(gzip.compress(content)[:-5])
    with pytest.raises(InputError, match=r"cut.*truncated"):
        read_spectrum(tmp_path / "cut")


def test_other_files_are_named_for_what_they_are(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "page").write_text("<html>Not found</html>")
    write(tmp_path / "events", table("EVENTS", {"PI": ("I", [1])}))
    write(tmp_path / "twice", spectrum_table(), spectrum_table())
    for name, cause in {
        "absent": "cannot be read",
        ".": "cannot be read",
        "empty": "is empty",
        "page": "not a FITS file",
        "events": "no SPECTRUM table among PRIMARY, EVENTS",
        "twice": "2 extensions are named SPECTRUM",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_spectrum(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_FITS_BYTES", 10_000), ("MAX_CHANNELS", 4), ("MAX_EXTENSIONS", 2)]
)
def test_limits(tmp_path, content, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    (tmp_path / "big").write_bytes(gzip.compress(content))
    with pytest.raises(InputError, match="the limit of"):
        read_spectrum(tmp_path / "big")


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.integers(0, 36 * 2 + 2), st.integers(0, 30), st.sampled_from(b"\0 -019AEX'=\xff"))
def test_a_damaged_byte_is_harmless_or_refused(tmp_path_factory, original, card, place, byte):
    raw = bytearray(original.read_bytes())
    raw[80 * card + place] = byte
    path = tmp_path_factory.getbasetemp() / "damaged.fits"
    path.write_bytes(raw)
    try:
        found = read_spectrum(path)
    except InputError as error:
        assert "damaged.fits" in str(error)
    else:
        assert np.all(np.diff(found.edges_aa) > 0)
        assert np.isfinite(found.counts).all()


def test_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    path = write(tmp_path / "s.fits", spectrum_table())
    monkeypatch.setattr("astropy.io.fits.open", refuse)
    with pytest.raises(MemoryError, match="not enough memory"), open_fits(path):
        pass
