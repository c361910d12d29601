import pytest
from pydantic import TypeAdapter

from rgsbayes.syntax.positions import SkyPosition

read = TypeAdapter(SkyPosition).validate_python


@pytest.mark.parametrize(
    "written",
    [
        ["187.70625", "-0.51"],
        ["187.70625 deg", "-30.6 arcmin"],
        ["12:30:49.5", "-00:30:36"],
        ["12 30 49,5", "−0 30 36"],
        ["12h30m49.5s", "-0d30m36s"],
        ["12h 30m 49.5s", "-0d 30m 36s"],
        ["187d42m22.5s", "-0°30′36″"],
        ["12:30.825", "-5.1D-1"],
    ],
)
def test_spellings(written):
    assert read(written) == pytest.approx((187.70625, -0.51), abs=1e-9)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("12:30:49 +12:23:28", r"expected \[right ascension, declination\]"),
        (["187:42:22", "0"], "not a valid sexagesimal angle"),
        (["12:60:00", "0"], "not a valid sexagesimal angle"),
        (["12:30:49", "+91:00:00"], "less than or equal to 90"),
    ],
)
def test_refusals(written, message):
    with pytest.raises(ValueError, match=message):
        read(written)
