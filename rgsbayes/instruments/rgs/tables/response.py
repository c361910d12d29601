"""One camera's response: the functions of equation 8, as tables on coarse grids."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.instruments.rgs.tables import quantiles
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD, FIELD_HALF_WIDTH_RAD, exit_angle
from rgsbayes.numerics.nodes import Nodes

SMALL_ANGLE, LARGE_ANGLE = 0, 1


@dataclass(frozen=True)
class Response:
    """Tables of one camera. Distributions are quantiles of the offset from the ideal value."""

    camera: int
    origin: str  #: where the tables come from, as results report it

    area_nodes: Nodes  #: Å, fine enough to hold the edges
    field_nodes: Nodes  #: arcmin, for θ and φ of the vignetting
    wavelength_nodes: Nodes  #: Å
    theta_nodes: Nodes  #: arcmin
    phi_nodes: Nodes  #: arcmin
    beta_nodes: Nodes  #: rad

    #: [order, area node]: on axis, before any selection and without gaps
    area_cm2: NDArray[np.float32]
    vignetting: NDArray[np.float32]  #: [θ, φ]; zero beyond the grid
    large_angle_fraction: NDArray[np.float32]  #: [order, θ, λ]
    dispersion_aa: NDArray[np.float32]  #: f_SA and f_LA in m λ: [branch, order, θ, λ, quantile]
    small_angle_cross_rad: NDArray[np.float32]  #: g_SA: [φ, β, quantile]
    large_angle_cross_rad: NDArray[np.float32]  #: g_LA: [φ, λ, quantile]
    pulse_height_ev: NDArray[np.float32]  #: h: [CCD node, λ, quantile]

    def area_at(self, order: int, wavelength_aa: ArrayLike) -> NDArray:
        """The on-axis area in cm²."""
        points = self.area_nodes.points
        return np.interp(np.asarray(wavelength_aa), points, self.area_cm2[order - 1], 0, 0)

    def widened(self, cross_dispersion: float, pulse_height: float) -> "Response":
        """These tables with the two documentation-based profiles scaled in width."""
        if cross_dispersion == pulse_height == 1:
            return self
        # The partial-event tail stays where it is: only offsets within the peak's reach scale.
        reach = self.pulse_height_ev[..., -1:]
        in_peak = np.clip(self.pulse_height_ev, -reach, reach)
        lowest = self.pulse_height_ev[..., :1]
        widened = np.maximum(self.pulse_height_ev + (pulse_height - 1) * in_peak, lowest)
        return replace(
            self,
            origin=f"{self.origin}; cross-dispersion width × {cross_dispersion:g}, "
            f"pulse-height width × {pulse_height:g}",
            small_angle_cross_rad=self.small_angle_cross_rad * np.float32(cross_dispersion),
            large_angle_cross_rad=self.large_angle_cross_rad * np.float32(cross_dispersion),
            pulse_height_ev=widened,
        )

    def enclosing_half_width(self, fraction: float, order: int, m_lambda_aa: NDArray) -> NDArray:
        """Half the width in y that holds this share of an on-axis source's light on the CCDs."""
        half_widths = np.linspace(0, FIELD_HALF_WIDTH_RAD, 400)
        on_axis = self.phi_nodes.weights(0.0)

        def enclosed(tables: NDArray, weights: NDArray) -> NDArray:
            below = np.apply_along_axis(quantiles.to_cumulative, -1, tables, half_widths)
            above = np.apply_along_axis(quantiles.to_cumulative, -1, tables, -half_widths)
            return weights @ np.tensordot(on_axis, below - above, 1)

        by_beta = self.beta_nodes.weights(exit_angle(m_lambda_aa, ALPHA_0_RAD))
        by_wavelength = self.wavelength_nodes.weights(m_lambda_aa / order)
        large = by_wavelength @ (
            self.theta_nodes.weights(0.0) @ self.large_angle_fraction[order - 1]
        )
        total = (1 - large[:, None]) * enclosed(self.small_angle_cross_rad, by_beta)
        total += large[:, None] * enclosed(self.large_angle_cross_rad, by_wavelength)
        return np.array([np.interp(fraction * row[-1], row, half_widths) for row in total])
