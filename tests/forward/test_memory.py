"""What a likelihood keeps between evaluations, and what it folds together, changes no result."""

import numpy as np
import pytest
from example_models import ROOT, example_run
from small_run import small_problem

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold.fold import Fold
from rgsbayes.source.grid import WavelengthGrid


class Watched(dict):
    def __init__(self, values):
        super().__init__(values)
        self.read = set()

    def __getitem__(self, name):
        self.read.add(name)
        return super().__getitem__(name)


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "models").glob("*.yaml")))
def test_a_component_s_limits_name_all_that_its_light_depends_on(name):
    run = example_run(name)
    for component in run.source.components:
        values = Watched(run.parameters.values())
        component.spectra(values, WavelengthGrid(10.0, 0.01, 500))
        component.shift_weights(values, 0.02)
        named = {parameter.name for parameter, _ in component.limits}
        assert set() < values.read <= named.union(getattr(component, "latent_names", ()))


def test_only_what_has_changed_is_folded_and_the_sum_is_the_same(tmp_path, monkeypatch):
    (tmp_path / "v.dat").write_text("-0.1 0\n0.1 1\n")
    shape = {"kind": "vprof", "file": str(tmp_path / "v.dat"), "scale": 1}
    changes = {
        "model.components.wide": {"kind": "line", "wavelength": 19.2, "flux": 2e-4, "shape": shape},
        "model.absorption": {"nH": 5e20},
    }
    likelihood = small_problem(tmp_path, changes).likelihood()
    (model,), source = likelihood.models.values(), likelihood.source
    calls, fold = [], Fold.__call__
    monkeypatch.setattr(Fold, "__call__", lambda *given: calls.append(1) or fold(*given))
    values = likelihood.parameter_set.values()
    likelihood.at(values)
    # Two cameras fold two shapes: the line and the continuum share the point's.
    folds = {"line.flux": 2, "wide.shape.scale": 2, "absorption.nH": 4, "mock.scale": 4}
    for name, count in folds.items():
        values[name] *= 1.2
        calls.clear()
        kept = likelihood.nominal(values)[0]["mock"]
        assert len(calls) == count
        apart = sum(model.fold(Emission(source.of([c]), values)) for c in source.components)
        np.testing.assert_allclose(kept, apart, rtol=1e-4, atol=1e-4)
