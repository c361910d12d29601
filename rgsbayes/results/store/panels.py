"""Data beside a model as plain arrays and labels, which can be drawn for any instrument."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rgsbayes.datasets.views import Labels, Projection
from rgsbayes.errors import check_format

FORMAT = 2
#: The data; the best fit; the background that both include, and one that is taken from both;
#: the variance of the data under the model, and as they themselves give it; and what a flat
#: spectrum of unit flux gives, which is zero where that is not known.
COLUMNS = ("observed", "best", "background", "subtracted", "variance", "scatter", "flat")
#: Draws are stored as whole numbers of this share of their spread, so that they compress.
_DRAW_STEP = 1 / 32


@dataclass(frozen=True)
class Panel:
    """One series in the bins of the fit, such as the spectrum of a strip.

    Every number is an integral from ``lo`` to ``hi``, so bins are joined by adding them.
    """

    labels: Labels
    lo: NDArray
    hi: NDArray
    columns: dict[str, NDArray]
    #: The best fit's parts, without the background.
    components: dict[str, NDArray] = field(default_factory=dict)
    #: The model at some draws of a posterior, as [draw, bin].
    draws: NDArray | None = None
    dataset: str = ""
    is_density: bool = False


def panels_group(panels: Sequence[Panel]) -> xr.Dataset:
    """One table for all, since each variable of a netCDF file takes milliseconds to write."""
    index = [
        {
            "labels": asdict(each.labels),
            "points": len(each.lo),
            "dataset": each.dataset,
            "is_density": each.is_density,
        }
        for each in panels
    ]
    names = list(panels[0].components)
    table = np.hstack([[p.lo, p.hi, *(p.columns[name] for name in COLUMNS)] for p in panels])
    group = xr.Dataset(
        {"points": (("point", "column"), table.T)},
        {"column": ["lo", "hi", *COLUMNS]},
        {"format": FORMAT, "panels": json.dumps(index), "components": json.dumps(names)},
    )
    if names:
        parts = np.hstack([[each.components[name] for name in names] for each in panels])
        group["components"] = ("component", "point"), parts.astype(np.float32)
    if draws := [each.draws - each.columns["best"] for each in panels if each.draws is not None]:
        departures = np.hstack(draws)
        step = np.maximum(_DRAW_STEP * np.sqrt(np.mean(departures**2, axis=0)), 1e-30)
        group["step"] = "point", step.astype(np.float32)
        group["steps"] = ("sample", "point"), np.rint(departures / step).astype(np.int16)
    return group


def read_panels(group: xr.Dataset) -> list[Panel]:
    version = int(group.attrs.get("format", 1))
    check_format("the stored spectra", version, FORMAT)
    table = dict(zip(group["column"].values.tolist(), group["points"].values.T, strict=True))
    draws, components = None, {}
    if version == 1:
        table, draws = _from_format_1(table)
    if "steps" in group:
        draws = table["best"].astype(np.float32) + group["steps"].values * group["step"].values
    if "components" in group:
        names = json.loads(group.attrs["components"])
        components = dict(zip(names, group["components"].values, strict=True))
    panels, start = [], 0
    for entry in json.loads(group.attrs["panels"]):
        own = slice(start, start := start + entry.pop("points"))
        panels.append(
            Panel(
                Labels(**entry.pop("labels")),
                table["lo"][own],
                table["hi"][own],
                {name: table[name][own] for name in COLUMNS},
                {name: each[own] for name, each in components.items()},
                None if draws is None else draws[:, own],
                **entry,
            )
        )
    return panels


def _from_format_1(table: dict[str, NDArray]) -> tuple[dict[str, NDArray], NDArray]:
    """It held densities in bins that were already joined, and the two ends of the band.

    Two draws at each end give that band again.
    """
    width = table["hi"] - table["lo"]
    new = {name: table[name] * width for name in ("observed", "best", "background")}
    new |= dict.fromkeys(("variance", "scatter"), (table["sd"] * width) ** 2)
    new |= dict.fromkeys(("subtracted", "flat"), np.zeros_like(width))
    return table | new, np.array([table["lower_95"], table["upper_95"]] * 2) * width


def projections_group(projections: Sequence[Projection]) -> xr.Dataset:
    return xr.Dataset(
        {
            f"counts_{number}": (
                ("origin", *(f"pixel_{axis}_{size}" for axis, size in _sizes(each))),
                each.counts.astype(np.int32),
                {"labels": json.dumps(asdict(each.labels)), "extent": list(each.extent)},
            )
            for number, each in enumerate(projections)
        },
        {"origin": ["data", "model"]},
    )


def read_projections(group: xr.DataTree) -> list[Projection]:
    stored = (group.data_vars[f"counts_{number}"] for number in range(len(group.data_vars)))
    return [
        Projection(Labels(**json.loads(each.attrs["labels"])), each.attrs["extent"], each.values)
        for each in stored
    ]


def _sizes(projection: Projection) -> list[tuple[str, int]]:
    return list(zip("xy", projection.counts.shape[1:], strict=True))
