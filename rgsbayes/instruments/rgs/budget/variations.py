"""Errors of the line shape and of the position, as changes to a camera's tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rgsbayes.datasets.terms import ALONG, Name, Unknowns
from rgsbayes.instruments.rgs.budget.area import has_free
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.systematics import Systematics

_AA_PER_ARCSEC = float(geometry.m_lambda(geometry.incidence_angle(1 / 60), geometry.ALPHA_0_RAD))


class Variation(NamedTuple):
    """A change by any amount, and the amount at which its effect is tallied.

    That is well above one σ where the effect stays linear, so that the tallies' noise counts less.
    """

    change: Callable[[Camera, float], Camera]
    tallied_at: float
    #: Whether it is tallied to both sides, for a parabola.
    is_curved: bool = False


def _line_spread(camera: Camera, amount: float) -> Camera:
    return Systematics(line_width=1 + amount).applied_to(camera)


def _cross_dispersion(camera: Camera, amount: float) -> Camera:
    return replace(camera, response=camera.response.widened(1 + amount, 1))


def _pulse_height(camera: Camera, amount: float) -> Camera:
    return replace(camera, response=camera.response.widened(1, 1 + amount))


def _vignetting(camera: Camera, amount: float) -> Camera:
    table = camera.response.vignetting ** np.float32(1 + amount)
    return replace(camera, response=replace(camera.response, vignetting=table))


def _across(camera: Camera, arcmin: float) -> Camera:
    moved = replace(camera.pointing, phi_arcmin=camera.pointing.phi_arcmin + arcmin)
    return replace(camera, pointing=moved)


LINE_SPREAD = Variation(_line_spread, 0.15)
CROSS_DISPERSION = Variation(_cross_dispersion, 0.25)
#: Towards the narrower peaks that raw events show.
PULSE_HEIGHT = Variation(_pulse_height, -0.3)
VIGNETTING = Variation(_vignetting, 0.5)
#: A source that moves to either side leaves the central strip.
ACROSS = Variation(_across, 0.15, is_curved=True)


def varied(camera: str, unknowns: Unknowns) -> Iterator[tuple[Name, Variation, float]]:
    """The variations that apply to a camera, each with its size."""
    shape, offset_arcsec = unknowns.sizes.line_shape, unknowns.sizes.position.offset_arcsec
    line_spread = 0 if has_free(unknowns, camera, "line_width") else shape.line_spread
    for name, variation, size in (
        (Name("line_shape", "RGS line spread"), LINE_SPREAD, line_spread),
        (Name("line_shape", "cross-dispersion width"), CROSS_DISPERSION, shape.cross_dispersion),
        (Name("line_shape", "pulse-height width"), PULSE_HEIGHT, shape.pulse_height),
        (Name("line_shape", "RGS vignetting"), VIGNETTING, shape.vignetting),
        (Name("position", f"{camera} across the dispersion"), ACROSS, offset_arcsec / 60),
    ):
        if size:
            yield name, variation, size


def shifts_aa(data_name: str, camera: str, unknowns: Unknowns) -> Iterator[tuple[Name, float]]:
    """The errors that move m λ, each with its size."""
    if f"{data_name}.wavelength_offset" in unknowns.free:
        return
    sizes = unknowns.sizes.position
    if sizes.offset_arcsec:
        yield ALONG, sizes.offset_arcsec * _AA_PER_ARCSEC
    if sizes.wavelength_aa and not has_free(unknowns, camera, "wavelength_offset"):
        yield Name("position", f"{camera} wavelength scale"), sizes.wavelength_aa
