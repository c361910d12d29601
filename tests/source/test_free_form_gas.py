"""Free-form gas against plasmas, a cooling flow, its own photons and its stated prior."""

import numpy as np
import pytest
from free_form import GAS, content, load, uneven
from photons import assert_poisson

from rgsbayes.config.run import load_run
from rgsbayes.errors import InputError
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.sky.layouts import Blobs, blob_brightness

GRID = WavelengthGrid(8.0, 0.01, 2000)


def built(gas=(), **more):
    run = load_run(content(gas, **more))
    return run, run.source.components[0]


def drawn(run, seed=1):
    return run.parameters.from_vector(
        np.random.default_rng(seed).normal(size=len(run.parameters.free))
    )


def test_its_light_is_that_of_a_plasma_at_each_temperature():
    keys = {
        "redshift": 0.02,
        "abundances": {"Fe": 0.4},
        "velocities": {"thermal": True, "turbulence": 500},
    }
    nodes_kev = 0.4 * 2 ** np.arange(0.5, 4)
    plasmas = {
        f"p{i}": {"kind": "plasma", "kT": kt, "norm": 1} | keys
        for i, kt in enumerate(nodes_kev.tolist())
    }
    run, gas = built(keys, components=plasmas)
    values = drawn(run)
    units = np.hstack([each.spectra(values, GRID) for each in run.source.components[1:]])
    expected, found = units @ gas.emission_measure(values).T, gas.spectra(values, GRID)
    # Only the choice of weak lines, which are binned, differs.
    np.testing.assert_allclose(found.sum(axis=0), expected.sum(axis=0), rtol=1e-4)
    np.testing.assert_allclose(found, expected, atol=3e-3 * expected.max())


def test_a_cooling_flow_has_its_own_rate_in_every_zone():
    cooling = {"kind": "isobaric", "rate": 7, "lowest": 0.2, "highest": 12.8}
    flow = {"kind": "cooling_flow", "redshift": 0.02, "cooling": cooling}
    run, gas = built(
        {"temperatures": 24, "temperature_range": [0.2, 12.8]}, components={"flow": flow}
    )
    values, shares = run.parameters.values(), np.array([0.5, 0.2, 0.1, 0.1, 0.1])
    norms = np.outer(shares, 7 * gas.norms_per_rate(values))
    values |= zip(gas.latent_names, gas.prior.latents(norms.ravel()), strict=True)
    ours, theirs = (
        each.spectra(values, GRID).sum(axis=1).reshape(10, -1).sum(axis=1)
        for each in run.source.components
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.015)
    rates = [
        value for name, _, value in gas.quantities(values) if name.startswith("cooling_rate[r=0-3,")
    ]
    assert rates == pytest.approx([7] * 3)


def test_a_flow_s_gas_is_smooth_on_a_fine_grid():
    run, gas = built({"temperatures": 48, "temperature_range": [0.2, 12.8]})
    bends = np.diff(np.log(gas.norms_per_rate(run.parameters.values())[1:-1]), 2)
    assert np.abs(bends).max() < 0.05


@pytest.mark.parametrize(
    ("gas", "mock"),
    [
        ({"velocities": {"turbulence": 900}, "absorption": {"nH": 2e21}}, {}),
        ({"offset": {"east": 0.4}}, {"position_angle": 30}),
        ({"geometry": "map", "places": 12, "extent": "1.5 arcmin"}, {"position_angle": 70}),
    ],
    ids=["shells", "offset", "map"],
)
def test_its_photons_agree_with_its_fold(gas, mock):
    analysis = load(
        gas, mock | {"exposure": "100 ks", "background": False}, likelihood={"photons": 4e6}
    )
    values, problem = uneven(analysis), analysis._problem
    counts = problem.data["mock"].replicate(problem.run.source, values, 1, None).observed
    likelihood = problem.likelihood()
    assert counts.sum() > 1e5
    assert_poisson(counts, likelihood.nominal(values)[0]["mock"])
    other = likelihood.nominal(uneven(analysis, 2))[0]["mock"]
    with pytest.raises(AssertionError):
        assert_poisson(counts, other * counts.sum() / other.sum())


def test_blobs_are_drawn_where_maps_show_them():
    blobs = Blobs(2.0, 20)
    theta, phi = blobs.place(13, np.random.default_rng(1).random((200_000, 2)))
    counts, *edges = np.histogram2d(phi, -theta, 40)
    east, north = np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in edges), indexing="ij")
    area = np.diff(edges[0])[0] * np.diff(edges[1])[0]
    assert_poisson(
        counts, 200_000 * area * blob_brightness(east, north, blobs.coordinates)[..., 13]
    )
    assert blobs.share_within(1.2)[13] == pytest.approx(
        np.mean(np.hypot(theta, phi) < 1.2), abs=0.005
    )


def test_the_prior_is_as_stated():
    prior = {"norm": 0.02, "norm_dex": 0, "scatter": 0.8, "temperature_length": np.log(2).item()}
    field = built({"prior": prior})[1].prior
    norms = field.amounts(np.random.default_rng(1).standard_normal((40_000, field.size)))
    assert norms.sum(axis=1).mean() == pytest.approx(0.02, rel=0.02)
    np.testing.assert_allclose(np.log(norms).std(axis=0), 0.8, rtol=0.02)
    one_length = (1 + 3**0.5) * np.exp(-(3**0.5))
    assert np.corrcoef(np.log(norms[:, :2]).T)[0, 1] == pytest.approx(one_length, abs=0.015)


def test_a_run_with_it_reads_back_and_has_hundreds_of_parameters():
    run = load_run(
        content()
        | {
            "model": {
                "components": {
                    "gas": {
                        "kind": "free_form",
                        "redshift": 0.01,
                        "extent": "100 kpc",
                        "geometry": "map",
                    }
                }
            }
        }
    )
    assert len(run.parameters.free) == 2 + 64 * 8
    assert run.source.components[0].layout.extent_arcmin == pytest.approx(7.8, abs=0.3)
    assert load_run(run.resolved).resolved == run.resolved


def test_with_no_distance_there_are_no_rates():
    run, gas = built({"redshift": 0})
    assert not any("rate" in each.name for each in gas.quantities(run.parameters.values()))
    run, gas = built({"redshift": 0, "distance": "50 kpc"})
    assert any("rate" in each.name for each in gas.quantities(run.parameters.values()))


@pytest.mark.parametrize(
    ("gas", "cause"),
    [
        ({"extent": {"uniform": ["1 arcmin", "3 arcmin"]}}, "cannot be free"),
        ({"extent": 1}, "A bare number is in kpc"),
        ({"extent": "50 kpc", "redshift": 0}, "needs a distance"),
        ({"places": 100}, "the limit is 64"),
        ({"geometry": "map", "places": 200, "temperatures": 12}, "limit of 2000"),
        ({"temperature_range": [0.01, 3]}, "must lie within 0.0685"),
        ({"zones": {"radius": [1, 4]}}, "inside the extent"),
        ({"zones": {"radius": [1, 0.5]}}, "ascend"),
        ({"zones": {"temperature": 9}}, "inside the temperature_range"),
        ({"zones": {"temperature": [0.75, 0.85]}}, "a zone with no bin"),
        ({"prior": {"scatter": 0}}, "scatter"),
    ],
)
def test_bad_settings_are_named(gas, cause):
    with pytest.raises(InputError, match=cause):
        built(GAS | gas)
