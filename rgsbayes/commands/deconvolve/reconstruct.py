"""A run's source, reconstructed photon by photon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from rgsbayes.commands.common.progress import progress_report
from rgsbayes.commands.deconvolve.inputs import ModelStart, counts_of, detectors_of, supported
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.data.base import RgsSet
from rgsbayes.instruments.rgs.deconvolution.counts import Counts
from rgsbayes.instruments.rgs.deconvolution.fates import Detectors
from rgsbayes.instruments.rgs.deconvolution.iteration import Iteration
from rgsbayes.instruments.rgs.deconvolution.sky import AA_PER_ARCMIN, Geometry, Sky
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics.bins import Range
from rgsbayes.numerics.random import generator
from rgsbayes.results.plots.chart import FORMATS
from rgsbayes.results.plots.reconstruction_plots import profile_files, spectrum_files
from rgsbayes.results.reconstruction import Reconstruction, Sample
from rgsbayes.results.store.files import set_aside, superseding, write_figure
from rgsbayes.results.store.photons_file import write_photons

_PHOTONS_PER_COUNT, _DEFAULT_PHOTONS = 4, (20_000, 200_000)
#: Photons this far outside the selection still send light into it, even from a point.
_MARGIN_AA = 0.2
_DEFAULT_RADIUS_ARCMIN, _LARGEST_RADIUS_ARCMIN = 3.0, 15.0
_DEFAULT_BANDS = 4
#: Roll angles that differ by less than this see the sky alike.
_DISTINCT_ROLL_RAD = 0.1

_ASSUMED = {
    "point": "The source is taken to be a point. Any extent along the dispersion stays in the "
    "spectrum as a width.",
    "round": "The source is taken to be circular about its centre, so its extent along the "
    "dispersion follows from that across it.",
    "free": "The source is first taken to be circular about its centre. It then leaves that shape "
    "as far as held-out events support; along the dispersion, only a second order or roll angle "
    "can tell position from wavelength.",
}


@dataclass(frozen=True)
class Settings:
    """The options of ``rgsbayes deconvolve``. None leaves the choice to the data."""

    start: Literal["flat", "model"] = "flat"
    geometry: Geometry | None = None
    radius_arcmin: float | None = None
    photons: int | None = None
    replicates: int = 10
    most_sweeps: int = 100
    bands_aa: Sequence[Range] = ()
    seed: int = 1


def deconvolve(problem: Problem, settings: Settings, progress: bool = False) -> Reconstruction:
    """Choose the number of sweeps, reconstruct all the events, then their bootstrap samples."""
    data_sets = [supported(data) for data in problem.data.values()]
    assumed = settings.geometry or _supported_geometry(data_sets)
    covered_aa = _covered(data_sets)
    selected_aa = covered_aa[0][0], covered_aa[-1][1]
    bands_aa = _bands(settings.bands_aa, selected_aa)
    radius = _radius(settings.radius_arcmin, assumed)
    margin = _MARGIN_AA + AA_PER_ARCMIN * radius
    pointing = data_sets[0].channels[0].camera.pointing
    band_aa = selected_aa[0] - margin, selected_aa[1] + margin
    sky = Sky(band_aa, radius, pointing.roll_rad, pointing.cross_dispersion_sign)

    with problem.tallying(settings.seed) as tallying, progress_report(progress) as report:
        threads = tallying.threads
        counts = Counts.join([counts_of(data, problem.run, tallying) for data in data_sets])
        size = settings.photons or int(
            np.clip(_PHOTONS_PER_COUNT * counts.observed.sum(), *_DEFAULT_PHOTONS)
        )
        detectors = detectors_of(data_sets, problem.run.parameters.values(), tallying)
        iteration = Iteration(
            sky,
            Detectors(detectors, generator("draws", settings.seed)),
            ModelStart(problem.run, sky, size)
            if settings.start == "model"
            else partial(sky.flat, size),
            settings.seed,
        )
        assumptions: list[Geometry] = ["round", "free"] if assumed == "free" else [assumed]
        stages = iteration.cross_validate(
            counts, assumptions, settings.most_sweeps, threads, partial(report, 0.01)
        )

        def sample(replicate: int) -> Sample:
            random = generator("bootstrap", settings.seed, replicate)
            given = counts.resampled(random) if replicate else counts
            population = iteration.reconstruct(given, stages, replicate)
            wavelength_aa, theta, phi = population.photons
            # Photons in the margins have only made up for light that comes in from outside.
            return Sample(wavelength_aa, theta, phi, population.flux).within(selected_aa)

        samples = []
        for each in threads.map(sample, range(settings.replicates + 1)):
            samples.append(each)
            report(len(samples) / (settings.replicates + 1), "reconstructing and bootstrapping")

    return Reconstruction(
        best=samples[0],
        replicates=samples[1:],
        stages=stages,
        sky=sky,
        covered_aa=covered_aa,
        bands_aa=bands_aa,
        start=settings.start,
        seed=settings.seed,
        notes=[*problem.notes, *_notes(problem, settings, assumed, covered_aa)],
        calibration=problem.calibration,
    )


def write_reconstruction(reconstruction: Reconstruction, folder: Path) -> list[Path]:
    """Write the photon list and the plots. Earlier ones are set aside."""
    with superseding(photons := folder / "photons.fits") as temporary:
        write_photons(reconstruction, temporary)
    paths = [photons, *write_figure(folder, "deconvolved_spectrum", spectrum_files(reconstruction))]
    if reconstruction.is_point:
        for suffix in FORMATS:
            set_aside(folder / f"deconvolved_profiles.{suffix}")
        return paths
    return paths + write_figure(folder, "deconvolved_profiles", profile_files(reconstruction))


def _resolves_extent(data_sets: Sequence[RgsSet]) -> bool:
    """Whether the data show how the light is spread across the dispersion."""
    return any(
        data.has_events and channel.shape[0] > 2 for data in data_sets for channel in data.channels
    )


def _supported_geometry(data_sets: Sequence[RgsSet]) -> Geometry:
    """The weakest assumption that the data can make up for."""
    if not _resolves_extent(data_sets):
        return "point"
    channels = [channel for data in data_sets for channel in data.channels]
    orders = {channel.extraction.order for channel in channels}
    rolls = np.unwrap([channel.camera.pointing.roll_rad for channel in channels])
    return "free" if len(orders) > 1 or np.ptp(rolls) > _DISTINCT_ROLL_RAD else "round"


def _notes(
    problem: Problem, settings: Settings, assumed: Geometry, covered_aa: Sequence[Range]
) -> list[str]:
    notes = [_ASSUMED[assumed]]
    if gaps := [f"{before[1]:.2f}–{after[0]:.2f}" for before, after in pairwise(covered_aa)]:
        notes.append(
            f"There are no data at {', '.join(gaps)} Å. Photons there come mostly from the start; "
            "they are marked in the photon list, and left out of the bands."
        )
    if assumed != "point" and not _resolves_extent([*map(supported, problem.data.values())]):
        notes.append(
            "No data set has three strips across the dispersion, so the extent comes mostly from "
            "the start, and the errors do not show that."
        )
    if assumed != "point" and any(
        np.ptp(problem.run.parameters.bounds[name])
        for data in map(supported, problem.data.values())
        for name in data.background_parameters.values()
    ):
        notes.append(
            "A free background level takes as much of the counts as it can, which may include a "
            "faint, wide continuum. If the level is known, fix it with --set."
        )
    if settings.start == "model" and (names := problem.run.parameters.without_value):
        notes.append(f"With no 'value', these start at their prior's median: {', '.join(names)}.")
    return notes


def _radius(given_arcmin: float | None, assumed: Geometry) -> float:
    if given_arcmin is None:
        return 0.0 if assumed == "point" else _DEFAULT_RADIUS_ARCMIN
    if assumed == "point":
        raise InputError("--radius does not apply to a point source: add --geometry round or free")
    if not 0 < given_arcmin <= _LARGEST_RADIUS_ARCMIN:
        raise InputError(
            f"--radius must be above 0 and at most {_LARGEST_RADIUS_ARCMIN:g} arcmin, "
            f"not {given_arcmin:g}"
        )
    return given_arcmin


def _bands(given_aa: Sequence[Range], selected_aa: Range) -> list[Range]:
    for lower, upper in given_aa:
        if not max(lower, selected_aa[0]) < min(upper, selected_aa[1]):
            raise InputError(
                f"--band {lower:g}:{upper:g} holds none of the selected data, which span "
                f"{selected_aa[0]:.2f} to {selected_aa[1]:.2f} Å"
            )
    return list(given_aa or pairwise(np.linspace(*selected_aa, _DEFAULT_BANDS + 1).tolist()))


def _covered(data_sets: Sequence[RgsSet]) -> list[Range]:
    """The ranges that have data. Gaps narrower than a line, such as bad columns, are bridged."""
    lower, upper = (
        np.concatenate([data.rows[f"wavelength_{end}"] for data in data_sets])
        for end in ("lo", "hi")
    )
    lower, upper = np.sort(lower), np.sort(upper)
    gaps = np.flatnonzero(lower[1:] - upper[:-1] > _MARGIN_AA / 2)
    starts, ends = lower[np.append(0, gaps + 1)], upper[np.append(gaps, -1)]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
