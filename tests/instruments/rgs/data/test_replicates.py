"""Replicates of extracted spectra come from photons, and scatter about the fold as data should."""

import numpy as np
import pytest
from photons import load
from spectra import BLAZAR, SECONDS, fluxed_file, spectrum_run, write_spectrum

import rgsbayes
from rgsbayes.datasets.terms import Drawn
from rgsbayes.instruments.rgs.data.subtraction import subtracted

KINDS = ["bare", "measured", "template", "net", "fluxed"]


def analysis_of(kind, folder):
    if kind == "fluxed":
        data = {"rgs": fluxed_file(folder, flux=8.0, error=0.4)}
        return load(folder, model=BLAZAR, data=data, selection={"bin_width": 0.1})
    random = np.random.default_rng(1)
    total, beside = random.poisson(60, 3600), random.poisson(20, 3600)
    settings = {"file": write_spectrum(folder / "on.fits", total)}
    if kind == "measured":
        settings["background"] = write_spectrum(folder / "off.fits", beside, 2.0, HDUCLAS2="BKG")
    if kind == "template":
        rate = np.full(3600, 10 / SECONDS)
        columns = {"COUNTS": None, "RATE": ("E", rate), "STAT_ERR": ("E", rate / 50)}
        settings["background"] = write_spectrum(
            folder / "model.fits", None, 1.0, columns, HDUCLAS2="BKG", POISSERR=False
        )
    if kind == "net":
        net, error = subtracted(total, beside, 1.0)
        settings["file"] = write_spectrum(
            folder / "net.fits",
            net,
            1.0,
            {"STAT_ERR": ("E", error)},
            HDUCLAS2="NET",
            POISSERR=False,
        )
    return spectrum_run(folder, BLAZAR, **settings)


def residuals_of(problem, likelihood, seed, errors=None):
    values = problem.run.parameters.values()
    statistic = problem.data["rgs"].replicate(problem.run.source, values, seed, errors)
    vector = np.array([values[each.name] for each in likelihood.parameters])
    return likelihood.with_data({"rgs": statistic}).residuals(vector)


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_scatters_about_the_fold_unless_its_errors_are_drawn(tmp_path, kind):
    problem = analysis_of(kind, tmp_path)._problem
    likelihood = problem.likelihood()
    bins = problem.data["rgs"].size
    one, other = (residuals_of(problem, likelihood, seed) for seed in (1, 2))
    assert not np.allclose(one, other)
    for residuals in (one, other):
        assert abs(residuals[:bins].mean()) < 4 / np.sqrt(bins)
        assert residuals @ residuals == pytest.approx(bins, abs=4 * np.sqrt(2 * bins))
    errors = Drawn(problem.unknowns.sizes, problem.unknowns.free, 1)
    wrong = residuals_of(problem, likelihood, 1, errors)
    assert wrong @ wrong > bins + 8 * np.sqrt(2 * bins)


def test_a_replicates_background_holds_none_of_the_sources_counts(tmp_path):
    """The files have 20 counts in a channel of the background's region, and 60 in the source's."""
    problem = analysis_of("measured", tmp_path)._problem
    data, values = problem.data["rgs"], problem.run.parameters.values({"agn.norm": 0})
    again = data.replicate(problem.run.source, values, 1, None).observed
    (under, beside), measured = np.split(again, 2), np.split(data.statistic.observed, 2)[1]
    assert beside.sum() == pytest.approx(measured.sum(), abs=4 * np.sqrt(measured.sum()))
    assert under.sum() == pytest.approx(measured.sum() / 2, abs=4 * np.sqrt(measured.sum() / 2))


def test_subtraction_scales_the_background_and_its_error():
    net, error = subtracted(np.array([0, 0, 5]), np.array([0, 1, 2]), 0.4)
    assert net == pytest.approx([0, -0.4, 4.2])
    assert error == pytest.approx([0, 0.4, np.sqrt(5.32)])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["net", "fluxed"])
def test_calibrate_takes_subtracted_spectra(tmp_path, kind):
    model = {"agn.norm": {"uniform": [0.005, 0.015]}}
    analysis_of(kind, tmp_path)
    found = rgsbayes.load(tmp_path / "run.yaml", model).calibrate(24, progress=False)
    assert (found["status"], found["failed"]) == ("done", 0)
    assert not any("from the fold" in note for note in found["notes"])
