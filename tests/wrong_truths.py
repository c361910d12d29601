"""Simulated data whose truth departs from the model in ordinary ways, made with photons.

None of this uses the error budget's own description of an error.
"""

from dataclasses import replace

import numpy as np

from rgsbayes.instruments.rgs.data.observations import simulate_events
from rgsbayes.source.atomic.apec import load_apec
from rgsbayes.statistics.poisson import Poisson

#: A change is measured in an exposure so many times longer, so that it brings little noise.
LONGER = 20


def scaled_area(factor_of):
    def change(camera):
        response = camera.response
        factors = [factor_of(m, response.area_nodes.points) for m in range(1, 6)]
        area_cm2 = (response.area_cm2 * np.array(factors)).astype(np.float32)
        return replace(camera, response=replace(response, area_cm2=area_cm2))

    return change


def wrong_iron(seed):
    def change(source):
        table, random = load_apec(), np.random.default_rng(seed)
        by_ion = 1 + 0.15 * random.standard_normal(28)[table.line_ion.clip(0, 27)]
        by_line = 1 + 0.1 * random.standard_normal(len(table.line_aa))
        factors = np.where(table.line_element == 26, by_ion * by_line, 1).astype(np.float32)
        wrong = replace(table, line_flux=table.line_flux * factors)
        return source.of(component.emitting(wrong) for component in source.components)

    return change


def off_axis(camera):
    moved = replace(camera.pointing, theta_arcmin=5 / 60, reference_offset_arcmin=-5 / 60)
    return replace(camera, pointing=moved)


#: What each changes: the cameras, the source, or the background by order and wavelength.
ERRORS = {
    "Area 20% lower at 28 Å than at 10 Å": {
        "camera": scaled_area(lambda m, aa: 1 - 0.2 * (aa - 10) / 18)
    },
    "Second order 10% low": {"camera": scaled_area(lambda m, aa: aa * 0 + (0.9 if m == 2 else 1))},
    "Background tilted by 20%": {"background": lambda m, aa: 1 + 0.2 * (aa - 17.5) / 10.5},
    "Background 30% higher in second order": {"background": lambda m, aa: 1 + 0.3 * (m == 2)},
    **{f"Iron lines off, draw {seed}": {"source": wrong_iron(seed)} for seed in (1, 2, 3)},
    "Cross-dispersion profile 20% wider": {
        "camera": lambda camera: replace(camera, response=camera.response.widened(1.2, 1))
    },
    "Source 5″ off along the dispersion": {"camera": off_axis},
}


class WrongTruths:
    """A simulated data set's own counts, each times the ratio that an error makes in its bin."""

    def __init__(self, problem):
        (self.data,) = problem.data.values()
        self._problem, self._values = problem, problem.run.parameters.values()
        _, backgrounds = problem.likelihood().nominal(self._values)
        self._background = backgrounds[self.data.name]
        self._right = self._source_counts()

    def statistics(self, camera=None, source=None, background=None):
        counts = self._source_counts(camera, source) if camera or source else self._right
        factor = (
            background(self.data.rows["order"], self.data.wavelengths_aa()) if background else 1
        )
        ratio = (counts + factor * self._background) / (self._right + self._background)
        return {self.data.name: Poisson(self.data.statistic.observed * ratio)}

    def _source_counts(self, change_camera=None, change_source=None):
        data, source = self.data, self._problem.run.source
        cameras = [
            replace(each, exposure=replace(each.exposure, seconds=each.exposure.seconds * LONGER))
            for each in data.exposed_cameras
        ]
        cameras = list(map(change_camera, cameras)) if change_camera else cameras
        source = change_source(source) if change_source else source
        events = simulate_events("wrong", cameras, source, self._values, {}, data.own, 1, 1)
        return data.histogram(events) / LONGER
