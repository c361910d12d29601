"""What a posterior says of free-form gas, and where it only repeats the prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rgsbayes.numerics.field import matern
from rgsbayes.results.summary.derived import PERCENTILES
from rgsbayes.source.components.free_form import FreeForm
from rgsbayes.source.parameter import Values

Array = NDArray[np.float64]
#: `FreeForm.norms_per_rate` of each draw.
PerRate = Sequence[Array | None]

#: Of each sum. ``upper_limit`` is NaN where it is measured, and ``is_prior`` is 0 or 1.
STATISTICS = (*PERCENTILES, "upper_limit", "data_error", "is_prior")
#: A sum is only limited if its 95% interval reaches below this share of its median. A normal
#: posterior's does when it peaks within 2.4 σ of zero.
_REACHES_ZERO = 0.2
_ONE_SIDED_95 = 1.645
#: Overlapping blobs trade gas freely, so a map is judged by the sums this far around each.
_NEIGHBOURHOOD = 0.4


def free_form_entries(gases: Sequence[FreeForm], best: Values) -> dict[str, Any]:
    """The key ``free_form`` of a summary, if there is such gas."""
    entries = {
        gas.name: {
            "extent_arcmin": gas.reported.radii_arcmin[-1],
            "places": gas.layout.count,
            "temperatures": gas.temperatures.count,
            "best_latents": [best[name] for name in gas.latent_names],
        }
        for gas in gases
    }
    return {"free_form": entries} if entries else {}


@dataclass(frozen=True)
class Judge:
    """Tells the data's part from the prior's, for weighted sums of one gas's emission measures.

    Imagine that each had no smoothness, and were known only to about its own size. How much the
    data would then narrow a sum gives its *data error*. A sum below that is not measured, and its
    limit is never put below what that error allows. It is marked as the prior's if the data could
    not even exclude an even share of its place's gas.
    """

    #: [draw, place, temperature]
    norms: Array
    sizes: Array
    #: Of the emission measures over their ``sizes``, with the data.
    covariance: Array

    @classmethod
    def of_all(cls, norms: Sequence[Array], effects: Array) -> list["Judge"]:
        """Of each gas, given all their ``effects[emission measure, reading]``, in σ."""
        sizes = [np.percentile(each, 84, axis=0).ravel() for each in norms]
        scaled = effects * np.concatenate(sizes)[:, None]
        covariance = np.linalg.inv(scaled @ scaled.T + np.eye(len(scaled)))
        ends = np.cumsum([len(each) for each in sizes])
        blocks = (slice(end - len(each), end) for each, end in zip(sizes, ends, strict=True))
        return list(map(cls, norms, sizes, (covariance[own, own] for own in blocks)))

    def __call__(self, by_place: Array, by_temperature: Array) -> Array:
        """`STATISTICS` [statistic, i, j] of each ``by_place[i] @ norms @ by_temperature[j]``.

        The last may begin with an axis for the draw.
        """
        draws = by_place @ self.norms @ np.swapaxes(by_temperature, -1, -2)
        typical = by_temperature if by_temperature.ndim == 2 else np.median(by_temperature, axis=0)
        weights = np.kron(by_place, typical) * self.sizes
        before, after = (
            np.sum(weights**2, axis=1),
            np.sum(weights @ self.covariance * weights, axis=1),
        )
        error = np.sqrt(before * after / np.maximum(before - after, 1e-12 * before))
        error = error.reshape(draws.shape[1:])
        *bands, highest = np.percentile(draws, [*PERCENTILES.values(), 95], axis=0)
        is_limit = (bands[0] < _REACHES_ZERO * bands[2]) | (bands[2] < error)
        even = np.outer(
            np.median(self.norms.mean(axis=2) @ by_place.T, axis=0), typical.sum(axis=1)
        )
        limit = np.where(is_limit, np.maximum(highest, bands[2] + _ONE_SIDED_95 * error), np.nan)
        return np.array([*bands, limit, error, is_limit & (_ONE_SIDED_95 * error > even)])


def quoted_sums(gas: FreeForm, judge: Judge, rates: PerRate) -> dict[str, dict[str, Any]]:
    """What to add to the rows of the gas's derived quantities."""
    rows = {}
    for versions in zip(*map(gas.reported.sums, rates), strict=False):
        by_temperature = np.array([each.by_temperature for each in versions])[:, None]
        found = dict(
            zip(STATISTICS, judge(versions[0].by_place[None], by_temperature).ravel(), strict=True)
        )
        rows[f"{gas.name}.{versions[0].name}"] = {
            "upper_limit": None if np.isnan(found["upper_limit"]) else float(found["upper_limit"]),
            "data_error": float(found["data_error"]),
            "set_by": "prior" if found["is_prior"] else "data",
        }
    return rows


def gas_group(
    gas: FreeForm, judge: Judge, rates: PerRate, centre_deg: Sequence[float] | None
) -> xr.Dataset:
    """All that its figures and tables show."""
    zones, grid = gas.reported, gas.temperatures
    each_place, each_bin = np.eye(gas.layout.count), np.eye(grid.count)
    around = matern(gas.layout.warped, _NEIGHBOURHOOD)
    variables: dict[str, tuple] = {
        "temperature_edges": ("temperature_edge", grid.edges_kev),
        "band_edges": ("band_edge", grid.edges_kev[list(zones.cuts)]),
        "zone_edges": ("zone_edge", zones.radii_arcmin),
        "by_zone": (("statistic", "zone", "temperature"), judge(zones.shares, each_bin)),
        "by_place": (("statistic", "place", "temperature"), judge(each_place, each_bin)),
        "around": (("statistic", "place", "band"), judge(around, zones.bands)),
        **{key: ("place", each) for key, each in gas.layout.coordinates.items()},
    }
    per_rate = [each for each in rates if each is not None]
    if len(per_rate) == len(rates):
        cooling = judge(zones.inside[1:], each_bin / np.array(per_rate)[:, None])
        variables["cooling_rate"] = ("statistic", "zone", "temperature"), cooling
        variables["norm_per_rate"] = "temperature", np.median(per_rate, axis=0)
    attributes: dict[str, Any] = {"component": gas.name}
    attributes |= {"centre_deg": list(centre_deg)} if centre_deg else {}
    return xr.Dataset(
        variables, {"statistic": list(STATISTICS), "temperature": grid.nodes_kev}, attributes
    )
