"""The run that a stored fit or posterior was made from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.config.run import Run, load_run
from rgsbayes.errors import InputError
from rgsbayes.results.store.provenance import checksum
from rgsbayes.syntax.section import walk

_STAND_IN = {"stand-in": {"kind": "simulated", "exposure": 1, "background": False}}


def stored_run(provenance: Mapping[str, Any]) -> Run:
    """Its files must be as they were."""
    check_files(provenance, provenance["sha256"])
    return load_run(provenance["configuration"])


def stored_model(provenance: Mapping[str, Any]) -> Run:
    """The same; or with no data, if their files are gone and the model does not need them."""
    model = provenance["configuration"]["model"]
    check_files(provenance, (item for _, item in walk(model) if isinstance(item, str)))
    try:
        return stored_run(provenance)
    except InputError as error:
        try:
            return replace(load_run({"model": model, "data": _STAND_IN}), data={})
        except InputError:
            raise error from None


def check_files(provenance: Mapping[str, Any], names: Iterable[str]) -> None:
    """Those of them that the result was made with must be as they were."""
    for name in sorted(provenance["sha256"].keys() & set(names)):
        if not Path(name).is_file():
            raise InputError(f"{name}: the result was made with this file, which is now missing")
        if checksum(Path(name)) != provenance["sha256"][name]:
            raise InputError(f"{name}: this file has changed since the result was made")


def draw_rows(
    run: Run, draws: Mapping[str, ArrayLike]
) -> tuple[NDArray, Callable[[NDArray], dict[str, float]]]:
    """The draws of those parameters that this run has, a row each, and what completes a row."""
    names = [name for name in draws if name in run.parameters.units]
    rows = np.column_stack([draws[name] for name in names]) if names else np.empty((1, 0))
    return rows, lambda row: run.parameters.values(dict(zip(names, row, strict=True)))
