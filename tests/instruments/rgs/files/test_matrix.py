import numpy as np
import pytest
from sas_files import spectrum_table, table, write
from scipy import optimize

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.spectrum import read_spectrum
from rgsbayes.statistics.net import NetCounts, background_variance

HC = 12.39841984
AREA = [[10, 20, 0, 0, 5], [0, 0, 0, 0, 0], [0, 0, 30, 40, 0]]


def response(path, first=1, fixed=False, columns=(), descending=False, **keywords):
    """Three rows that ascend in energy, from 13 to 10 Å."""
    rows, channels = HC / np.array([13, 12, 11, 10]), HC / np.linspace(10, 12.5, 6)
    groups = {
        "F_CHAN": ("PI()", [[first + 2], [], [first, first + 4]]),
        "N_CHAN": ("PI()", [[2], [], [2, 1]]),
        "MATRIX": ("PE()", [[30, 40], [], [10, 20, 5]]),
    }
    if fixed:
        groups = {
            name: (f"3{form[1]}", [row + [0] * (3 - len(row)) for row in cells])
            for name, (form, cells) in groups.items()
        }
    start = {"ENERG_LO": ("E", rows[:-1]), "ENERG_HI": ("E", rows[1:]), "N_GRP": ("I", [1, 0, 2])}
    header = {"INSTRUME": "RGS1", "TLMIN4": first} | keywords
    low, high = (channels[:0:-1], channels[-2::-1]) if descending else (channels[1:], channels[:-1])
    bounds = {"CHANNEL": ("I", first + np.arange(5)), "E_MIN": ("E", low), "E_MAX": ("E", high)}
    matrix = table("MATRIX", start | groups | dict(columns), **header)
    return write(path, table("EBOUNDS", bounds), matrix, RFLORDER=1, BKG_CORR=False)


@pytest.mark.parametrize(
    "options", [{}, {"first": 0}, {"first": 0, "TLMIN4": None}, {"fixed": True}]
)
def test_rows_and_channels_ascend_in_wavelength(tmp_path, options):
    matrix = read_matrix(response(tmp_path / "r", **options))
    np.testing.assert_array_equal(matrix.area_cm2, AREA)
    np.testing.assert_allclose(matrix.row_edges_aa, [10, 11, 12, 13], rtol=1e-6)
    assert (matrix.camera, matrix.order, matrix.background_corrected) == (1, 1, False)
    check_same_channels(read_spectrum(write(tmp_path / "s", spectrum_table())), matrix)


def test_channels_that_ascend_in_energy(tmp_path):
    matrix = read_matrix(response(tmp_path / "r", descending=True))
    np.testing.assert_array_equal(matrix.area_cm2, np.fliplr(AREA))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({"INSTRUME": "RGS2"}, "camera"), ({"RFLORDER": 2}, "order"), ({"TCDLT1": 0.51}, "grid")],
)
def test_a_response_of_another_spectrum(tmp_path, keywords, cause):
    spectrum = read_spectrum(write(tmp_path / "s", spectrum_table(**keywords)))
    with pytest.raises(InputError, match=cause):
        check_same_channels(spectrum, read_matrix(response(tmp_path / "r")))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"MATRIX": ("PE()", [[0.5, 0.5], [], [0.2, 0.3, 0.5]])}, "effective area"),
        # Chances that were fitted may add up to a little over 1, which is no area in cm².
        ({"MATRIX": ("PE()", [[0.5, 0.52], [], [0.2, 0.3, 0.5]])}, "effective area"),
        ({"MATRIX": ("PE()", [[30, np.nan], [], [10, 20, 5]])}, "not finite"),
        ({"MATRIX": ("PE()", [[30], [], [10, 20, 5]])}, "row 1 is shorter"),
        ({"F_CHAN": ("PI()", [[5], [], [1, 5]])}, "outside EBOUNDS"),
        ({"ENERG_LO": ("E", [0.9, 0.95, 1.0])}, "overlap"),
        ({"N_GRP": None}, "no column N_GRP"),
    ],
)
def test_refusals(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(response(tmp_path / "r", columns=columns))


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MATRIX_ELEMENTS", 14)
    with pytest.raises(InputError, match="limit of 14 elements"):
        read_matrix(response(tmp_path / "r"))


def test_a_direct_fold_of_the_real_files_finds_the_line_of_tw_hya(real_data):
    matrix = read_matrix(real_data / "rgs/P0112880201R2S005RSPMAT1003.FTZ")
    spectrum = read_spectrum(real_data / "rgs/P0112880201R2S005SRSPEC1003.FTZ")
    check_same_channels(spectrum, matrix)
    assert (matrix.camera, matrix.background_corrected) == (2, True)
    used = spectrum.good & (np.abs(spectrum.edges_aa[1:] - 19.005) < 0.5)
    response = matrix.area_cm2[:, used] * spectrum.exposure_s * spectrum.area_scale[used]
    extra = background_variance(spectrum.counts, spectrum.error, spectrum.good)
    statistic = NetCounts(spectrum.counts[used], extra[used])
    widths = np.diff(matrix.row_edges_aa)
    centres = matrix.row_edges_aa[1:] - widths / 2

    def residuals(point):
        line = np.maximum(1 - np.abs(centres - point[1]) / widths, 0)
        return statistic.residuals(1e-4 * (point[0] * line + point[2] * widths / HC) @ response)

    flux, wavelength, norm = optimize.least_squares(residuals, [2, 18.97, 5]).x
    assert flux == pytest.approx(3.06, abs=0.2)
    assert wavelength == pytest.approx(18.989, abs=0.003)
    assert norm == pytest.approx(9.0, abs=1.9)


def test_two_ways_of_counting_channels_in_one_file(tmp_path):
    with pytest.raises(InputError, match="from 0, but EBOUNDS from 1"):
        read_matrix(response(tmp_path / "r", TLMIN4=0))


def test_an_empty_channel_is_known_after_the_rounding_of_a_rate():
    net, error, good = np.array([4.0, 0, 0, 9]), np.array([3.0, 1, 1, 4]), np.ones(4, bool)
    rounded = np.float32(error / 1234.5).astype(float) * 1234.5
    assert not np.any(rounded == 1)
    exact = background_variance(net, error, good)
    np.testing.assert_allclose(background_variance(net, rounded, good), exact, rtol=1e-5)
