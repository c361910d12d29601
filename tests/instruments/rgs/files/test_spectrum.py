import numpy as np
import pytest
from sas_files import ALPHA, SPACING_AA, spectrum_table, write

from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.instruments.rgs.files.spectrum import read_spectrum

COUNTS = np.array([3, 0, 7, 11, 2])
EDGES = np.array([10, 10.5, 11, 11.5, 12, 12.5])


@pytest.fixture
def read(tmp_path):
    def read(columns=(), name="s.fits", **keywords):
        return read_spectrum(write(tmp_path / name, spectrum_table(columns, **keywords)))

    return read


def test_a_total_spectrum(read):
    found = read()
    assert (found.camera, found.order, found.alpha_rad, found.exposure_s) == (1, 1, ALPHA, 1234.5)
    assert found.good.tolist() == [True, True, False, True, False]
    assert found.area_scale.tolist() == [1, 0.5, 1, 1, 0]
    assert found.back_scale.tolist() == [40, 41, 42, 43, 44]
    assert (found.is_net, found.is_template, found.error, found.notes) == (False, False, None, ())


@pytest.mark.parametrize(
    ("columns", "keywords"),
    [
        ({}, {}),
        ({"CHANNEL": ("I", np.arange(5))}, {"TCRPX1": 0}),
        ({}, {"TCRPX1": 0, "TCRVL1": 9.75}),
        ({}, {"TCUNI1": "nm", "TCRVL1": 1.025, "TCDLT1": 0.05}),
        ({}, {"TCUNI1": None}),
        ({"COUNTS": ("J", COUNTS[::-1])}, {"TCRVL1": 12.25, "TCDLT1": -0.5}),
        ({"COUNTS": ("J", COUNTS[::-1]), "CHANNEL": ("I", [5, 4, 3, 2, 1])}, {}),
        ({"COUNTS": None, "RATE": ("E", COUNTS / 1234.5)}, {}),
        ({"COUNTS": None, "RATE": ("E", np.round(COUNTS / 1234.5, 6))}, {}),
        ({"COUNTS": None, "RATE": ("E", COUNTS / 1.2345, "count/ks")}, {}),
        ({"COUNTS": ("E", COUNTS / 1234.5, "counts/s")}, {"HDUCLAS3": "RATE"}),
        ({"CHANNEL": ("E", EDGES[1:] - 0.25, "Angstrom")}, {"TCRVL1": None}),
        ({"GROUPING": ("I", [1, -1, 1, -1, -1])}, {}),
        ({}, {"RFLORDER": -2}),
    ],
)
def test_other_spellings_of_the_same_spectrum(read, columns, keywords):
    found = read(columns, **keywords)
    np.testing.assert_allclose(found.edges_aa, EDGES)
    np.testing.assert_array_equal(found.counts, COUNTS)


def test_keywords_stand_for_constant_columns(read):
    found = read({"QUALITY": None, "AREASCAL": None, "BACKSCAL": None}, BACKSCAL=7.0)
    assert found.good.all()
    assert (set(found.area_scale), set(found.back_scale)) == ({1}, {7})


def test_beta_channels(read):
    found = read(TCUNI1="radians", TCRVL1=0.05, TCDLT1=1e-3, RFLORDER=2)
    beta = 0.0495 + 1e-3 * np.arange(6)
    np.testing.assert_allclose(found.edges_aa, SPACING_AA * (np.cos(ALPHA) - np.cos(beta)) / 2)


@pytest.mark.parametrize(("first", "step"), [(7.6, 7.2), (3.8, 3.6)])
def test_second_order_in_wavelength_or_in_m_lambda(read, first, step):
    found = read(RFLORDER=2, TCRVL1=first, TCDLT1=step)
    np.testing.assert_allclose(found.edges_aa, np.linspace(2, 20, 6))


def test_a_net_rate(read):
    columns = {"COUNTS": None, "RATE": ("E", (COUNTS - 1.5) / 1234.5), "STAT_ERR": ("E", [2] * 5)}
    found = read(columns, HDUCLAS2="NET")
    assert found.is_net
    np.testing.assert_allclose([found.counts, found.error], [COUNTS - 1.5, [2469] * 5], rtol=1e-6)


def test_templates(read):
    assert not read(HDUCLAS2="BKG").is_template
    assert read(HDUCLAS2="BKG", CREATOR="rgsbkgmodel (rgsbkgmodel-1.6)").is_template
    assert read({"COUNTS": ("E", COUNTS / 10)}, HDUCLAS2="BKG", CREATOR="rgscombine").is_template


def test_a_bare_template_gets_the_default_grid_and_says_so(read):
    columns = dict.fromkeys(["COUNTS", "QUALITY", "AREASCAL", "BACKSCAL"])
    columns |= {"CHANNEL": ("I", np.arange(3600)), "RATE": ("E", np.full(3600, 1e-5))}
    absent = dict.fromkeys(["RFLORDER", "RGSALPHA", "TCRVL1", "TCDLT1", "TCRPX1", "TCUNI1"])
    found = read(columns, "P0123456789R1S004MBSPEC2000.FIT", **absent)
    assert (found.is_template, found.order, len(found.notes)) == (True, 2, 2)
    assert found.edges_aa[[0, -1]].tolist() == [2, 20]


