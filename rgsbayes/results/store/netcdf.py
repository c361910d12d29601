"""Writing ``posterior.nc``, in the layout that both ArviZ 0.23 and 1.x open."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rgsbayes.inference.posterior import Posterior
from rgsbayes.inference.priors import FreeParameter, ordinary
from rgsbayes.numerics.thinning import evenly
from rgsbayes.results.store.files import write_bytes
from rgsbayes.results.store.json_file import to_json
from rgsbayes.results.store.status import FORMAT
from rgsbayes.results.store.stored import LATENTS_GROUP
from rgsbayes.source.components.free_form import FreeForm, by_gas
from rgsbayes.source.gas.zones import NORM_UNIT

_DRAWS = ("chain", "draw")
_LEAST_COMPRESSED = 2000  # values


def write_posterior(
    path: Path,
    posterior: Posterior,
    prior_draws: np.ndarray,
    gases: Sequence[FreeForm],
    observed: Mapping[str, np.ndarray],
    summary: dict[str, Any],
    more: Mapping[str, xr.Dataset],
) -> None:
    """The file carries the summary too, so it is a whole result by itself."""
    columns = np.moveaxis(posterior.samples, 2, 0)
    priors = [parameter.prior for parameter in posterior.parameters]
    log_prior = sum(prior.log_density(each) for prior, each in zip(priors, columns, strict=True))
    statistics = {
        "lp": (_DRAWS, posterior.log_likelihood + log_prior),
        "total_log_likelihood": (_DRAWS, posterior.log_likelihood),
    }
    draws = _draws_group(posterior.parameters, gases, columns).assign_attrs(
        inference_library=summary["sampler"]
    )
    latents = {
        f"{gas.name}.latent": ((*_DRAWS, f"{gas.name}.latent_number"), own.astype(np.float32))
        for gas, own in zip(gases, _latents(gases, columns), strict=True)
    }
    groups = {
        "/": xr.Dataset(attrs={"format": FORMAT, "summary": to_json(summary)}),
        "posterior": draws,
        "prior": _draws_group(posterior.parameters, gases, prior_draws),
        **({LATENTS_GROUP: xr.Dataset(latents, _numbered(columns))} if gases else {}),
        "sample_stats": xr.Dataset(statistics, _numbered(columns)),
        "observed_data": xr.Dataset(
            {name: (bin_dimension(name), np.ravel(values)) for name, values in observed.items()}
        ),
        **more,
    }
    for group in groups.values():
        for variable in group.data_vars.values():
            if variable.size >= _LEAST_COMPRESSED:
                variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
            if variable.dtype.kind == "U":
                variable.encoding["dtype"] = "S1"  # strings of any length are not compressed
    # HDF5 does not recover from a failed write, so a full disk is met only by plain Python.
    image = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(image, engine="h5netcdf")
    write_bytes(path, image.getvalue())


def bin_dimension(data_name: str) -> str:
    return f"{data_name}.bin"


def thinned(posterior: Posterior, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About ``count`` evenly spaced draws: their places in a chain, and the draws, a row each."""
    chains, length, size = posterior.samples.shape
    chosen = evenly(np.arange(length), -(-count // chains))
    return chosen, posterior.samples[:, chosen].reshape(chains * len(chosen), size)


def by_draw(
    values: Mapping[str, ArrayLike], posterior: Posterior, chosen: np.ndarray
) -> xr.Dataset:
    """A group from each data set's values by [`thinned` draw, bin]."""
    shape = len(posterior.samples), len(chosen), -1
    variables = {
        name: ((*_DRAWS, bin_dimension(name)), np.asarray(each, np.float32).reshape(shape))
        for name, each in values.items()
    }
    return xr.Dataset(variables, {"chain": np.arange(shape[0]), "draw": chosen})


def _draws_group(
    parameters: tuple[FreeParameter, ...], gases: Sequence[FreeForm], columns: np.ndarray
) -> xr.Dataset:
    """From values by [parameter, chain, draw]. Latents give way to their emission measures."""
    variables: dict[str, tuple] = {
        parameter.name: (_DRAWS, column, {"units": parameter.unit})
        for parameter, column in zip(ordinary(parameters), columns, strict=False)
    }
    coordinates: dict[str, Any] = _numbered(columns)
    for gas, latents in zip(gases, _latents(gases, columns), strict=True):
        places = {f"{gas.name}.{key}": each for key, each in gas.layout.coordinates.items()}
        place = next(iter(places)) if len(places) == 1 else f"{gas.name}.blob"
        temperature = f"{gas.name}.temperature"
        coordinates |= {key: (place, each, {"units": "arcmin"}) for key, each in places.items()}
        coordinates[temperature] = temperature, gas.temperatures.nodes_kev, {"units": "keV"}
        norms = gas.prior.amounts(latents).reshape(*columns.shape[1:], gas.layout.count, -1)
        variables[f"{gas.name}.emission_measure"] = (
            (*_DRAWS, place, temperature),
            norms,
            {"units": NORM_UNIT},
        )
    return xr.Dataset(variables, coordinates)


def _numbered(columns: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_DRAWS, map(np.arange, columns.shape[1:]), strict=True))


def _latents(gases: Sequence[FreeForm], columns: np.ndarray) -> list[np.ndarray]:
    return by_gas(gases, np.moveaxis(columns, 0, -1))
