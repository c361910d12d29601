"""Table models and XSPEC's library, against XSPEC itself."""

import ctypes
import pickle

import numpy as np
import pytest
import sas_files
from astropy.io import fits

from models import POWER_LAW, analysis_of, chance_of, from_xspec, run_of
from rgsbayes import InputError, limits
from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.formats.ogip import table_model


def formula_of(folder, file, is_additive, **keys):
    table = {"kind": "table", "file": file, **keys}
    component = table | {"norm": 1} if is_additive else POWER_LAW | {"factors": {"it": table}}
    run = run_of(folder, {"it": component})
    (built,) = run.source.components
    return built.function if is_additive else built.absorbers[0].formula, run.parameters.values()


def by_energy(folder, file, is_additive, edges_kev, **keys):
    formula, values = formula_of(folder, file, is_additive, **keys)
    return pickle.loads(pickle.dumps(formula)).in_bins(values, HC_KEV_AA / edges_kev[::-1])[::-1]


def tabint(file, parameters, kind, edges_kev):
    functions = pytest.importorskip("xspectrampoline").get_libraries().lib_xs_functions
    arrays = [np.array(each, "f4") for each in (edges_kev, parameters, *[edges_kev[1:]] * 2)]
    edges, given, found, errors = (ctypes.c_void_p(each.ctypes.data) for each in arrays)
    size = len(edges_kev) - 1
    functions.tabint(edges, size, given, len(parameters), bytes(file), 1, kind, found, errors)
    return arrays[2]


def made_table(path, is_additive=True, shuffled=False, **keywords):
    """Two interpolated parameters, of which one is logarithmic, and an additional one."""
    edges = np.geomspace(0.2, 4, 401)
    nodes = [[0.5, 1, 2, 4], [0, 1, 3, 0], [0] * 4]
    grid = np.array([(a, b) for a in nodes[0] for b in nodes[1][:3]])
    grid = grid[::-1] if shuffled else grid
    spectra = np.exp(-edges[1:] / grid[:, :1]) * (1 + 0.2 * grid[:, 1:] * np.sin(20 * edges[1:]))
    extra = np.tile(np.exp(-(((edges[1:] - 0.8) / 0.02) ** 2)), (len(grid), 1))
    scale = np.diff(edges) if is_additive else 1

    def table(name, **columns):
        return sas_files.table(name, columns)

    least, most = ("E", [0.5, 0, -1]), ("E", [4, 3, 10])
    parameters = table(
        "PARAMETERS",
        **{"NAME": ("12A", ["kT", "ripple", "bump"]), "METHOD": ("J", [1, 0, 0])},
        **{"INITIAL": ("E", [1, 1, 0]), "DELTA": ("E", [0.1] * 3), "MINIMUM": least},
        **{"BOTTOM": least, "TOP": most, "MAXIMUM": most},
        **{"NUMBVALS": ("J", [4, 3, 0]), "VALUE": ("4E", nodes)},
    )
    parameters.header.update(NINTPARM=2, NADDPARM=1)
    energies = table("ENERGIES", ENERG_LO=("E", edges[:-1]), ENERG_HI=("E", edges[1:]))
    rows = table(
        "SPECTRA",
        **{"PARAMVAL": ("2E", grid), "INTPSPEC": ("400E", spectra * scale)},
        ADDSP001=("400E", extra * scale),
    )
    primary = fits.PrimaryHDU()
    primary.header.update(MODLNAME="made", MODLUNIT="", REDSHIFT=True, ADDMODEL=is_additive)
    primary.header.update(HDUCLASS="OGIP", HDUCLAS1="XSPEC TABLE MODEL", **keywords)
    fits.HDUList([primary, parameters, energies, rows]).writeto(path)
    return path


@pytest.mark.parametrize(
    ("file", "names", "is_additive"),
    [
        ("xspec-tablemodel-RCS.mod", ["tau", "beta", "T"], True),
        ("test_xspec_table_model.fits", ["M", "mdot"], True),
        ("testpcfabs.mod", ["nH", "fract"], False),
    ],
)
def test_real_tables_give_xspec_s_stored_output(tmp_path, real_data, file, names, is_additive):
    reference = np.load(real_data / "tables/xspec_tabint_reference.npz")
    key = file.partition(".")[0].replace("-", "_")
    given = dict(zip(names, reference[f"{key}_pars"].tolist(), strict=True))
    edges_kev = reference["edges_keV"].astype("f4").astype(float)  # as XSPEC had them
    found = by_energy(
        tmp_path, real_data / "tables" / file, is_additive, edges_kev, parameters=given
    )
    np.testing.assert_allclose(found, reference[key], rtol=0, atol=1e-4 * reference[key].max())


