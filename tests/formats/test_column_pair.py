import numpy as np
import pytest

from rgsbayes.errors import InputError
from rgsbayes.formats.text.profile_table import read_profile
from rgsbayes.formats.text.vprof import read_vprof

ROWS = "30 2\n60 4\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "table.txt").write_text(text, encoding="utf-8")
        return tmp_path / "table.txt"

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "radius [arcsec],level [keV]\n30,2\n60,4\n",
        "radius [arcsec],Tgas [keV]\n30,2\n60,4\n",
        "radius [arcsec],profile\n30,2\n60,4\n",
        "Tgas [keV],radius [arcsec]\n2,30\n4,60\n",
        "R_mid (ARCSEC) Tgas (eV)\n30 2000\n60 4000\n",
        "# radius temperature\n# arcseconds keV\n" + ROWS,
        "radius [″] temperature\n# r and kT from deprojection\n" + ROWS,
        "radius [arcsec] temperature [K]\n30 2.320904e7\n60 4.641807e7\n",
        "radius [arcsec] temperature\n60 4\n45 NaN\n30 2\n",
        "radius [arcsec],temperature,who,note\n30,2,me,inner\n60,4,you,outer\n",
    ],
)
def test_a_profile_keeps_its_units_whatever_the_header(saved, text):
    radius, is_angular, level = read_profile(saved(text), "keV")
    assert is_angular
    np.testing.assert_allclose([radius, level], [[0.5, 1], [2, 4]], rtol=1e-6)


@pytest.mark.parametrize("title", ["", "Temperature profile\n", "Abell 1835\n", "# my gas\n"])
def test_a_title_is_no_header(saved, title):
    radius, is_angular, level = read_profile(saved(title + ROWS), "keV")
    assert (radius.tolist(), is_angular, level.tolist()) == ([30, 60], False, [2, 4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r_arcsec temperature\n" + ROWS, "'r_arcsec' may state a unit"),
        ("Tgas radius\n" + ROWS, "may be a title, or name the columns in reverse order"),
        ("r radius\n" + ROWS, "name the same quantity"),
        ("~3 1\n" + ROWS, "line 1, column 1: '~3' is not a number"),
        (ROWS + "30 5\n", "line 3: the radius is given twice"),
        (ROWS + "nan 5\n", "line 3: it has a value, but its place is missing"),
        (ROWS + "10 nan\n", "line 3: the innermost level is missing"),
        (ROWS + "90 inf\n", "line 3: a number is infinite"),
        (ROWS + "0 5\n", "line 3: the radii must be above 0"),
        ("1 " * 40_000 + "\n", "limit of 999 columns"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(saved(text), "keV")


def test_a_vprof_with_other_names_and_a_typeset_minus(saved):
    offset_aa, fraction = read_vprof(saved("dlambda [nm];cdf\n–0,1;0\n0;0,5\n0,1;1\n"))
    np.testing.assert_allclose([offset_aa, fraction], [[-1, 0, 1], [0, 0.5, 1]])
