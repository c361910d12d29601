"""A camera and a background that are wrong by a random draw of every error."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from rgsbayes.constants import HC_EV_AA
from rgsbayes.datasets.terms import Drawn
from rgsbayes.instruments.rgs.budget.area import AreaErrors
from rgsbayes.instruments.rgs.budget.background import BackgroundErrors
from rgsbayes.instruments.rgs.budget.variations import ACROSS, shifts_aa, varied
from rgsbayes.instruments.rgs.simulator.background import simulate_background
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.systematics import Systematics
from rgsbayes.numerics.nodes import Nodes

#: However far out a draw lies, a width keeps this share of itself.
_LEAST_WIDTH = 0.2
#: The grid on which the background's change is tabulated.
_WAVELENGTHS_AA, _ACROSS_ARCMIN = Nodes(3.0, 0.1, 381), Nodes(-2.5, 0.1, 51)


def wrong_camera(camera: Camera, called: str, area: AreaErrors, errors: Drawn) -> Camera:
    """``called`` is the camera's name in the data set's rows."""
    response = camera.response
    area_cm2, wavelength_aa = response.area_cm2.copy(), response.area_nodes.points
    for part in (each for each in area.parts if each.camera == called):
        patterns = chain(area(part, wavelength_aa), area.features(part, wavelength_aa))
        area_cm2[part.order - 1] *= errors.factor(patterns)
    camera = replace(camera, response=replace(response, area_cm2=area_cm2))
    for name, variation, size in varied(called, errors):
        amount = size * errors(name)
        if variation is not ACROSS:
            amount = max(amount, _LEAST_WIDTH - 1)
        camera = variation.change(camera, amount)
    shift_aa = sum(size * errors(name) for name, size in shifts_aa(area.data_name, called, errors))
    return Systematics(wavelength_offset=shift_aa).applied_to(camera)


def wrong_background(
    background: BackgroundErrors,
    orders: Sequence[int],
    errors: Drawn,
    camera: Camera,
    scale: float,
    generator: np.random.Generator,
) -> Events:
    """More events than are needed, thinned by a factor that depends on each one's coordinates."""
    places = np.meshgrid(_WAVELENGTHS_AA.points, _ACROSS_ARCMIN.points, indexing="ij")
    factors = np.zeros((len(geometry.ORDERS) + 2, places[0].size))  # no other order is selected
    for order in orders:
        patterns = background.modelled(camera.name, order, *map(np.ravel, places))
        factors[order] = errors.factor(patterns)
    events = simulate_background(camera, scale * factors.max(), generator)

    m_lambda_aa = geometry.m_lambda(events.beta_rad, camera.pointing.alpha_rad)
    order_of = np.rint(m_lambda_aa * events.pulse_height_ev / HC_EV_AA).astype(int)
    order_of = np.clip(order_of, 0, len(factors) - 1)
    across_arcmin = (events.y_rad - camera.pointing.y_rad) / geometry.GRATING_RAD_PER_ARCMIN
    row = _WAVELENGTHS_AA.nearest(m_lambda_aa / np.maximum(order_of, 1))
    wanted = factors[order_of, row * _ACROSS_ARCMIN.size + _ACROSS_ARCMIN.nearest(across_arcmin)]
    return events[generator.random(len(events)) * factors.max() < wanted]
