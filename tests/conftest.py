import os
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  Loads the BLAS libraries, so that they can be limited.
from threadpoolctl import threadpool_limits


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """ArviZ's first import of a day writes a file, and fails if two workers do that at once."""
    import arviz  # noqa: F401


def pytest_collection_modifyitems(items):
    for kind in ("slow", "long"):
        variable = f"RGSBAYES_{kind.upper()}_TESTS"
        for item in items:
            if item.get_closest_marker(kind) and not os.environ.get(variable):
                item.add_marker(pytest.mark.skip(reason=f"{kind}: set {variable}=1 to run it"))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests' tallies out of the user's cache. Workers side by side share them."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RGSBAYES_CACHE", str(folder / "tallies"))
        yield


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run side by side, and BLAS threads that compete for cores slow them tenfold."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real observations and reference files, which are not in the repository."""
    folder = os.environ.get("RGSBAYES_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set RGSBAYES_TEST_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def atomdb_files(real_data):
    """The lines and the continua of AtomDB, at a few temperatures."""
    return [real_data / f"reference/apec_v3.0.9_subset_{kind}.fits.gz" for kind in ("line", "coco")]


@pytest.fixture(scope="session")
def real_case(real_data):
    """Gives the path of a run file for the real data. These lie in ``cases``, beside the data."""

    def find(name):
        path = real_data.parent / "cases" / f"{name}.yaml"
        if not path.exists():
            pytest.skip(f"needs the run file {path}")
        return path

    return find


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives its exit status and all that it printed."""
    from rgsbayes.cli.main import main  # not at hand where only a stored result is tested

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return call
