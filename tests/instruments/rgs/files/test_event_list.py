import numpy as np
import pytest
from astropy.io import fits
from sas_files import ALPHA, beta_at, intervals, table, with_keywords, write

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.event_list import read_event_list

M_LAMBDA = np.array([6.5, 6.5, 9.5, 9.5, 6.5])
#: On channels of 1 Å from 5 Å, and of 1e-4 rad from -2e-4. CCD 9 ends near 7.7 Å, and 8 follows.
SECONDS = np.array(
    [[0, 0, 0, 0, 0, 0], [10, 50, 0, 0, 70, 0], [20, 60, 0, 0, 80, 0], [0, 0, 0, 0, 90, 0]]
)
GRID = {"CUNIT1": "Angstrom", "CRPIX1": 1, "CRVAL1": 5.5, "CDELT1": 1.0}
GRID |= {"CUNIT2": "rad", "CRPIX2": 1, "CRVAL2": -1.5e-4, "CDELT2": 1e-4}


def image(name, seconds, **keywords):
    return with_keywords(fits.ImageHDU(np.array(seconds, np.float32), name=name), GRID | keywords)


def node_maps():
    return [
        image("EXPMAP08", [[90], [80], [70]], CRVAL1=9.5, CRVAL2=1.5e-4, CDELT2=-1e-4),
        image("EXPMAP09", [[10, 20], [20, 25]], CRPIX2=0),
        image("EXPMAP19", [[30], [35]], CRPIX1=0, CRPIX2=0),  # drift makes nodes overlap
        fits.ImageHDU(np.zeros((0, 0), np.float32), name="EXPMAP07"),
        fits.ImageHDU(name="EXPMAP17"),
    ]


@pytest.fixture
def event_file(tmp_path):
    def event_file(columns=(), maps=None, **keywords):
        standard = {
            "MLAMBDA_CHANNEL": ("I", [2, 2, 5, 5, 2]),
            "XDSP_CHANNEL": ("I", [2] * 5),
            "TIME": ("D", [10, 60, 20, 70, 30], "s"),
            "FLAG": ("J", [0, 1, 0, 0, 6]),
            "BETA_CORR": ("E", beta_at(M_LAMBDA), "radians"),
            "XDSP_CORR": ("E", [-5e-5] * 5, "radians"),
            "M_LAMBDA": ("E", M_LAMBDA, "Angstrom"),
            "PI": ("I", [1900, 1901, 1300, 1301, 5], "eV"),
        }
        header = {"REJFLAGS": 4 | 16, "ASPFACT1": 7500 / 6700 * np.sin(ALPHA)}
        header |= {"TCRPX1": 0, "TCRVL1": 4.5, "TCDLT1": 1.0, "TLMIN1": 1, "TLMAX1": 6}
        header |= {"TCRPX2": 1, "TCRVL2": -1.5e-4, "TCDLT2": 1e-4, "TLMIN2": 1, "TLMAX2": 4}
        return write(
            tmp_path / "events.FIT",
            *(node_maps() if maps is None else maps),
            intervals("STDGTI09", (0, 100)),
            table("EVENTS", standard | dict(columns), **header | keywords),
            intervals("STDGTI08", (0, 40), (60, 100)),
            INSTRUME="RGS1",
            OBS_ID="0123456789",
        )

    return event_file


def map_file(folder, seconds=SECONDS, **keywords):
    hdu = with_keywords(fits.PrimaryHDU(np.array(seconds, np.float32)), GRID | keywords)
    hdu.writeto(folder / "map.FIT")
    return folder / "map.FIT"


def assert_standard(exposure):
    np.testing.assert_array_equal(exposure.seconds, SECONDS)
    np.testing.assert_allclose(exposure.dispersion, (5, 1, 6))
    np.testing.assert_allclose(exposure.cross_dispersion, (-2e-4, 1e-4, 4))
    assert not exposure.in_beta


