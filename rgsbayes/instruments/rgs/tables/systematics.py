"""Small departures of a camera from its calibration."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.instruments.rgs.tables.camera import Camera

_PIVOT_AA = 15.0


class Systematics(NamedTuple):
    """The nuisance parameters of one camera, at one set of values."""

    area_scale: float = 1.0
    area_tilt: float = 0.0  #: the area is multiplied by (λ / 15 Å) to this power
    wavelength_offset: float = 0.0  #: Å, added to m λ
    line_width: float = 1.0  #: a factor on every offset of the dispersion response

    @classmethod
    def among(cls, values: Mapping[str, float], camera: Camera) -> "Systematics | None":
        """A camera's parameters, ``systematics.RGS1.area_scale`` and so on, if they are in use."""
        stem = f"systematics.{camera.name}."
        if stem + "area_scale" not in values:
            return None
        return cls(*(values[stem + name] for name in cls._fields))

    def area_factor(self, wavelength_aa: NDArray) -> NDArray[np.float32]:
        return (self.area_scale * (wavelength_aa / _PIVOT_AA) ** self.area_tilt).astype(np.float32)

    def applied_to(self, camera: Camera) -> Camera:
        """The camera with these changes made to its tables."""
        response = camera.response
        dispersion = response.dispersion_aa * self.line_width + self.wavelength_offset
        area = response.area_cm2 * self.area_factor(response.area_nodes.points)
        changed = replace(response, area_cm2=area, dispersion_aa=dispersion.astype(np.float32))
        return replace(camera, response=changed)