@pytest.mark.parametrize("digits", ["000", "001", "010", "011", "100", "101", "110", "111"])
def test_small_tables_are_xspec_s(tmp_path, real_data, digits):
    file, (is_additive, moves, scales) = real_data / f"tables/smod{digits}.tmod", map(int, digits)
    keys = {"energy_scale": 1.3} if scales else {}
    keys |= {"redshift": 0.2} if moves else {}
    # XSPEC takes a bin that lies across the table's end to be on one side of it.
    edges_kev = np.array([0.2, 0.499, 0.501, 0.55, 0.9, 1.0, 1.7, 2.15, 2.199, 2.201, 3])
    edges_kev *= 1.3**scales / 1.2**moves
    expected = tabint(file, [3.7, *keys.values()], b"add" if is_additive else b"mul", edges_kev)
    found = by_energy(tmp_path, file, is_additive, edges_kev, parameters={"lscale": 3.7}, **keys)
    compared = [0, 2, 3, 4, 5, 6, 7, 9]
    np.testing.assert_allclose(found[compared], expected[compared], rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("kind", ["add", "mul", "exp"])
def test_additional_and_logarithmic_parameters_are_xspec_s(tmp_path, kind):
    file, edges_kev = made_table(tmp_path / "t.fits", kind == "add"), np.linspace(0.35, 2.5, 700)
    keys = {"parameters": {"kT": "1400 eV", "ripple": 2.2, "bump": 0.6}, "redshift": 0.03}
    keys |= {"exponential": True} if kind == "exp" else {}
    expected = tabint(file, [1.4, 2.2, 0.6, 0.03], kind.encode(), edges_kev)
    found = by_energy(tmp_path, file, kind == "add", edges_kev, **keys)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4 * expected.max())


def test_a_large_table_is_read_only_where_the_priors_reach(tmp_path, monkeypatch):
    edges_kev, given = np.linspace(0.4, 2, 50), {"kT": {"uniform": [1.1, 1.9]}, "ripple": 1}
    whole = by_energy(tmp_path, made_table(tmp_path / "a.fits"), True, edges_kev, parameters=given)
    file = made_table(tmp_path / "b.fits", shuffled=True)
    monkeypatch.setattr(table_model, "_SMALL_BYTES", 0)
    monkeypatch.setattr(limits, "MAX_TABLE_MODEL_BYTES", 4 * 400 * 2 * 2)
    np.testing.assert_allclose(by_energy(tmp_path, file, True, edges_kev, parameters=given), whole)
    with pytest.raises(InputError, match="the priors reach"):
        formula_of(tmp_path, file, True, parameters=given | {"ripple": 2})


def test_photons_of_tables_and_functions_agree_with_the_fold(tmp_path):
    (tmp_path / "mine.py").write_text("def tilt(edges, slope): return (edges[1:] / 15) ** slope")
    own = {"kind": "python", "file": "mine.py", "function": "tilt", "parameters": {"slope": 1.5}}
    warm = {"kind": "table", "file": made_table(tmp_path / "mul.fits", False), "exponential": True}
    table = {"kind": "table", "file": made_table(tmp_path / "add.fits"), "norm": 0.05}
    table |= {"parameters": {"kT": 1.5, "bump": 2}, "factors": {"own": own}}
    analysis = analysis_of(tmp_path, {"a": table}, factors={"warm": warm})
    assert chance_of(analysis.predict()) > 1e-3
    assert any("a: ripple = 1 by default" in note for note in analysis.notes)


@pytest.mark.parametrize(
    ("is_additive", "keys", "cause"),
    [
        (False, {}, "additive, and so a component"),
        (True, {"parameters": {"T": 1}}, "no parameter 'T'. Its own are kT, ripple, bump"),
        (True, {"parameters": {"kT": {"uniform": [1, 5]}}}, "lie within 0.5–4"),
        (True, {"parameters": {"kT": 1, "kt": 2}}, "once"),
    ],
)
def test_refusals_of_tables(tmp_path, is_additive, keys, cause):
    with pytest.raises(InputError, match=cause):
        formula_of(tmp_path, made_table(tmp_path / "t.fits"), is_additive, **keys)