def test_events_and_node_maps(event_file):
    found = read_event_list(event_file(), None, None)
    assert (found.camera, found.source_y_rad, found.velocity_record) == (1, None, None)
    assert found.events.pulse_height_ev.tolist() == [1900, 1901, 1300, 1301]
    np.testing.assert_array_equal(found.events.beta_rad, np.float32(beta_at(M_LAMBDA[:4])))
    assert found.notes == ("events.FIT: 1 events with flags in REJFLAGS are left out",)
    assert_standard(found.exposure)


def test_node_maps_without_a_stated_grid(event_file):
    exposure = read_event_list(event_file(TCRVL1=None, TCRVL2=None)).exposure
    np.testing.assert_array_equal(exposure.seconds, SECONDS[1:, :5])
    np.testing.assert_allclose(exposure.cross_dispersion, (-1e-4, 1e-4, 3))


def test_flags_without_rejflags_and_blank_positions_are_reported(event_file):
    found = read_event_list(event_file({"XDSP_CORR": ("E", [np.nan, 0, 0, 0, 0])}, REJFLAGS=None))
    assert len(found.events) == 4
    assert "1 events without a position" in found.notes[0]
    assert "2 flagged events are kept" in found.notes[1]


@pytest.mark.parametrize(
    ("columns", "keywords"),
    [({}, {"ASPFACT1": 0.03}), ({"M_LAMBDA": None}, {}), ({"M_LAMBDA": None}, {"RGSALPHA": ALPHA})],
)
def test_incidence_angle(event_file, columns, keywords):
    found = read_event_list(event_file(columns, **keywords))
    assert found.alpha_rad == pytest.approx(ALPHA, abs=2e-8)


def test_a_wavelength_scale_of_its_own_is_reported(event_file):
    found = read_event_list(event_file({"M_LAMBDA": ("E", M_LAMBDA + 0.003)}, RGSALPHA=ALPHA))
    assert "by 3.0 mÅ" in found.notes[-1]


def test_units_come_from_the_header(event_file):
    columns = {
        "BETA_CORR": ("E", np.degrees(beta_at(M_LAMBDA)), "deg"),
        "PI": ("E", [2] * 5, "keV"),
    }
    events = read_event_list(event_file(columns)).events
    np.testing.assert_allclose(events.beta_rad, beta_at(M_LAMBDA[:4]), rtol=1e-6)
    assert set(events.pulse_height_ev) == {2000}


@pytest.mark.parametrize(
    ("seconds", "keywords"),
    [
        (SECONDS, {"CUNIT1": None, "CUNIT2": None}),
        (SECONDS, {"CRPIX1": 0, "CRVAL1": 4.5}),
        (SECONDS[:, ::-1], {"CRVAL1": 10.5, "CDELT1": -1.0}),
        (np.where(SECONDS, SECONDS, np.nan), {"OBS_ID": 123456789}),
        (
            SECONDS.T,
            {key[:-1] + "21"[key[-1] == "2"]: GRID[key] for key in GRID} | {"CTYPE1": "XDSP_CORR"},
        ),
    ],
)
def test_a_separate_map(event_file, tmp_path, seconds, keywords):
    path = map_file(tmp_path, seconds, **keywords)
    assert_standard(read_event_list(event_file(maps=[]), path).exposure)


def test_maps_binned_in_beta(event_file, tmp_path):
    beta = {"CUNIT1": "rad", "CRVAL1": 0.0385, "CDELT1": 1e-3}
    for exposure in (
        read_event_list(event_file(), map_file(tmp_path, **beta)).exposure,
        read_event_list(event_file(maps=[image("EXPMAP09", SECONDS, **beta)])).exposure,
    ):
        assert exposure.in_beta
        np.testing.assert_allclose(exposure.dispersion, (0.038, 1e-3, 6))


