"""A line on a continuum in a narrow band: a whole RGS analysis that takes little time."""

import rgsbayes
from rgsbayes.config.run import load_run
from rgsbayes.likelihood.problem import Problem

RUN = """
model:
  components:
    line:
      kind: line
      wavelength: {uniform: [18.8, 19.2], value: 18.97}
      flux: {uniform: [1e-4, 6e-4], value: 3e-4}
    continuum:
      kind: power_law
      index: 2
      norm: {uniform: [2e-3, 8e-3], value: 4e-3}
data:
  mock: {kind: simulated, exposure: 30 ks, background: false}
selection: {wavelength: [18.5, 19.5], orders: [1], cross_dispersion: [-1, 0, 1], bin_width: 0.01}
likelihood: {photons: 1e6}
"""
LINE_ALONE = {"line.wavelength": 18.97, "continuum": None}
TRUTH = {"line.wavelength": 18.97, "line.flux": 3e-4, "continuum.norm": 4e-3}


def write_run(folder):
    path = folder / "small.yaml"
    path.write_text(RUN)
    return path


def small_problem(folder, overrides=None, workers=1, known=None):
    return Problem(load_run(write_run(folder), overrides), workers, known)


def small_analysis(folder, overrides=None):
    return rgsbayes.load(write_run(folder), overrides, workers=1)