def test_rgscombine_of_both_cameras(read):
    command = "rgscombine pha='P0123456789R1S004SRSPEC1001.FIT P0123456789R2S005SRSPEC1001.FIT'"
    assert read(XPROC0=command).camera is None
    assert read(XPROC0=command.replace("R2", "R1")).camera == 1


@pytest.mark.parametrize(
    ("keywords", "corrected"),
    [
        ({}, None),
        ({"VHELICOR": -12.5}, True),
        ({"HIERARCH VHELIOCOR": 3.0}, True),
        ({"XPROC1": "rgsangles withheliocentriccorr=yes"}, True),
        ({"XPROC1": "rgsproc withheliocorr=no"}, False),
        ({"CREATOR": "rgsspectrum [xmmsas_20121219_1645-12.0.1]"}, False),
    ],
)
def test_heliocentric_correction(read, keywords, corrected):
    assert read(**keywords).velocity_record is corrected


@pytest.mark.parametrize(
    ("columns", "keywords", "cause"),
    [
        ({}, {"INSTRUME": "EMOS1"}, "not an RGS"),
        ({}, {"EXPOSURE": None}, "EXPOSURE is missing"),
        ({}, {"EXPOSURE": 0}, "EXPOSURE is 0"),
        ({}, {"RFLORDER": None}, "RFLORDER"),
        ({}, {"RGSALPHA": 1.576}, "RGSALPHA"),
        ({}, {"TCRVL1": None}, "TCRVL1 is missing"),
        ({}, {"TCUNI1": "keV"}, "TCUNI1"),
        ({}, {"TCUNI1": "rad", "RGSALPHA": None}, "needs the keyword RGSALPHA"),
        ({}, {"HDUCLAS2": "NET"}, "STAT_ERR"),
        ({"COUNTS": None}, {}, "neither a COUNTS nor a RATE"),
        ({"COUNTS": ("J", -COUNTS)}, {}, "COUNTS is -3 in row 1"),
        ({"COUNTS": ("2J", np.ones((5, 2)))}, {}, "one number a row"),
        ({"BACKSCAL": ("E", [1, np.nan, 1, 1, 1])}, {}, "BACKSCAL is nan in row 2"),
        ({"CHANNEL": ("I", [1, 2, 4, 5, 6])}, {}, "CHANNEL"),
        ({"QUALITY": ("I", [1] * 5)}, {}, "no channel"),
    ],
)
def test_refusals(read, columns, keywords, cause):
    with pytest.raises(InputError, match=rf"s\.fits.*{cause}"):
        read(columns, **keywords)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({"INSTRUME": "RGS2"}, "camera"), ({"RFLORDER": 2}, "order"), ({"TCRVL1": 10.3}, "grid")],
)
def test_a_background_must_match(read, keywords, cause):
    with pytest.raises(InputError, match=rf"b\.fits does not go with .*{cause}"):
        check_same_channels(read(), read(name="b.fits", **keywords))


def test_real_spectra(real_data):
    net = read_spectrum(real_data / "rgs/P0112880201R2S005SRSPEC1003.FTZ")
    assert (net.camera, net.is_net, net.velocity_record) == (2, True, False)
    assert net.edges_aa[net.counts.argmax()] == pytest.approx(18.97, abs=0.03)  # O VIII
    total, background = (
        read_spectrum(real_data / f"rgs/P0871591801R1S004{kind}SPEC1003.FIT.gz")
        for kind in ("SR", "BG")
    )
    check_same_channels(total, background)
    assert (total.camera, total.is_net, background.is_template) == (1, False, False)
    dead_ccd = (total.edges_aa[1:] > 10.7) & (total.edges_aa[1:] < 13.6)
    assert not total.good[dead_ccd].any()


@pytest.mark.parametrize(
    ("columns", "keywords", "note"),
    [
        ({"CHANNEL": ("I", np.arange(5))}, {}, "count from 0, but TCRPX1 is 1"),
        ({"QUALITY": ("I", [0, 2, 5, 0, 0])}, {}, "2 channels with QUALITY 2 or 5"),
        ({"COUNTS": ("E", COUNTS / 10)}, {"HDUCLAS2": "BKG"}, "taken as a template"),
    ],
)
def test_what_had_to_be_decided_is_noted(read, columns, keywords, note):
    (found,) = read(columns, **keywords).notes
    assert note in found


@pytest.mark.parametrize(
    ("columns", "keywords", "cause"),
    [
        ({}, {"RFLORDER": 1.5}, "1.5, which is not a whole number"),
        ({}, {"HDUCLAS3": "RATE"}, "HDUCLAS3 is RATE, but the column is COUNTS"),
        ({"COUNTS": ("E", COUNTS, "erg/s")}, {}, "not in counts or counts/s"),
        ({"CHANNEL": ("E", [10.25, 10.75, 11.25, 12.25, 12.75])}, {"TCRVL1": None}, "has gaps"),
    ],
)
def test_columns_that_contradict_their_header(read, columns, keywords, cause):
    with pytest.raises(InputError, match=cause):
        read(columns, **keywords)