@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize("as_text", [False, True])
def test_good_times_filter_events_and_scale_each_ccd(event_file, tmp_path, separate, as_text):
    times = write(tmp_path / "gti", intervals("STDGTI", (50, 65), (-99, 15), (55, 62)))
    if as_text:
        times.write_text("STOP,START\n65,50\n15,-99\n")
    found = read_event_list(event_file(), map_file(tmp_path) if separate else None, times)
    assert found.events.pulse_height_ev.tolist() == [1900, 1901]
    shares = np.array([30 / 100] * 3 + [20 / 80] * 3)
    np.testing.assert_allclose(found.exposure.seconds, SECONDS * shares, rtol=1e-6)
    assert "keeps 2 of 4 events" in found.notes[-1]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([("GTI", (500, 600))], "no good time overlaps"),
        ([("GTI",)], "no good time overlaps"),
        ([("GTI", (60, 50))], "row 1: 60.0 to 50.0 is not an interval"),
        ([("STDGTI01", (0, 1)), ("STDGTI02", (0, 1))], "several tables"),
        ([], "not a file of good times"),
    ],
)
def test_bad_good_times(event_file, tmp_path, tables, cause):
    times = write(tmp_path / "gti", *(intervals(*spec) for spec in tables))
    with pytest.raises(InputError, match=cause):
        read_event_list(event_file(), None, times)


def test_good_times_need_the_ccds_own(event_file, tmp_path):
    times = write(tmp_path / "gti", intervals("GTI", (0, 50)))
    with pytest.raises(InputError, match="STDGTI03"):
        read_event_list(event_file(maps=[image("EXPMAP03", SECONDS)]), None, times)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"maps": []}, "give the EXPMAP file"),
        ({"maps": [image("EXPMAP09", [[1]]), image("EXPMAP19", [[1]], CRVAL1=6)]}, "one channel"),
        ({"maps": [image("EXPMAP09", [[1]], CDELT1=None)]}, "CDELT1 is missing"),
        ({"maps": [image("EXPMAP09", [[1, -1]])]}, "negative"),
        ({"columns": {"XDSP_CORR": None}}, "no column XDSP_CORR"),
        ({"columns": {"M_LAMBDA": None}, "ASPFACT1": None}, "incidence angle"),
        ({"INSTRUME": "EPN"}, "not an RGS"),
        ({"SIMFORM": 99}, "newer rgsbayes"),
        ({"TLMAX1": 10**9}, "the limit of"),
    ],
)
def test_refusals(event_file, options, cause):
    with pytest.raises(InputError, match=rf"events\.FIT.*{cause}"):
        read_event_list(event_file(**options))


@pytest.mark.parametrize(
    ("seconds", "keywords", "cause"),
    [
        (SECONDS, {"INSTRUME": "RGS2"}, "INSTRUME is RGS2, not RGS1"),
        (SECONDS, {"OBS_ID": "0999"}, "OBS_ID"),
        (SECONDS * 0, {}, "zero everywhere"),
        (SECONDS[0], {}, "not a combined exposure map"),
    ],
)
def test_a_wrong_map(event_file, tmp_path, seconds, keywords, cause):
    with pytest.raises(InputError, match=rf"map\.FIT.*{cause}"):
        read_event_list(event_file(), map_file(tmp_path, seconds, **keywords))


def test_event_limit(event_file, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 4)
    with pytest.raises(InputError, match="5 rows are more than the limit of 4"):
        read_event_list(event_file())


def test_a_real_epic_list_is_refused(real_data):
    with pytest.raises(InputError, match="EMOS1"):
        read_event_list(real_data / "epic/a907_0201903501_mos1_clean_evts.fits")


def test_events_filtered_in_time_after_rgsproc_are_noticed(event_file):
    def notes(time_s, **options):
        columns = dict.fromkeys(("MLAMBDA_CHANNEL", "XDSP_CHANNEL", "FLAG", "M_LAMBDA"))
        for name, value in (("BETA_CORR", beta_at(6.5)), ("XDSP_CORR", 0), ("PI", 1900)):
            columns[name] = "E", np.full(len(time_s), value)
        path = event_file(columns | {"TIME": ("D", time_s)}, **options)
        return "".join(read_event_list(path).notes)

    time_s = np.random.default_rng(1).uniform(0, 100, 5000)
    assert notes(time_s) == ""
    assert "20% or more of the good time has no events" in notes(time_s[time_s < 80])
    longer = [image("EXPMAP08", [[130]], CRVAL1=9.5)]
    assert "the exposure reaches 130 s, but the good time is 100 s" in notes(time_s, maps=longer)
