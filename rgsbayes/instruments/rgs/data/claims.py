"""Which photons an RGS data set holds."""

from dataclasses import replace

import numpy as np

from rgsbayes.datasets.base import Rows
from rgsbayes.datasets.overlap import Claim
from rgsbayes.formats.sas.origin import Origin


def claims_of(rows: Rows, origin: Origin, offset_arcmin: float, shared: Claim) -> list[Claim]:
    """One for each order, of a source at this offset across the CCDs. They add to ``shared``."""
    claims = []
    for order in np.unique(rows["order"]).tolist():
        own = {key: column[rows["order"] == order] for key, column in rows.items()}
        camera = f"R{own['camera'][0][-1]}"
        parts = origin.parts or [(origin.observation, camera, origin.exposure)] * bool(
            origin.observation
        )
        strip = [np.min(own["cross_dispersion_lo"]), np.max(own["cross_dispersion_hi"])]
        ranges = {
            "order": np.array([[order], [order + 1.0]]),
            "wavelength": np.array([own["wavelength_lo"], own["wavelength_hi"]]),
            "strip": offset_arcmin + np.array(strip)[:, None],
        }
        claims.append(
            replace(
                shared,
                exposures=frozenset(parts),
                ranges={**shared.ranges, **ranges},
                duration_s=origin.duration_s,
            )
        )
    return claims
