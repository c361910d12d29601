import numpy as np
import pytest
from sas_files import ALPHA, beta_at, table, write

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.source_list import read_source_list

NODES = [(6.0, 8.0), (9.0, 12.0)]


def half_width(m_lambda_aa):
    return 2e-4 - 5e-6 * np.asarray(m_lambda_aa)


def band(node, width):
    """The outline of a band about y = 1e-4."""
    x = np.linspace(*node, 5)
    return np.r_[x, x[::-1]], np.r_[
        1e-4 - width * half_width(x), 1e-4 + width * half_width(x[::-1])
    ]


def whole(node):
    return np.repeat(node, 2), np.array([-7e-4, 7e-4, 7e-4, -7e-4])


def region(name, shapes, in_beta):
    """Rows of (shape, outline, component), padded with zeros."""
    x_name = "BETA_CORR" if in_beta else "M_LAMBDA"
    xs = [beta_at(x) if in_beta else x for _, (x, _), _ in shapes]
    columns = {
        "SHAPE": ("16A", [shape for shape, _, _ in shapes]),
        x_name: ("12E", [np.pad(x, (0, 12 - len(x))) for x in xs]),
        "XDSP_CORR": ("12E", [np.pad(y, (0, 12 - len(y))) for _, (_, y), _ in shapes], "rad"),
        "COMPONENT": ("I", [component for _, _, component in shapes]),
    }
    return table(name, columns, MFORM1=f"{x_name},XDSP_CORR")


def source_list(folder, *regions, **keywords):
    columns = {
        "INDEX": ("I", [1, 3]),
        "LABEL": ("20A", ["PROPOSAL", "USER"]),
        "DELTA_DISP": ("E", [9, 0.5], "arcmin"),
        "DELTA_XDSP": ("E", [9, -0.25], "arcmin"),
    }
    sources = table("SRCLIST", columns, **{"PRIMESRC": 3} | keywords)
    return read_source_list(write(folder / "sources", *regions, sources, INSTRUME="RGS2"))


def spatial(in_beta=False, shape="POLYGON"):
    shapes = [(shape, band(node, 1), i) for i, node in enumerate(NODES)]
    return region("RGS2_SRC3_SPATIAL", shapes, in_beta)


@pytest.mark.parametrize("in_beta", [False, True])
def test_prime_source_and_its_regions(tmp_path, in_beta):
    shapes = [("POLYGON", whole(node), i) for i, node in enumerate(NODES)]
    shapes += [("!polygon", band(node, 2), i) for i, node in enumerate(NODES)]
    shapes += [("!POLYGON", (band(NODES[0], 0.2)[0], band(NODES[0], 0.2)[1] - 6e-4), 0)]  # another
    found = source_list(tmp_path, spatial(in_beta), region("RGS2_BACKGROUND", shapes, in_beta))
    assert (found.camera, found.theta_arcmin, found.phi_arcmin) == (2, 0.5, -0.25)
    for (places, lower, upper), width in (
        (found.strip(ALPHA), 1),
        (found.background_gap(ALPHA), 2),
    ):
        np.testing.assert_allclose(places[[0, -1]], [6, 12], atol=0.1)
        assert np.all(np.diff(places) > 0)
        assert not np.any((places > 8) & (places < 9))
        np.testing.assert_allclose(lower, 1e-4 - width * half_width(places), atol=1e-7)
        np.testing.assert_allclose(upper, 1e-4 + width * half_width(places), atol=1e-7)


def test_a_background_that_covers_the_source_has_no_gap(tmp_path):
    background = region("RGS2_BACKGROUND", [("POLYGON", whole(NODES[0]), 1)], False)
    _, lower, upper = source_list(tmp_path, spatial(), background).background_gap(ALPHA)
    np.testing.assert_array_equal(lower, upper)


def test_a_list_without_regions(tmp_path):
    found = source_list(tmp_path)
    assert found.background_gap(ALPHA) is None
    with pytest.raises(InputError, match="RGS2_SRC3_SPATIAL is missing"):
        found.strip(ALPHA)


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="PRIMESRC is missing"):
        source_list(tmp_path, PRIMESRC=None)
    with pytest.raises(InputError, match="PRIMESRC is 2, but 0 sources"):
        source_list(tmp_path, PRIMESRC=2)
    with pytest.raises(InputError, match="'CIRCLE' is not read"):
        source_list(tmp_path, spatial(shape="CIRCLE"))