@pytest.mark.slow
def test_a_model_that_shines_only_in_hard_x_rays_is_taken(tmp_path):
    pytest.importorskip("xspectrampoline")
    line = {"kind": "xspec", "model": "gaussian", "parameters": {"LineE": 6.4, "Sigma": 0.01}}
    run = run_of(tmp_path, {"iron": line | {"norm": 1}})
    formula, edges_aa = run.source.components[0].function, HC_KEV_AA / np.array([7, 6.4, 6])
    assert formula.in_bins(run.parameters.values(), edges_aa) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
def test_an_xspec_component_s_absorber_lies_at_its_redshift(tmp_path):
    pytest.importorskip("xspectrampoline")
    agn = {"kind": "xspec", "model": "zpowerlw", "norm": 1, "parameters": {"Redshift": 0.3}}
    run = run_of(tmp_path, {"agn": agn | {"absorption": {"nH": 1e21}}})
    (gas,) = run.source.components[0].absorbers
    assert gas.redshift(run.parameters.values()) == 0.3


@pytest.mark.slow
def test_solar_and_xset_reach_their_own_model_and_no_other(tmp_path):
    pytest.importorskip("xspectrampoline")
    plain = {"kind": "xspec", "model": "powerlaw", "norm": 1, "parameters": {"PhoIndex": 2}}
    cold = {"kind": "xspec", "model": "tbabs", "parameters": {"nH": 0.1}, "solar": "wilm"}
    pegged = plain | {"xset": {"POW_EMIN": "0.5", "POW_EMAX": "1"}}
    factors = {"wilms": cold, "anders": cold | {"solar": "angr"}}
    run = run_of(
        tmp_path, {"pegged": pegged, "plain": plain}, factors=factors, absorption={"nH": 1e21}
    )
    values, edges_aa = run.parameters.values(), np.linspace(10, 30, 2001)
    pegged, plain = (each.function.in_bins(values, edges_aa) for each in run.source.components)
    # With these two keys, a norm of 1 is 1e-12 erg cm⁻² s⁻¹ between them.
    np.testing.assert_allclose(pegged / plain, 1e-12 / (ERG_PER_KEV * np.log(2)), rtol=2e-3)
    own, wilms, anders = (
        each.transmission(values).in_bins(edges_aa[::100]) for each in run.source.absorbers
    )
    np.testing.assert_allclose(wilms, own, rtol=5e-3)
    assert np.all(anders < 0.97 * own), "Anders and Grevesse have more metals"


def test_a_model_of_xspec_s_is_fitted(tmp_path, capfd):
    pytest.importorskip("xspectrampoline")
    free = {"kT": {"uniform": [0.3, 3], "value": 0.8}}
    brems = {"kind": "xspec", "model": "Bremss", "norm": 0.05, "parameters": free}
    edge = {"kind": "xspec", "model": "edge", "parameters": {"edgeE": 0.74, "MaxTau": 0.5}}
    analysis = analysis_of(tmp_path, {"brems": brems}, factors={"edge": edge})
    assert chance_of(analysis.predict()) > 1e-3
    found = analysis.fit()
    assert found["parameters"]["brems.parameters.kT"]["best"] == pytest.approx(0.8, abs=0.02)
    assert "XSPEC's Bremss, with the solar table angr." in found["atomic_data"]
    assert "Solar Abundance" not in capfd.readouterr().out


def test_models_in_c_and_in_fortran_have_their_closed_forms():
    edges_aa = np.linspace(6, 30, 2401)
    widths, energy = -np.diff(HC_KEV_AA / edges_aa), 2 * HC_KEV_AA / (edges_aa[1:] + edges_aa[:-1])
    planck = 8.0525 * energy**2 / 0.3**4 / np.expm1(energy / 0.3)
    np.testing.assert_allclose(from_xspec("bbody", [0.3], edges_aa), planck * widths, 2e-3)
    np.testing.assert_allclose(from_xspec("powerlaw", [1.7], edges_aa), energy**-1.7 * widths, 1e-5)


@pytest.mark.parametrize(
    ("model", "is_factor", "cause"),
    [
        ("apec", False, "crashed|lacks a data file"),
        ("nei", False, "lacks a data file"),
        ("ismabs", True, "lacks a data file"),
        ("gsmooth", True, "neither additive nor multiplicative"),
        ("tbabs", False, "one of the 'factors'"),
        ("brems", False, "Did you mean 'bremss'"),
    ],
)
def test_a_model_that_cannot_work_is_refused_at_once(tmp_path, model, is_factor, cause):
    pytest.importorskip("xspectrampoline")
    it = {"kind": "xspec", "model": model}
    component = POWER_LAW | {"factors": {"it": it}} if is_factor else it | {"norm": 1}
    with pytest.raises(InputError, match=cause):
        run_of(tmp_path, {"it": component})
