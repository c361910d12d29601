"""Regions and point-spread functions, against closed forms and photons that are made here."""

import numpy as np
import pytest
from inputs import warnings_of
from ogip_files import POWER_LAW, analysis_of, simulated, usual_counts, write_arf
from scipy.special import erf
from scipy.stats import ncx2

from rgsbayes.errors import InputError

PSF = {"half_power_diameter": "1.3 arcmin"}
CENTRE = {"centre": [150.0, 60.0]}
BLOB = POWER_LAW | {"shape": {"kind": "gaussian", "sigma": "0.8 arcmin"}}


def shares(usual, component=POWER_LAW, **keys):
    """Of the light in each bin."""
    table = analysis_of(usual | keys, {"flat": component}, model=CENTRE).predict()
    return np.array(table["source"] / usual_counts()[100:1100])


def gaussian_table(path, sigmas_by_energy):
    radii = np.linspace(0.1, 4, 40)
    rows = [
        f"{energy} {60 * radius:.4f} {1 - np.exp(-(radius**2) / 2 / sigma**2):.8f}"
        for energy, sigma in sigmas_by_energy.items()
        for radius in radii
    ]
    path.write_text("\n".join(["energy [keV] radius [arcsec] fraction", *rows]))
    return path


@pytest.mark.parametrize("slope", [{}, {"slope": 1.5}, {"slope": 1000}])
def test_the_half_power_diameter_holds_half(usual, slope):
    assert shares(usual, region={"circle": 0.65}, psf=PSF | slope) == pytest.approx(0.5, abs=1e-4)


def test_a_gaussian_source_under_a_gaussian_psf(tmp_path, usual):
    psf, variance = gaussian_table(tmp_path / "eef.txt", {6: 0.55}), 0.8**2 + 0.55**2
    off_centre = {"annulus": [0.5, 1.5], "east": 1, "north": -0.5}
    inside = np.diff(ncx2.cdf(np.array([0.5, 1.5]) ** 2 / variance, 2, 1.25 / variance))[0]
    assert shares(usual, BLOB, region=off_centre, psf=psf) == pytest.approx(inside, abs=2e-3)
    in_box = np.prod(erf(np.array([1, 3]) / 2 / np.sqrt(2 * variance)))
    box = {"box": [1, 3], "angle": 30}
    assert shares(usual, BLOB, region=box, psf=psf) == pytest.approx(in_box, abs=2e-3)


def test_a_table_is_followed_in_energy(tmp_path, usual):
    psf = gaussian_table(tmp_path / "eef.txt", {6.3: 0.3, 6.8: 0.6})
    ends = 1 - np.exp(-0.5 * (0.5 / np.array([0.3, 0.6])) ** 2)
    expected = np.interp(np.linspace(6.1005, 7.0995, 1000), [6.3, 6.8], ends)
    assert shares(usual, region={"circle": 0.5}, psf=psf) == pytest.approx(expected, abs=2e-3)
    table = analysis_of(simulated(usual, 1e6, region={"circle": 0.5}, psf=psf)).predict()
    observed, mean = (
        np.reshape(table[key], (10, -1)).sum(axis=1) for key in ("observed", "source")
    )
    assert np.abs((observed - mean) / np.sqrt(mean)).max() < 3.5


@pytest.mark.parametrize(
    ("text", "region"),
    [
        ('box(150,60,60",240",30)', {"box": [1, 4], "angle": 30}),
        ("circle(150.04,60.01,1')", {"circle": 1, "east": 1.2, "north": 0.6}),
        ("circle(150.04,60.01,1')", {"circle": 1, "centre": [150.04, 60.01]}),
        ("-circle(150,60,1')\ncircle(150,60,2')", {"annulus": [1, 2]}),
    ],
)
def test_ds9_regions_lie_as_the_shapes_do(tmp_path, usual, text, region):
    """A star 1.4′ from the centre, at 30° east of north, tells east from west."""
    (path := tmp_path / "a.reg").write_text(f"fk5\n{text}\n")
    star = POWER_LAW | {"offset": {"east": 0.7, "north": 1.212}}
    found = shares(usual, star, region=path, psf={"half_power_diameter": 0.1})
    assert found[0] > 0.9
    assert found == pytest.approx(
        shares(usual, star, region=region, psf={"half_power_diameter": 0.1}), abs=1e-3
    )


