import numpy as np
import pytest
from astropy.io import fits
from example_models import example, example_run
from scipy.ndimage import gaussian_filter1d

from rgsbayes.errors import InputError
from rgsbayes.formats.atomdb import read_atomdb
from rgsbayes.source.grid import WavelengthGrid


def test_the_examples_functions_are_called_with_their_parameters(grid):
    run = example_run("own-physics")
    (cluster, line), values = run.source.components, run.parameters.values()
    assert {path.name for path in run.input_files} == {"density.csv", "own_physics.py"}
    site, _ = cluster.geometry(values)
    gas = cluster.gas(values, site, np.array([25.0]) / site.kpc_per_arcmin)
    assert (gas.kt_kev, gas.electrons_cm3) == pytest.approx((2 * 2**-0.15, 0.021))
    assert line.spectra(values, grid).sum() == pytest.approx(2e-4)


def test_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "my_gas.py").write_text("def flat(radius_kpc, kt):\n    return kt + 0 * radius_kpc")
    folder = tmp_path / "my_gas-1.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: my_gas\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[rgsbayes.physics]\nflat_gas = my_gas:flat\n")
    monkeypatch.syspath_prepend(tmp_path)
    written = "icm.temperature={profile: python, function: %s, parameters: {kt: 1.5}}"
    cluster, values = example("cool-core", written % "flat_gas")
    assert cluster.in_shells(values, 4)[1].kt_kev == pytest.approx(1.5)
    with pytest.raises(InputError, match=r"entry point 'flat'.*there are: flat_gas"):
        example("cool-core", written % "flat")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def g(r, a): pass", "has no function 'f'"),
        ("def f(r, b): pass", "does not fit these parameters"),
        ("import math\n1 / 0", r"cannot be imported: ZeroDivisionError.*line 2"),
        ("def f(r, a):\n    return r.nothing", r"failed at .*AttributeError.*line 2"),
        ("def f(r, a): return a", "must return 65 numbers"),
        ("def f(r, a): return a + r", r"own\.py is .* APEC table"),
        ("def f(r, a): return r * float('nan')", r"own\.py is nan"),
    ],
)
def test_a_faulty_function_gets_a_message(tmp_path, code, message):
    (tmp_path / "own.py").write_text(code)
    written = f"{{profile: python, file: {tmp_path / 'own.py'}, function: f, parameters: {{a: 1}}}}"
    with pytest.raises(InputError, match=message):
        example("cool-core", f"icm.temperature={written}")


def test_a_negative_spectrum_is_refused(grid):
    run = example_run("own-physics")
    values = run.parameters.values({"broad_line.parameters.flux": -1.0})
    with pytest.raises(InputError, match=r"gaussian_line in .* gives a flux of -"):
        run.source.components[1].spectra(values, grid)


def write_atomdb(folder, kt_kev=(1.0, 1.1), ion=0):
    """An O VIII line, and hydrogen with 1e-16 photons cm³/s in each keV from 0.5 to 1."""

    def table(name, **columns):
        stored = np.rec.fromrecords(
            list(zip(*columns.values(), strict=True)),
            dtype=[(key, float, np.shape(each)[1:]) for key, each in columns.items()],
        )
        return fits.BinTableHDU(stored, name=name)

    line = {"Lambda": [18.97], "Epsilon": [3e-16], "Element": [8], "Ion": [8]}
    coco = {"Z": [1], "rmJ": [ion], "N_Cont": [2], "E_Cont": [[0.5, 1, 0]], "N_Pseudo": [0]}
    coco |= {"Continuum": [[1e-16, 1e-16, 9]], "E_Pseudo": [[0, 0]], "Pseudo": [[0, 0]]}
    for name, columns in (("line", line), ("coco", coco)):
        tables = [table("EMISSIVITY", **columns) for _ in kt_kev]
        hdus = [fits.PrimaryHDU(), table("PARAMETERS", kT=kt_kev), *tables]
        fits.HDUList(hdus).writeto(folder / f"{name}.fits")
    return f"atomdb={{line: {folder / 'line.fits'}, continuum: {folder / 'coco.fits'}}}"


PLASMA = "components.icm={kind: plasma, kT: %g, norm: 1, abundances: {O: 2}}"


def test_a_users_atomdb_replaces_the_shipped_table(tmp_path, grid):
    gas, values = example("cool-core", write_atomdb(tmp_path), PLASMA % 1.05)
    assert gas.spectra(values, grid).sum() == pytest.approx(1e14 * (2 * 3e-16 + 0.5e-16), rel=1e-5)


def test_temperatures_outside_a_users_atomdb_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"icm\.kT is 2, .* 1–1\.1 keV, .*line\.fits"):
        example("cool-core", write_atomdb(tmp_path), PLASMA % 2)


def test_non_equilibrium_files_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"coco\.fits: this is a non-equilibrium file"):
        example("cool-core", write_atomdb(tmp_path, ion=1))


def test_swapped_files_are_refused(tmp_path):
    write_atomdb(tmp_path)
    with pytest.raises(InputError, match="not an AtomDB line file"):
        read_atomdb(tmp_path / "coco.fits", tmp_path / "line.fits")


def test_the_official_files_match_xspec(real_data, atomdb_files):
    with np.load(real_data / "reference" / "xspec_apec.npz") as reference:
        edges_aa = reference["edges_A"]
        xspec = {0: reference["apec_node_kT0.5437"], 3: reference["apec_node_kT1.0849"]}
    table = read_atomdb(*atomdb_files, edges_aa)
    for row, expected in xspec.items():
        lines = np.histogram(table.line_aa, edges_aa, weights=table.line_flux[row].astype(float))[0]
        ours = (table.binned[row].sum(axis=0) + lines) / 1e14
        assert ours == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_coarse_grid_of_temperatures_is_noted(atomdb_files):
    files = "atomdb={{line: {}, continuum: {}}}".format(*atomdb_files)
    (note,) = example_run("scattering", files, "ism.temperature={profile: constant, kT: 0.7}").notes
    assert note.startswith("Warning: ")
    assert "0.1 dex apart" in note


def test_a_cluster_scatters_alike_with_the_official_files(atomdb_files):
    files = "atomdb={{line: {}, continuum: {}}}".format(*atomdb_files)
    grid = WavelengthGrid(10, 0.01, 1400)
    isothermal = "ism.temperature={profile: constant, kT: 0.6845}"
    own, shipped = (
        gaussian_filter1d(cluster.spectra(values, grid)[:, :8].sum(axis=1), 4)
        for cluster, values in (example("scattering", isothermal, *more) for more in ([files], []))
    )
    assert own == pytest.approx(shipped, rel=0.02)
