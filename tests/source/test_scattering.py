import numpy as np
import pytest
from example_models import example
from scipy import integrate, stats

from rgsbayes.errors import InputError
from rgsbayes.formats.ioneq import read_ioneq
from rgsbayes.source.atomic.ion_balance import FittedIons
from rgsbayes.source.atomic.resonance import IONS, RESONANCE_LINES
from rgsbayes.source.gas import transfer
from rgsbayes.source.gas.transfer import Medium, emergent, random_walks

KEV_PER_KELVIN = 8.617333e-8
IRON_3C = [line.name for line in RESONANCE_LINES].index("Fe17_15014")
THIN = ("ism.scattering=false", "ism.velocities.thermal=true")


def uniform_sphere(depth, shells=32):
    """Of unit radius and dispersion, with this depth from the centre at the line's centre."""
    opacity = np.full((1, shells), depth * np.sqrt(2 * np.pi))
    return Medium(np.linspace(0, 1, shells + 1), opacity, np.ones((1, shells)))


def walk(medium, count=200_000):
    radii = np.random.default_rng(1).random(count) ** (1 / 3)
    return random_walks(medium, np.uint64(7), np.arange(count), np.zeros(count, int), radii)


@pytest.mark.parametrize("depth", [0.5, 3.0])
def test_escape_from_a_uniform_sphere(depth):
    """(3 / 4τ) (1 − 1/2τ² + (1/τ + 1/2τ²) e^−2τ) of the photons at a frequency never scatter."""

    def escaping(x):
        t = depth * np.exp(-x * x / 2)
        chance = 0.75 / t * (1 - 0.5 / t**2 + (1 / t + 0.5 / t**2) * np.exp(-2 * t))
        return stats.norm.pdf(x) * (chance if t > 1e-3 else 1)

    expected = integrate.quad(escaping, -6, 6)[0]
    # With the same random numbers and no opacity, such a photon leaves with the same velocity.
    unscattered = np.mean(walk(uniform_sphere(depth))[2] == walk(uniform_sphere(0.0))[2])
    assert unscattered == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(200_000))


@pytest.mark.parametrize("depth", [0.5, 10.0])
def test_the_expectation_is_that_of_the_walks(depth):
    medium = uniform_sphere(depth)
    edges = medium.edges_arcmin
    speed, seen, born = (each[0] for each in emergent(medium, np.diff(edges**3)[None]))
    assert (seen.sum(), born.sum()) == pytest.approx((1, 1), rel=1e-9)
    theta, phi, velocity = walk(medium)
    assert speed**2 @ seen.sum(axis=1) == pytest.approx(np.mean(velocity**2), rel=0.012)
    for radius in (0.25, 0.5, 0.75):
        outside = np.diff(np.maximum(edges**2 - radius**2, 0) ** 1.5) / np.diff(edges**3)
        found = np.mean(np.hypot(theta, phi) > radius)
        noise = np.sqrt(found * (1 - found) / theta.size)
        assert seen.sum(axis=0) @ outside == pytest.approx(found, abs=4 * noise)


def test_the_depth_of_a_line_at_its_centre():
    """τ = 0.106 f (λ / Å) (N / 10¹⁶ cm⁻²) / (σ / 100 km/s)."""
    cluster, values = example(
        "scattering",
        "ism.density.beta=0",
        "ism.extent=2 kpc",
        "ism.temperature={profile: constant, kT: 0.5}",
        "ism.scattering={oscillator_strengths: {fe17_15014: 2.9}}",
    )
    gas, medium = cluster.medium(values, 8)
    sigma_km_s = np.sqrt(100**2 + 0.5 * 309.5**2 / 55.4)
    column = 0.15 / 1.2 * 0.7 * 4.68e-5 * 2 * 3.0857e21
    column *= FittedIons().fractions(gas.kt_kev)[IONS.index((26, 17)), 0]
    per_arcmin = medium.opacity / (np.sqrt(2 * np.pi) * medium.dispersion_km_s)
    expected = 0.106 * 2.9 * 15.014 * column / 1e16 / (sigma_km_s / 100)
    assert per_arcmin[IRON_3C] @ np.diff(medium.edges_arcmin) == pytest.approx(expected, rel=3e-3)


