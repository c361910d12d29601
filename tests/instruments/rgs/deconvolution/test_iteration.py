"""The parts of photon-by-photon iteration, on simulated data."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from simulated_sky import Blob, observe

from rgsbayes.commands.deconvolve.inputs import counts_of, detectors_of
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.deconvolution.counts import Counts
from rgsbayes.instruments.rgs.deconvolution.fates import Detectors
from rgsbayes.instruments.rgs.deconvolution.iteration import has_levelled
from rgsbayes.instruments.rgs.deconvolution.population import Population
from rgsbayes.instruments.rgs.deconvolution.sky import AA_PER_ARCMIN, Sky

FLUX, SIGMA, THETA = 1e-2, 0.4, 0.5


@pytest.fixture(scope="module")
def bright_line(tmp_path_factory):
    """An instrument, and the counts of an extended line that lies off the centre."""
    blobs = [Blob(15.0, FLUX, SIGMA, THETA)]
    problem = observe(tmp_path_factory.mktemp("line"), blobs, "{wavelength: [14.7, 15.4]}")
    data = problem.data["mock"]
    with ThreadPoolExecutor(1) as threads:
        tallying = Tallying(1, 1, threads)
        detectors = detectors_of([data], problem.run.parameters.values(), tallying)
        counts = counts_of(data, problem.run, tallying)
    return Detectors(detectors, np.random.default_rng(1)), counts


def plain(observed, background=0.0, bounds=(1.0, 1.0)):
    size = len(observed)
    return Counts(observed, np.full(size, background), np.zeros(size, int), np.array([bounds]))


def test_fates_of_the_true_photons_match_simulated_events(bright_line):
    instrument, counts = bright_line
    generator, size = np.random.default_rng(2), 100_000
    angles = generator.normal([[THETA], [0]], SIGMA, (2, size))
    photons = np.vstack([np.full(size, 15.0), angles]).astype(np.float32)
    (fates,) = instrument.trace([photons], False, generator)
    source = np.bincount(fates.rows.ravel(), fates.counts.ravel(), len(counts.observed))
    expected = source * FLUX / size + counts.background
    assert expected.sum() == pytest.approx(counts.observed.sum(), rel=0.01)
    assert np.mean((counts.observed - expected) ** 2 / expected) < 1.4


def test_running_counts_equal_the_sum_of_the_recorded_fates(bright_line):
    instrument, counts = bright_line
    generator, sky = np.random.default_rng(3), Sky((14.3, 15.8), 2.0)
    start = sky.flat(3000, generator)
    population = Population(start, sky, "free", instrument, counts, generator)
    for _ in range(3):
        population.sweep(0.0)
    rows, weights = (column.ravel() for column in population.fates)
    summed = np.bincount(rows, weights, len(counts.observed))
    assert np.mean(population.photons[0] != start[0]) > 0.2
    assert sky.holds(population.photons).all()
    np.testing.assert_allclose(population.simulated, summed, atol=1e-9 * summed.max())


def test_photons_are_not_chosen_for_their_luck(bright_line):
    """Traced afresh, the population must fit the data as well as its recorded fates do."""
    instrument, counts = bright_line
    generator, sky = np.random.default_rng(4), Sky((14.3, 15.8), 2.0)
    population = Population(sky.flat(10_000, generator), sky, "free", instrument, counts, generator)

    def misfit(each):
        return np.sum(np.abs(each.expected - counts.observed)) / counts.observed.sum()

    at_first = misfit(population)
    for _ in range(25):
        population.sweep(0.0)
    afresh = Population(population.photons, sky, "free", instrument, counts, generator)
    assert misfit(afresh) < 0.1 * at_first
    assert misfit(afresh) < 1.3 * misfit(population)


@pytest.mark.parametrize("roll_rad", [0.0, np.pi / 2])
def test_a_free_photon_slides_along_its_first_order_position(roll_rad):
    sky = Sky((10.0, 20.0), 5.0, roll_rad)
    parents = np.tile(np.array([[15], [1], [1]], np.float32), 2000)
    change = sky.propose(parents, "free", 0.0, np.random.default_rng(5)) - parents
    along = np.cos(roll_rad) * change[1] - np.sin(roll_rad) * change[2]
    assert pytest.approx(0.139, abs=0.001) == AA_PER_ARCMIN
    assert np.std(change[0] + AA_PER_ARCMIN * along) < 0.1 * np.std(change[0])


@pytest.mark.parametrize("subtracted", [False, True])
def test_folds_share_out_all_the_counts_and_are_independent(subtracted):
    generator, size = np.random.default_rng(6), 40_000
    observed = generator.poisson(5.0, size).astype(float)
    if subtracted:  # a background of 2, measured in four times the area
        observed += 2.5 - generator.poisson(8.0, size) / 4
    folds = plain(observed).folds(4, generator)
    np.testing.assert_allclose(sum(own for _, own in folds), observed, atol=1e-12)
    for training, own in folds:
        assert training.observed.mean() == pytest.approx(observed.mean(), rel=0.01)
        assert abs(np.corrcoef(training.observed, own)[0, 1]) < 0.02


def test_bootstrap_samples_have_the_mean_and_variance_of_counts():
    sample = plain(np.full(50_000, 7.2)).resampled(np.random.default_rng(7)).observed
    assert sample.mean() == pytest.approx(7.2, rel=0.01)
    assert sample.var() == pytest.approx(7.2, rel=0.05)


def test_the_highest_background_is_set_where_the_source_is_faintest():
    source = np.repeat([0.0, 30.0], 1000)
    observed = np.random.default_rng(8).poisson(3.0 + source).astype(float)
    assert plain(observed, 1.0, (0.1, 10.0)).highest_levels() == pytest.approx(3.0, rel=0.1)
    assert plain(observed, 1.0, (2.0, 2.0)).highest_levels() == 2.0


def test_the_stopping_rule():
    falling = list(1000 * 0.8 ** np.arange(60))
    assert not has_levelled(falling[:20])
    assert has_levelled(falling)
    assert not has_levelled([5, 1, 2, 3])
    assert has_levelled([5, 1, 2, 3, 4, 5, 6, 7])
