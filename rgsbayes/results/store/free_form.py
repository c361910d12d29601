"""The groups of ``posterior.nc`` that describe free-form gas."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rgsbayes.results.store.stored import StoredResult


def group_name(number: int) -> str:
    """A component's own name may hold what a group's cannot."""
    return f"free_form_{number + 1}"


@dataclass(frozen=True)
class StoredGas:
    """Its ``group``, and its emission measures as [draw, place, temperature]."""

    name: str
    group: xr.Dataset
    norms: np.ndarray

    @property
    def is_map(self) -> bool:
        return "east" in self.group

    def __getitem__(self, key: str) -> np.ndarray:
        return self.group[key].to_numpy()

    def statistics(self, key: str) -> dict[str, np.ndarray]:
        return dict(zip(map(str, self["statistic"]), self[key], strict=True))


def gases_of(result: StoredResult) -> list[StoredGas]:
    """Of a finished run."""
    return [
        StoredGas(
            name,
            result.tree.children[group].to_dataset(),
            np.vstack(list(result.posterior[f"{name}.emission_measure"].to_numpy())),
        )
        for number, name in enumerate(result.summary.get("free_form", ()))
        if (group := group_name(number)) in result.tree.children
    ]
