"""Fit the constants of the built-in calibration, and write rgsbayes/instrument/builtin.json.

    python tools/fit_calibration.py RSPMAT FOLDER

RSPMAT is the archive's first-order RGS2 matrix of TW Hya, P0112880201R2S005RSPMAT1003.FTZ.
FOLDER holds the area curves of PIMMS 4.8a, xmm_rgs{1,2}_o{1,2}.area. The matrix sets the line
profile and RGS2's first-order area. The curves give the other three areas, each multiplied by
the ratio of the matrix to RGS2's own first-order curve.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.fold.adjust import acceptance, branch_shares
from rgsbayes.instruments.rgs.fold.matrix_parts import OFFSETS, take_apart
from rgsbayes.instruments.rgs.selection import aperture
from rgsbayes.instruments.rgs.selection.extraction import Extraction, PulseHeightWindow
from rgsbayes.instruments.rgs.tables import builtin, chips, geometry
from rgsbayes.instruments.rgs.tables.camera import Pointing

KNOTS_AA = {
    1: [5, 5.5, 5.75, 6, 6.3, 7, 8, 9, 10.5, 12, 14, 16, 18, 20, 24.5, 27, 30, 33, 37],
    2: [5, 5.5, 5.75, 6, 6.3, 7, 8, 9, 10, 12.5, 14, 16, 18.5],
}
PROFILE_NODES_AA = [*range(7, 20), *range(25, 37)]
NODES = builtin.WAVELENGTH_NODES


def standard_acceptance(response, order, subtracted):
    """Of SAS's default extraction: 95% across the dispersion and 95% in pulse height."""
    source, gap = (aperture.enclosing_band(0.0, response, order, share) for share in (95, 98))
    region = (
        aperture.background_subtracted(source, gap)
        if subtracted
        else aperture.adjacent_strips(source)
    )
    return acceptance(response, Pointing(), Extraction(order, region, PulseHeightWindow()))


def selected_profiles(response, order, chances):
    return (branch_shares(response, order)[:, 0] * chances).sum(axis=0)


def fit_line_profile(start, parts, chances):
    edges = OFFSETS.start + OFFSETS.step * (np.arange(OFFSETS.size + 1) - 0.5)

    def residuals(vector):
        rows = []
        for wavelength in PROFILE_NODES_AA:
            node = round(wavelength - NODES.start)
            *branches, large = builtin.line_profile(
                builtin.LineProfile(*vector), 1, wavelength, edges
            )
            model = np.array([1 - large, large]) @ (np.diff(branches) * chances[:, node])
            rows.append(np.cbrt(model / model.sum()) - np.cbrt(parts.profiles[node] * OFFSETS.step))
        return np.concatenate(rows)

    lower = [0.01, -1, -0.02, 0, 0.01, 0, 0.01, 0, -2, 0.01, -2]
    upper = [0.06, 1, 0.02, 0.8, 0.3, 30, 2, 40, 2, 10, 2]
    fit = least_squares(residuals, start, bounds=(lower, upper), x_scale="jac")
    return builtin.LineProfile(*(float(f"{value:.4g}") for value in fit.x))


def fit_area(knots, wavelength, area, start):
    """A smooth curve through the area, held to the shape of ``start`` where there are no data."""

    def residuals(logarithms):
        model = builtin.smooth_area(knots, np.exp(logarithms), wavelength)
        misfit = (model * builtin.edge_structure(wavelength) - area) / (area + 2)
        return np.concatenate([misfit, 0.3 * np.diff(logarithms - np.log(start))])

    return np.exp(least_squares(residuals, np.log(start), loss="soft_l1", f_scale=0.02).x)


def read_curve(path, camera, order, profiles):
    """A PIMMS area where it is clear of gaps, and divided by what its wings lose to them."""
    energy_kev, area = np.loadtxt(path)[::-1].T
    wavelength = HC_EV_AA / (1000 * energy_kev)
    live = chips.live_columns(camera, geometry.ALPHA_0_RAD)
    seen = np.interp(
        order * wavelength[:, None] + OFFSETS.points, chips.M_LAMBDA_AXIS.centres, live, 0, 0
    )
    lines = NODES.weights(wavelength) @ profiles
    coverage = (lines * seen).sum(axis=1) / np.maximum(lines.sum(axis=1), 1e-9)
    clear = coverage > 0.85
    return wavelength[clear], area[clear] / coverage[clear]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("matrix", type=Path)
    parser.add_argument("curves", type=Path)
    arguments = parser.parse_args()
    matrix, constants = read_matrix(arguments.matrix), builtin.fitted_constants()

    for _ in range(2):  # the extraction's width depends a little on the scattered share
        response = builtin.parametric_response(2, constants)
        chances = standard_acceptance(response, 1, matrix.background_corrected)
        parts = take_apart(matrix, NODES, selected_profiles(response, 1, chances) + 1e-12)
        profile = fit_line_profile(constants.line_profile, parts, chances)
        constants = constants._replace(line_profile=profile)
    response = builtin.parametric_response(2, constants)

    def intrinsic(order, chances, wavelength, area):
        efficiency = selected_profiles(response, order, chances).sum(axis=1)
        inside = (wavelength >= KNOTS_AA[order][0]) & (wavelength <= KNOTS_AA[order][-1])
        return wavelength[inside], (area / np.interp(wavelength, NODES.points, efficiency))[inside]

    measured = np.isfinite(parts.area_cm2)
    points = intrinsic(1, chances, parts.wavelength_aa[measured], parts.area_cm2[measured])
    reference = fit_area(KNOTS_AA[1], *points, np.interp(KNOTS_AA[1], *points))

    def at_knots(order, first_order_values):
        return builtin.smooth_area(KNOTS_AA[1], first_order_values, np.array(KNOTS_AA[order]))

    curves = {}
    for order in (1, 2):
        chances = standard_acceptance(response, order, subtracted=False)
        profiles = selected_profiles(response, order, chances)
        for camera in (2, 1):
            path = arguments.curves / f"xmm_rgs{camera}_o{order}.area"
            points = intrinsic(order, chances, *read_curve(path, camera, order, profiles))
            start = curves.get((2, order), at_knots(order, reference))
            curves[camera, order] = fit_area(KNOTS_AA[order], *points, start)
    correction = reference / curves[2, 1]
    areas = [
        {
            "camera": camera,
            "order": order,
            "wavelength_aa": KNOTS_AA[order],
            "area_cm2": [float(f"{value:.4g}") for value in curve * at_knots(order, correction)],
        }
        for (camera, order), curve in sorted(curves.items())
    ]
    lines = ",\n".join(f"  {json.dumps(area)}" for area in areas)
    text = (
        f'{{"line_profile": {json.dumps(profile._asdict(), indent=2)},\n"areas": [\n{lines}\n]}}\n'
    )
    Path(builtin.__file__).with_suffix(".json").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