@pytest.mark.slow
def test_annuli_agree_with_photons_that_share_no_code(usual):
    """A β model's radii are drawn by its cumulative emission, and a King PSF's by rejection."""
    random, count = np.random.default_rng(3), 1_000_000
    grid = np.linspace(0, 8, 20001)
    enclosed = np.cumsum(grid**2 * (1 + (grid / 0.6) ** 2) ** (-3 * 0.55))
    places = random.normal(size=(3, count))
    places *= np.interp(random.random(count), enclosed / enclosed[-1], grid) / np.linalg.norm(
        places, axis=0
    )
    # Student's distribution in two dimensions, with two degrees of freedom, falls as r⁻⁴.
    blur = 0.65 * random.normal(size=(2, count)) / np.sqrt(random.chisquare(2, count))
    caught = np.histogram(np.hypot(*(places[:2] + blur)), [0, 0.75, 1.5, 3])[0]

    icm = {
        "kind": "cluster",
        "redshift": 0.02,
        "extent": "8 arcmin",
        "temperature": {"profile": "constant", "kT": 4},
    }
    icm["density"] = {"profile": "beta", "n0": 0.05, "core_radius": "0.6 arcmin", "beta": 0.55}

    def total(**keys):
        return analysis_of(usual | keys, {"icm": icm}, likelihood={}).predict()["source"].sum()

    found = [
        total(region={"annulus": each}, psf=PSF) for each in ([0, 0.75], [0.75, 1.5], [1.5, 3])
    ]
    assert np.abs(np.array(found) / total() * count - caught).max() < 3.5 * np.sqrt(caught.min())


def test_an_arf_that_holds_the_loss_is_noticed_and_can_be_undone(tmp_path, usual):
    keys = {"region": {"box": 3}, "psf": PSF, "background": "none"}
    assert not warnings_of(analysis_of(usual | keys))
    for header in (
        {"XPROC0": "arfgen modelee=yes extendedsource=no"},
        {"RTEVFILE": "rays.fits"},
        {"HISTORY": "TOOL  :arfcorr"},
    ):
        keys["arf"] = write_arf(tmp_path / "a.arf", **header)
        assert "already holds the loss" in warnings_of(analysis_of(usual | keys))
    assert not warnings_of(analysis_of(usual | {"arf": keys["arf"], "background": "none"}))
    keys["arf_region"] = {"box": 3}
    assert not warnings_of(analysis_of(usual | keys))
    assert shares(usual, **keys) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ({"psf": PSF}, "", "needs a 'region'"),
        ({"region": {"circle": 1, "box": 1}}, "", "just one of the keys"),
        ({"region": {"annulus": [2, 1]}}, "", "must ascend"),
        ({"region": {"circle": 1, "angle": 3}}, "", "has no effect with 'circle'"),
        ({"region": "FILE"}, "physical\ncircle(1,2,3)", "is in pixels"),
        ({"region": "FILE"}, "fk5\ncircle(140,60,1')", "or more from the source"),
        ({"region": "FILE"}, "fk5\n-circle(150,60,1')", "nothing is left"),
        ({"region": {"circle": 1}, "psf": "FILE"}, "1 50\n2 80\n3 100", "line 1: a fraction lies"),
        ({"region": {"circle": 1}, "psf": "FILE"}, "1 0.5\n2 0.8\n3 0.7", "line 3: .*cumulative"),
        ({"region": {"circle": 1}, "psf": "FILE"}, "keV r eef\n1 1 .5\n2 1 .6", "given twice"),
        (
            {"region": {"circle": 1}, "psf": PSF, "arf_region": {"circle": 0.1}},
            "",
            "holds only 2.3%",
        ),
    ],
)
def test_bad_regions_are_refused(tmp_path, usual, keys, text, message):
    (path := tmp_path / "given.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        shares(usual, **{key: path if value == "FILE" else value for key, value in keys.items()})


def test_sky_coordinates_need_the_sources(tmp_path, usual):
    section = usual | {"region": {"circle": 1, "centre": [150, 60]}}
    with pytest.raises(InputError, match="Give the model a 'centre'"):
        analysis_of(section)
    header = {"header": {"RA_OBJ": 150, "DEC_OBJ": 60}}
    assert "taken to be at the header's target" in warnings_of(analysis_of(section | header))


def test_an_extended_source_in_a_region_needs_a_psf(usual):
    def warned(component, **keys):
        section = usual | {"region": {"circle": 1}} | keys
        return "no 'psf'" in warnings_of(analysis_of(section, {"flat": component}))

    assert warned(BLOB)
    assert not warned(BLOB, psf=PSF)
    assert not warned(POWER_LAW)
