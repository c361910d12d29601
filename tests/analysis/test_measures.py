"""Fluxes, luminosities and ratios, against closed forms and simulated photons."""

import shutil
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM, Planck18
from scipy.integrate import quad
from scipy.special import erf
from spectra import fluxed_file

import rgsbayes
from rgsbayes import InputError
from rgsbayes.constants import ERG_PER_KEV
from rgsbayes.numerics.random import stream_key

ROOT = Path(__file__).parents[2]
DATA = {"mock": {"kind": "simulated", "exposure": 1}}
POWER_LAW = {"kind": "power_law", "index": 2, "norm": 1e-3}
LINE = {"kind": "line", "wavelength": 19, "flux": 1e-4, "redshift": 0.01}
CLUSTER = {
    "kind": "cluster",
    "redshift": 0.05,
    "extent": "4 arcmin",
    "density": {"profile": "beta", "n0": 0.04, "core_radius": "0.5 arcmin", "beta": 0.6},
    "temperature": {"profile": "cool_core", "central": 1, "outer": 3, "radius": 30, "slope": 2},
    "abundances": {"O": 0.4, "Fe": 0.6},
}


def load(data=DATA, **components):
    return rgsbayes.load({"model": {"components": components}, "data": data}, workers=1)


def test_a_power_law_and_a_line_have_their_closed_forms():
    analysis = load(law=POWER_LAW, line=LINE)
    law = 1e-3 * ERG_PER_KEV * np.log(2 / 0.3)
    line = 1e-4 * (19 * 1.01 * u.AA).to_value(u.erg, u.spectral())
    assert analysis.flux((0.3, 2), "law") == pytest.approx(law, rel=1e-4, abs=0)
    assert analysis.flux((300, 2000) * u.eV) == pytest.approx(law + line, rel=1e-4, abs=0)
    assert analysis.flux((19.1, 19.2) * u.AA, "line") == pytest.approx(line, rel=1e-4, abs=0)
    assert analysis.flux((19.2, 19.3) * u.AA, "line") == 0
    assert analysis.ratio((2, 8), (1, 2), "law") == pytest.approx(2, rel=1e-4)
    dimmed = analysis.add("absorption", nH=1e21)
    assert dimmed.flux() < 0.9 * dimmed.flux(absorbed=False)
    assert dimmed.flux(absorbed=False) == analysis.flux()


def test_a_luminosity_is_in_the_rest_frame_and_needs_a_distance():
    analysis = load(law=POWER_LAW, line=LINE).add("cosmology", H0=70, Om0=0.3)
    sphere_cm2 = 4 * np.pi * FlatLambdaCDM(70, 0.3).luminosity_distance(0.01).to_value("cm") ** 2
    expected = sphere_cm2 * analysis.flux(component="line")
    assert analysis.luminosity((18.9, 19.1) * u.AA, "line") == pytest.approx(expected, rel=1e-3)
    with pytest.warns(UserWarning, match="no luminosity of law"):
        assert analysis.luminosity() == pytest.approx(expected, rel=1e-3)
    with pytest.raises(InputError, match="no luminosity of law"):
        analysis.luminosity(component="law")


def test_the_regions_of_a_gaussian_have_their_closed_forms():
    analysis = load(blob=LINE | {"shape": {"kind": "gaussian", "sigma": "0.5 arcmin"}})
    in_sphere = erf(2**-0.5) - np.sqrt(2 / np.pi) * np.exp(-0.5)
    for region, share in [
        ({"radius": 30 * u.arcsec}, 1 - np.exp(-0.5)),
        ({"radius": (0.5, 1) * u.arcmin}, np.exp(-0.5) - np.exp(-2)),
        ({"strip": (0, 0.5)}, erf(2**-0.5) / 2),
        ({"within": "0.5 arcmin"}, in_sphere),
    ]:
        assert analysis.flux(**region) / analysis.flux() == pytest.approx(share, abs=2e-3), region


def test_a_strip_lies_across_the_dispersion():
    data = {"mock": DATA["mock"] | {"position_angle": 90}}
    analysis = load(data, star=LINE | {"offset": {"dispersion": 0, "cross_dispersion": 1}})
    assert analysis.flux(strip=(0.9, 1.1)) == pytest.approx(analysis.flux(), rel=1e-3, abs=0)
    assert analysis.flux(strip=(-0.5, 0.5)) == 0


