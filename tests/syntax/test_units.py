import contextlib
import math

import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st

from rgsbayes.syntax.units import Amount, Dimension, convert, read_amount


def read(written, unit):
    return convert(*Dimension((unit,)).read([written])[0], unit)


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        *((text, "cm-2", 1.1e20) for text in ("1.1e20", "1.1D20", "1.1d+20", "1,1E20", "11e19")),
        *(
            (f"3 {unit}", "cm-2", 3)
            for unit in ("cm-2", "cm^-2", "cm**-2", "/cm2", "cm⁻²", "1/cm2")
        ),
        *(
            (f"7 {unit}", "Angstrom", 7)
            for unit in ("Å", "\u212b", "A\u030a", "AA", "angstrom", "A")
        ),
        *((text, "arcmin", -0.5) for text in ("−0.5", "-.5′", '-30"', "-30 arcsec", "-0,5 arcmin")),
        *((text, "s", 120e3) for text in ("120 ks", "120ksec", "120_000", 120 * u.ks, 120000)),
        *((text, "keV", 1.2) for text in ("1.2 kev", "1200eV", "1.2 KeV", np.float64(1.2))),
        ("0.7 nm", "Angstrom", 7),
        ("010", "", 10),
        ("0,030", "Angstrom", 0.03),
        ("11.604518 MK", "keV", 1),
        ("1 ph/m2/s", "photon cm-2 s-1", 1e-4),
        ("2 cm-2 s-1", "photon cm-2 s-1", 2),
        ("2 photons cm⁻² s⁻¹ keV⁻¹", "photon cm-2 s-1 keV-1", 2),
    ],
)
def test_spellings(written, unit, expected):
    assert read(written, unit) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("120,000", "may mark decimals or thousands. Write 120.000 or 120000"),
        ("120 000", "expected a number"),
        ("1.200,5", "expected a number"),
        ("12:30:49.4", "expected a number"),
        (".inf", "expected a number"),
        (math.nan, "expected a number"),
        (True, "expected a number"),
        ("1e999", "too large"),
        ("3 furlongs", "'furlongs' is not a known unit"),
        ("3 keV", "'keV' cannot be converted to s"),
        ("3 dex(s)", "logarithmic"),
    ],
)
def test_refusals(written, message):
    with pytest.raises(ValueError, match=message):
        read(written, "s")


def test_a_bare_number_beside_another_unit_is_ambiguous_unless_zero():
    angle = Dimension(("arcmin",))
    with pytest.raises(ValueError, match="Write the unit after every number"):
        angle.read(["-30", "30 arcsec"])
    assert angle.read(["0", "30 arcsec"]) == [(0, "arcsec"), (30, "arcsec")]
    assert angle.read(["-1", "2 arcmin"]) == [(-1, "arcmin"), (2, "arcmin")]


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdD"))
def test_every_float_reads_back_exactly(number, letter):
    assert read_amount(f"{number!r}".replace("e", letter) + " keV") == Amount(number, "keV")


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0129.,+-eD kmsV^*/()%Å²", max_size=12))
def test_any_text_is_finite_or_refused(text):
    with contextlib.suppress(ValueError):
        assert math.isfinite(read(f"1{text}", "s"))
