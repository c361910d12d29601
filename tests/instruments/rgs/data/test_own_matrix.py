"""Simulated events with a user's matrix."""

import numpy as np
import pytest

import rgsbayes
from rgsbayes import InputError
from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.selection import Selection
from rgsbayes.instruments.rgs.data.extraction import one_strip, sas_regions, window_of
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.settings.calibration import Calibration
from rgsbayes.numerics.bins import Bins


@pytest.mark.slow
def test_simulated_data_follow_a_direct_fold_through_the_users_matrix(real_data):
    path = real_data / "rgs" / "P0112880201R2S005RSPMAT1003.FTZ"
    mock = {"kind": "simulated", "exposure": 1e5, "response": path, "background": False}
    analysis = rgsbayes.load(
        {
            "model": {"components": {"law": {"kind": "power_law", "index": 2, "norm": 0.2}}},
            "data": {"mock": mock},
            "selection": {"orders": 1, "wavelength": (8, 28), "cross_dispersion": (-0.8, 0.8)},
        },
        workers=1,
    )
    matrix, camera = read_matrix(path), analysis._problem.data["mock"].cameras[1]
    # The events are extracted as the matrix's own spectrum was.
    regions = sas_regions(camera.response, camera.pointing, 1, None)
    window = window_of(Selection(), Calibration())
    extraction = one_strip(1, regions, window, matrix.background_corrected)
    edges = np.array([8.0, 11, 14, 17, 20, 24.5, 28])
    events = analysis.simulate()
    found = Channel(camera, extraction, Bins(edges[:-1], edges[1:])).histogram(events)[0]
    direct = 1e5 * 0.2 / HC_KEV_AA * np.diff(matrix.row_edges_aa) @ matrix.area_cm2
    expected = np.histogram(matrix.edges_aa[1:] - 0.005, edges, weights=direct)[0]
    print(found / expected, expected)
    assert np.all(np.abs(found - expected) < 4 * np.sqrt(expected) + 0.005 * expected)
    assert "RGS1 in order 1 keep the built-in" in " ".join(analysis.notes)
    with pytest.raises(InputError, match="two matrices"):
        analysis.set({"data.mock.response": [path, path]})