def test_a_clusters_regions_hold_the_energy_of_its_photons():
    analysis = load(icm=CLUSTER | {"offset": {"east": 0.3, "north": 0}})
    run = analysis._problem.run
    (source,) = run.source.photon_sources(run.parameters.values(), (10.0, 20.0))
    wavelength, theta, phi = source.draw(stream_key(1), 0, 400_000)[:3]
    band, arcmin = (10, 20) * u.AA, np.hypot(theta, phi)
    for region, inside in [
        ({"radius": 0.4 * u.arcmin}, arcmin < 0.4),
        ({"radius": 100 * u.kpc}, arcmin < 100 / Planck18.kpc_proper_per_arcmin(0.05).value),
        ({"strip": (0, 0.5)}, (phi > 0) & (phi < 0.5)),
    ]:
        share = analysis.flux(band, **region) / analysis.flux(band)
        assert share == pytest.approx(np.average(inside, weights=1 / wavelength), abs=4e-3), region


def test_a_ratio_of_elements_is_weighted_by_the_emission_measure():
    iron = {"profile": "transition", "central": 1.5, "outer": 0.3, "radius": "1 arcmin", "slope": 2}
    analysis = load(icm=CLUSTER | {"abundances": {"O": 0.4, "Fe": iron}})

    def mean_iron(end):
        def weight(r):
            return r**2 * (1 + (r / 0.5) ** 2) ** -1.8

        level = quad(lambda r: weight(r) * (1.5 + 0.3 * r**2) / (1 + r**2), 0, end)[0]
        return level / quad(weight, 0, end)[0]

    assert analysis.ratio("Fe", "O") == pytest.approx(mean_iron(4) / 0.4, rel=2e-3)
    inside = analysis.ratio("fe", "o", within=1 * u.arcmin)
    assert inside == pytest.approx(mean_iron(1) / 0.4, rel=2e-3)
    assert load(icm=CLUSTER).ratio("O", "Fe", radius="1 arcmin") == pytest.approx(0.4 / 0.6)


@pytest.mark.slow
def test_a_posterior_gives_a_flux_for_each_sample_without_its_data_files(tmp_path):
    data = {"own": fluxed_file(tmp_path, flux=10.0, error=1.0)}
    analysis = load(data, law=POWER_LAW | {"norm": {"uniform": (0, 0.1)}})
    analysis = analysis.set({"likelihood.photons": 2e5, "uncertainties": "none"})
    fit = analysis.fit(tmp_path / "fit", progress=False)
    analysis.run(tmp_path / "run", progress=False)
    data["own"]["file"].unlink()
    result, per_norm = rgsbayes.open_result(tmp_path / "run"), ERG_PER_KEV * np.log(2 / 0.3)
    draws = result.flux(band=(0.3, 2), component="law")
    np.testing.assert_allclose(draws, per_norm * result.samples["law.norm"], rtol=1e-4)
    assert "flux of law in 0.3–2 keV" in repr(draws)
    assert "statistical errors only" in repr(draws)
    assert type(draws / draws) is np.ndarray
    assert isinstance(np.median(draws), float)
    approximate = rgsbayes.open_fit(tmp_path / "fit").flux((0.3, 2))
    assert np.median(approximate) / per_norm == pytest.approx(fit.best["law.norm"], rel=1e-4)
    assert approximate.std() / draws.std() == pytest.approx(1, abs=0.1)
    with pytest.raises(InputError, match="is now missing"):
        rgsbayes.open_fit(tmp_path / "fit").plot()


@pytest.mark.slow
def test_a_released_result_gives_the_fluxes_that_it_stored(tmp_path):
    result = rgsbayes.open_result(shutil.copytree(ROOT / "tests/stored/result-1", tmp_path / "old"))
    for name, draws in (
        ("icm.flux", result.flux(component="icm")),
        ("icm.luminosity", result.luminosity(component="icm")),
    ):
        row = result.summary["derived"]["quantities"][name]
        assert abs(np.median(draws) - row["median"]) < 0.2 * (row["upper"] - row["lower"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": (2, 0.5)}, "band: must ascend"),
        ({"band": (0.01, 2)}, "APEC table covers"),
        ({"component": "ICM2"}, "Did you mean 'icm'"),
        ({"radius": 1}, "needs its unit"),
        ({"radius": 1 * u.keV}, "cannot be converted"),
        ({"strip": (1, -1)}, "holds nothing"),
        ({"strip": (0, 1), "within": "1 kpc"}, "only one of"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        load(icm=CLUSTER).flux(**arguments)


def test_a_result_opens_without_the_physics():
    script = "import sys, rgsbayes; rgsbayes.open_result; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
