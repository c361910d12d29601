"""A cooling flow against XSPEC's mkcflow, and its cooling function against AtomDB's files."""

import numpy as np
import pytest
from astropy.cosmology import Planck18
from astropy.io import fits

from models import run_of
from rgsbayes.constants import HC_KEV_AA
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.cooling import cooling_function
from rgsbayes.source.grid import WavelengthGrid

#: From mkcflow in HEASoft 6.35.1 with AtomDB 3.0.9's files of 51 temperatures, for 1 M☉/yr, H0 = 70
#: and Λ = 0.7: photons cm⁻² s⁻¹ in 5–10, 10–18, 18–25 and 25–38 Å.
MKCFLOW = {
    (0.1, 4, 1, 0.01): [2.6424e-04, 7.7735e-04, 2.9985e-04, 3.8450e-04],
    (0.5, 2, 0.4, 0.05): [3.2255e-06, 1.3619e-05, 4.5702e-06, 6.4853e-06],
    (0.1, 1, 1, 0.01): [2.1961e-05, 2.9357e-04, 8.2034e-05, 8.2205e-05],
}


@pytest.mark.parametrize("case", MKCFLOW)
def test_a_cooling_flow_is_mkcflow(tmp_path, case):
    lowest, highest, metals, redshift = case
    cooling = {"kind": "isobaric", "rate": 1, "lowest": lowest, "highest": highest}
    flow = {"kind": "cooling_flow", "redshift": redshift, "cooling": cooling}
    flow["abundances"] = {"default": metals}
    run = run_of(tmp_path, {"it": flow}, cosmology={"H0": 70, "Om0": 0.3})
    grid = WavelengthGrid.filling(5, 38, 0.0100001)
    spectrum = run.source.components[0].spectra(run.parameters.values(), grid)[:, 0]
    found = np.add.reduceat(spectrum, [0, 500, 1300, 2000])
    # That mkcflow loses photons as (1 + z)⁻², which matters beyond z = 0.01.
    lost = (1 + redshift) ** 2 if redshift > 0.01 else 1
    np.testing.assert_allclose(found / lost, MKCFLOW[case], rtol=0.03)


def test_a_cooling_flow_emits_the_same_photons_at_any_redshift(tmp_path):
    cooling, emitted = {"kind": "isobaric", "rate": 1, "lowest": 0.5, "highest": 2}, []
    for z in (0.001, 0.2):
        run = run_of(tmp_path, {"it": {"kind": "cooling_flow", "redshift": z, "cooling": cooling}})
        grid = WavelengthGrid(5 * (1 + z), 0.01 * (1 + z), 3300)
        flux = run.source.components[0].spectra(run.parameters.values(), grid).sum()
        emitted.append(flux * Planck18.luminosity_distance(z).value ** 2 / (1 + z))
    assert emitted[1] == pytest.approx(emitted[0], rel=1e-4)


def test_the_cooling_function_is_all_the_power_in_atomdb_s_files(atomdb_files):
    ours = cooling_function(Abundances(), np.ones(1))[:, 0]
    with (
        fits.open(atomdb_files[0]) as lines,
        fits.open(atomdb_files[1]) as rest,
    ):
        for row, kt_kev in enumerate(lines[1].data["kT"]):
            listed = lines[row + 2].data
            power_kev = np.sum(listed["Epsilon"].astype(float) * HC_KEV_AA / listed["Lambda"])
            for element in rest[row + 2].data:
                for stem, heights in (("Cont", "Continuum"), ("Pseudo", "Pseudo")):
                    count = element[f"N_{stem}"]
                    energy = element[f"E_{stem}"][:count].astype(float)
                    power_kev += np.trapezoid(element[heights][:count] * energy, energy)
            found = np.interp(kt_kev, Abundances().table.temperatures_kev, ours)
            assert found == pytest.approx(power_kev * 1.602177e-9, rel=0.005, abs=0)
