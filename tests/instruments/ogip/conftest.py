import numpy as np
import pytest
from ogip_files import usual_counts, write_arf, write_pha, write_rmf


@pytest.fixture(scope="session")
def counts():
    return np.random.default_rng(1).poisson(usual_counts())


@pytest.fixture(scope="session")
def usual(tmp_path_factory, counts):
    """The section of a calorimeter's spectrum of a power law."""
    folder = tmp_path_factory.mktemp("ogip")
    return {
        "kind": "ogip",
        "file": write_pha(folder / "src.pha", {"COUNTS": counts}),
        "response": write_rmf(folder / "src.rmf"),
        "arf": write_arf(folder / "src.arf"),
        "selection": {"energy": [6.1, 7.1]},
    }
