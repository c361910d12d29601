import pytest

from rgsbayes.source.atomic.apec import TEMPERATURE_RANGE
from rgsbayes.source.components.cluster import Cluster
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.distance import Cosmology
from rgsbayes.source.gas.profiles import BetaDensity, Transition
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Parameter, Radius


@pytest.fixture(scope="session")
def grid():
    return WavelengthGrid(start_aa=3.5, step_aa=0.01, size=3751)


@pytest.fixture
def values():
    """The demo's cluster."""
    return {
        "z": 0.0564,
        "extent": 6.0,
        "n0": 0.04,
        "core": 34.0,
        "beta": 0.6,
        "central": 1.2,
        "outer": 2.7,
        "radius": 30.0,
        "slope": 2.0,
        "O": 0.4,
        "Fe": 0.6,
        "nH": 1.1e20,
    }


@pytest.fixture
def make_cluster(values):
    """Build the demo's cluster, with some parts or bounds replaced."""

    def make(bounds=(), **parts):
        iron = Parameter("Fe")
        demo = {
            "name": "icm",
            "redshift": Parameter("z"),
            "extent": Radius("extent", angular=True),
            "density": BetaDensity(Parameter("n0"), Radius("core"), Parameter("beta")),
            "temperature": Transition(
                Parameter("central"),
                Parameter("outer"),
                Radius("radius"),
                Parameter("slope"),
                TEMPERATURE_RANGE,
            ),
            "abundances": Abundances({"O": Parameter("O"), "Fe": iron}, default=iron),
            "distance": Cosmology(),
            "bounds": {name: (value, value) for name, value in values.items()} | dict(bounds),
        }
        return Cluster(**demo | parts)

    return make
