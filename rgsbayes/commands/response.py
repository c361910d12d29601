"""Saving and describing response tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.data.cameras import builtin_tables, channel_map
from rgsbayes.instruments.rgs.data.extraction import adjusted_to, sas_regions
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.response_file import CameraTables, read_tables, write_tables
from rgsbayes.instruments.rgs.selection.extraction import PulseHeightWindow
from rgsbayes.instruments.rgs.tables.camera import Pointing
from rgsbayes.instruments.rgs.tables.geometry import ALPHA_0_RAD, ORDERS
from rgsbayes.results.store.files import superseding


def write_response(path: Path, matrices: Sequence[Path]) -> None:
    """Write the built-in tables, adjusted to matrices of an on-axis, standard extraction.

    A first-order matrix also gives its camera's gaps and bad columns.
    """
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give the name of a file")
    tables, done = builtin_tables(), set()
    for matrix in map(read_matrix, matrices):
        if matrix.camera is None:
            raise InputError(f"{matrix.path}: the matrix is not of one known camera")
        if (matrix.camera, matrix.order) in done:
            raise InputError(f"{matrix.path}: another matrix is of the same camera and order")
        if matrix.is_broadened:
            raise InputError(f"{matrix.path}: it is broadened (ANG_DIST), not a point source's")
        done.add((matrix.camera, matrix.order))
        response, live = tables[matrix.camera]
        regions = sas_regions(response, Pointing(), matrix.order, None)
        response, shares = adjusted_to(matrix, response, Pointing(), PulseHeightWindow(), regions)
        if matrix.order == 1:
            live = channel_map(matrix.path, matrix.edges_aa, ALPHA_0_RAD, shares)
        tables[matrix.camera] = CameraTables(response, live)
    with superseding(path) as temporary:
        write_tables(temporary, tables.values())


def describe_response(path: Path | None) -> list[dict[str, object]]:
    """A row for each order of each camera."""
    return [
        {
            "camera": f"RGS{response.camera}",
            "order": order,
            "peak area (cm²)": f"{response.area_cm2[order - 1].max():.1f}",
            "at (Å)": f"{response.area_nodes.points[np.argmax(response.area_cm2[order - 1])]:.1f}",
            "origin": response.origin,
        }
        for response, _ in (read_tables(path) if path else builtin_tables()).values()
        for order in ORDERS
    ]
