"""Deconvolution measures angles along and across the dispersion, at any position angle."""

import numpy as np
import pytest

from rgsbayes.commands.deconvolve.inputs import ModelStart
from rgsbayes.config.run import load_run
from rgsbayes.instruments.rgs.deconvolution.sky import Sky
from rgsbayes.results.reconstruction import Reconstruction, Sample

RUN = """
model:
  components:
    line: {kind: line, wavelength: 15, flux: 1e-4, offset: {dispersion: 1}}
data:
  mock: {kind: simulated, exposure: 1 ks, position_angle: ANGLE}
"""


@pytest.mark.parametrize(
    ("angle_deg", "sign", "across_arcmin"), [(0, 1, 0.4), (90, 1, 2.0), (90, -1, -2.0)]
)
def test_profiles_lie_across_the_dispersion(angle_deg, sign, across_arcmin):
    """The light is 2′ south and 0.4′ east, and the cross-dispersion axis points to PA + 90°."""
    sample = Sample(np.full(5, 15.0), np.full(5, 2.0), np.full(5, 0.4), 1.0)
    sky, bands = Sky((14.0, 16.0), 3.0, np.radians(angle_deg), sign), [(14.0, 16.0)]
    found = Reconstruction(sample, [], [], sky, bands, bands, "flat", 1, [], {})
    assert found.bands()["half_width"][0] == pytest.approx(abs(across_arcmin))
    profile = found.profiles()
    (lit,) = profile[profile["flux"] > 0]
    assert lit["phi_lo"] < across_arcmin < lit["phi_hi"]


@pytest.mark.parametrize("angle_deg", [0, 90, 200])
def test_a_point_start_keeps_the_shift_along_the_dispersion(tmp_path, angle_deg):
    (path := tmp_path / "run.yaml").write_text(RUN.replace("ANGLE", str(angle_deg)))
    start = ModelStart(load_run(path), Sky((14.0, 16.0), 0.0, np.radians(angle_deg)), 1000)
    wavelength_aa = start(np.random.default_rng(1))[0]
    assert np.median(wavelength_aa) == pytest.approx(15.139, abs=0.003)  # 0.139 Å an arcminute
