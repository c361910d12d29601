import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.text.table import read_text_table

PLAIN = "x y z\n1.5 -2 300\n4 5.25 nan\n"
VALUES = [[1.5, -2, 300], [4, 5.25, np.nan]]


def read(folder, content):
    path = folder / "table.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_text_table(path, frozenset("xyz"))


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n \n", "  # remark\n")),
        *(PLAIN.replace(" ", mark) for mark in (",", ", ", ";", "\t", "|", "   ", "\xa0")),
        *(PLAIN.replace(" ", mark).replace(".", ",") for mark in (";", "\t", " ")),
        *(title + PLAIN for title in ("Centaurus, 2015\n\n", "Abell 1835 order 1\n", "# 1 2 3\n")),
        ("Sérsic 159-03\n" + PLAIN).encode("cp1252"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "# " + PLAIN.upper(),
        f"```\n{PLAIN}```\n".replace("z\n", "z\n--- --- ---\n"),
        PLAIN.replace("300", "3.0D+02").replace("-", "−"),
        'Title,,\n,,\n"x","y","z"\n"1,5","-2","300"\n,,\n"4","5,25",""\n',
        "sep=;\nx;y;z;\n1.5;-2;300;\n4;5.25;#N/A;\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    table = read(tmp_path, content)
    assert (table.names, table.units) == (("x", "y", "z"), ("", "", ""))
    np.testing.assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    "header",
    ["x [Å] y (1/(s m2)) z", "x y z\nÅ [1/(s m2)]", "! x y z\n! Å [1/(s m2)]"],
)
def test_units(tmp_path, header):
    assert read(tmp_path, header + "\n1 2 3\n").units == ("Å", "1/(s m2)", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x y z\n", "no rows"),
        ("x y z\n1 2 3\n4 5\n", "line 3: 2 values, but 3 columns"),
        ("x y z\n1 2 3O\n4 5 6\n", "line 2, column z: '3O' is not a number"),
        ("1 2O\n3 4\n", "line 1, column 2: '2O' is not a number"),
        ("x,y\nabout 1,2\n3,4\n", "line 2, column x: 'about 1' is not a number"),
        ("x,y\n#DIV/0!,2\n3,4\n", "line 2, column x: 'DIV/0' is not a number"),
        ("x,y\n1,2\n#VALUE!,4\n", "line 3, column x: 'VALUE' is not a number"),
        ("x y\nÅ ph / s\n1 2\n", "line 2: 4 units for 2 columns"),
        ("x y z\n1 two three\n4 5 6\n", "line 2, column y"),
        ("x;y;z\n1.5;1,234;3\n", "line 2, column y: the comma in '1,234' is ambiguous"),
        ("x,y,z\n1,5,2,5,3,5\n", "6 values, but 3 columns"),
        (b"PK\x03\x04\0\0", "not a text table"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"table\.txt.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("limit", ["MAX_TEXT_BYTES", "MAX_CHANNELS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="the limit of"):
        read(tmp_path, PLAIN)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 3), min_size=1, max_size=5),
    st.sampled_from([" .", ",.", ";.", "\t.", ";,", "\t,", " ,"]),
)
def test_any_numbers_are_read_exactly(tmp_path_factory, rows, marks):
    lines = [marks[0].join(map(str, row)).replace(".", marks[1]) for row in ["xyz", *rows]]
    table = read(tmp_path_factory.getbasetemp(), "\n".join(lines))
    np.testing.assert_array_equal(table.values, rows)