def spectra(grid, *assignments):
    cluster, values = example("scattering", *assignments)
    return cluster.spectra(values, grid).astype(float)


def test_photons_are_conserved_line_by_line(grid):
    thick, thin = spectra(grid), spectra(grid, *THIN)
    near = np.abs(grid.nodes_aa - 15.014 * 1.0031) < 0.1
    assert np.abs(thick - thin)[near].max() > 0.1 * thin[near].max()
    assert thick[near].sum() == pytest.approx(thin[near].sum(), rel=1e-6)
    assert thick.sum() == pytest.approx(thin.sum(), rel=1e-6)


def test_the_thin_limit(grid):
    """The change vanishes in proportion to the density."""

    def change(n0):
        thick, thin = (spectra(grid, f"ism.density.n0={n0}", *more) for more in ((), THIN))
        return np.abs(thick - thin).max() / thin.max()

    assert change(1e-4) < 1e-3
    assert change(1e-3) / change(1e-4) == pytest.approx(10, rel=0.02)


def test_scattering_raises_the_central_ratio_and_turbulence_undoes_it(grid):
    def ratio(*assignments):
        core = spectra(grid, *assignments)[:, :6].sum(axis=1)
        rest_aa = grid.nodes_aa / 1.0031
        return (
            core[np.abs(rest_aa - 17.07) < 0.15].sum() / core[np.abs(rest_aa - 15.014) < 0.1].sum()
        )

    still, stirred, violent = (
        ratio(f"ism.velocities.turbulence={v}") / ratio(f"ism.velocities.turbulence={v}", *THIN)
        for v in (0, 100, 800)
    )
    assert still > stirred > 1.25
    assert 1 < violent < 1 + (still - 1) / 5


def test_fitted_fractions_are_chiantis(real_data):
    log_kelvin, table = read_ioneq(real_data / "reference" / "chianti.ioneq")
    used = (log_kelvin >= 5.9) & (log_kelvin <= 8.3)
    fitted = FittedIons().fractions(10 ** log_kelvin[used] * KEV_PER_KELVIN)
    for ion, fractions in zip(IONS, fitted, strict=True):
        assert fractions == pytest.approx(table[ion][used], abs=0.04 * table[ion].max())


def write_ioneq(path, ions=IONS, temperatures="5.00 7.00 9.00"):
    rows = [f"{element:3d}{ion:3d} 2.500e-01 2.500e-011.000e-100" for element, ion in ions]
    path.write_text("\n".join(["3 30", temperatures, *rows, " -1", "%comment"]))
    return f"ism.scattering={{ion_fractions: {path}}}"


def test_a_users_ion_fractions(tmp_path):
    cluster, _ = example("scattering", write_ioneq(tmp_path / "my.ioneq"))
    assert cluster.scattering.ions.fractions(np.array([0.3, 0.6])) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ions": IONS[1:]}, "no row for ion 7 of element 8"),
        ({"ions": IONS + IONS[:1]}, "given twice"),
        ({"temperatures": "5 5.5 6"}, r"my\.ioneq covers"),
        ({"temperatures": "5 6"}, "line 2: expected 3"),
    ],
)
def test_bad_ion_fractions_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        example("scattering", write_ioneq(tmp_path / "my.ioneq", **changes))


def test_an_unknown_line_is_refused():
    with pytest.raises(InputError, match="Did you mean 'Fe17_15014'"):
        example("scattering", "ism.scattering={oscillator_strengths: {Fe17_15013: 2}}")


def test_flights_in_vector_registers_are_the_plain_ones():
    generator = np.random.default_rng(0)
    half_chords, areas, *_ = transfer._flights(tuple(np.linspace(0, 1, 9)))
    opacity, born = (np.float32(10 ** generator.uniform(-3, top, (4, 8, 16))) for top in (3, 0))
    quick, plain = (
        fly(half_chords, areas, opacity, born) for fly in (transfer._fly, transfer._fly_plainly)
    )
    for ours, theirs in zip(quick, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-6)  # of a photon, in float32
