import numpy as np
import pytest

from rgsbayes.errors import InputError
from rgsbayes.formats.text.vprof import read_vprof


def read(folder, text):
    (folder / "vprof.dat").write_text(text, encoding="utf-8")
    return read_vprof(folder / "vprof.dat")


@pytest.mark.parametrize(
    "text",
    [
        "-0.5 0\n0 0.4\n0.5 1\n",
        "MOS1 profile\nOffset;Fraction\n0,5;1\n0;0,4\n\n-0,5;0\n",
        "-0.5 0\n-0.2 NaN\n0 0.4\n0.5 1\n",
        "cumulative,offset [nm]\n0,-0.05\n0.4,0\n1,0.05\n",
        "-0.5 0\n0 0.396\n0.5 0.99\n",
    ],
)
def test_spellings(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text), [[-0.5, 0, 0.5], [0, 0.4, 1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-1 0\n0 1\n1 0\n", "line 3: the cumulative fraction falls"),
        ("-1 0\n0 0.5\n0 0.6\n1 1\n", "line 3: the offset is given twice"),
        ("-1 0\n0 0.5\n", "runs from 0 to 0.5"),
        ("-1 0 0\n1 1 1\n", "two columns"),
        ("0 1\n", "two or more rows"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_the_real_profile(real_data):
    path = real_data / "rgs/centaurus_vprof.dat"
    np.testing.assert_array_equal(read_vprof(path), np.loadtxt(path).T)
