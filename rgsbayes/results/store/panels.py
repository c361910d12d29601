"""Data beside a model as plain arrays and labels, which can be drawn for any instrument."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rgsbayes.datasets.views import Labels, Projection

#: A panel's columns: the ends of a point's interval, the data and their standard deviation under
#: the model, the best fit with its background, that background, and the 95% posterior band.
COLUMNS = ("lo", "hi", "observed", "sd", "best", "background", "lower_95", "upper_95")


@dataclass(frozen=True)
class Panel:
    """One series of points, such as the spectrum of a strip."""

    labels: Labels
    points: dict[str, NDArray]


def panels_group(panels: Sequence[Panel]) -> xr.Dataset:
    """One table for all, since each variable of a netCDF file takes milliseconds to write."""
    parts = [np.column_stack([each.points[name] for name in COLUMNS]) for each in panels]
    index = [
        {"labels": asdict(each.labels), "points": len(part)}
        for each, part in zip(panels, parts, strict=True)
    ]
    return xr.Dataset(
        {"points": (("point", "column"), np.concatenate(parts))},
        {"column": list(COLUMNS)},
        {"panels": json.dumps(index)},
    )


def read_panels(group: xr.DataTree) -> list[Panel]:
    index, names = json.loads(group.attrs["panels"]), group["column"].to_numpy().tolist()
    parts = np.split(group["points"].to_numpy(), np.cumsum([each["points"] for each in index])[:-1])
    return [
        Panel(Labels(**each["labels"]), dict(zip(names, part.T, strict=True)))
        for each, part in zip(index, parts, strict=True)
    ]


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
