import numpy as np
import pytest
from scipy import stats

from models import run_of
from rgsbayes.errors import InputError
from rgsbayes.source.components.line import Line
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter
from rgsbayes.source.sky.shapes import Vprof

# Three quarters of the photons are uniform over -0.1 to 0.1 Å, and the rest over 0.1 to 0.5 Å.
OFFSETS_AA, CUMULATIVE = np.array([-0.1, 0.1, 0.5]), np.array([0, 0.75, 1])
MEAN_AA = 0.25 * 0.3
MEAN_SQUARE_AA2 = 0.75 * 0.2**2 / 12 + 0.25 * (0.3**2 + 0.4**2 / 12)


def line():
    shape = Vprof(OFFSETS_AA, CUMULATIVE, Parameter("scale"))
    return Line("line", Parameter("at"), Parameter("flux"), shape=shape)


@pytest.mark.parametrize("scale", [0.0, 0.003, 0.02, 0.137, 1.0, 3.0])
def test_weights_have_the_profiles_mean_and_variance(scale):
    weights = line().shift_weights({"scale": scale}, 0.01)
    offsets_aa = 0.01 * (np.arange(weights.size) - weights.size // 2)
    assert weights.size % 2 == 1
    moments = [weights @ offsets_aa**power for power in range(3)]
    expected = [1, scale * MEAN_AA, scale**2 * MEAN_SQUARE_AA2]
    assert moments == pytest.approx(expected, rel=1e-7, abs=1e-10)


def test_weights_change_smoothly_as_they_grow_in_number():
    rows = [line().shift_weights({"scale": scale}, 0.01) for scale in np.arange(0.1, 0.2, 1e-3)]
    padded = np.array([np.pad(row, 30 - row.size // 2) for row in rows])
    assert rows[0].size < rows[-1].size
    assert np.abs(np.diff(padded, 2, axis=0)).max() < 0.1 * np.abs(np.diff(padded, axis=0)).max()


def test_photons_follow_the_scaled_profile():
    values = {"at": 15.0, "flux": 1.0, "scale": 2.0}
    (source,) = SourceModel((line(),)).photon_sources(values, (7, 28))
    photons = source.draw(1, 0, 100_000)
    fit = stats.kstest(photons.shift_aa, lambda at: np.interp(at, 2 * OFFSETS_AA, CUMULATIVE))
    assert fit.pvalue > 1e-4
    assert np.all(photons.wavelength_aa == 15)
    assert not photons.phi_arcmin.any()


def test_a_point_has_no_shift_weights():
    assert Line("line", Parameter("at"), Parameter("flux")).shift_weights({}, 0.01) is None


@pytest.mark.parametrize(
    ("offsets", "cumulative"),
    [
        ([], []),
        ([0, 1, 2], [0, 1]),
        ([0, 1, 2], [0, np.nan, 1]),
        ([0, 0, 1], [0, 0.5, 1]),
        ([0, 1, 2], [0, 1.5, 1]),
        ([0, 1], [0, 100]),
    ],
)
def test_bad_profiles_are_refused(offsets, cumulative):
    with pytest.raises(InputError, match="rise from 0 to 1"):
        Vprof(offsets, cumulative, Parameter("scale"))


@pytest.mark.parametrize(
    ("shape", "inside"),
    [
        ({"kind": "gaussian", "sigma": 0.5}, 1 - np.exp(-0.5 * (0.8 / 0.5) ** 2)),
        ({"kind": "beta", "core_radius": 0.4, "beta": 1}, 1 - (1 + (0.8 / 0.4) ** 2) ** -1.5),
    ],
)
def test_shapes_have_their_closed_forms(tmp_path, shape, inside):
    run = run_of(
        tmp_path, {"a": {"kind": "line", "wavelength": 15, "flux": 1e-3} | {"shape": shape}}
    )
    (source,) = run.source.photon_sources(run.parameters.values(), (5, 38))
    photons = source.draw(np.uint64(1), 0, 200_000)
    assert np.mean(np.hypot(*photons[1:3]) < 0.8) == pytest.approx(inside, abs=0.004)
