"""A data set's region and PSF, and whether its ARF suits them."""

from dataclasses import replace

import numpy as np

from rgsbayes.datasets.base import check_has_image
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.response import Response
from rgsbayes.formats.sky.frame import Frame, Position
from rgsbayes.formats.text.encircled_energy import read_encircled_energy
from rgsbayes.instruments.ogip.files.labels import Labels
from rgsbayes.instruments.ogip.files.region import FURTHEST_ARCMIN, read_region
from rgsbayes.instruments.ogip.fold.tally import tally
from rgsbayes.instruments.ogip.settings import AnyOgipData, PsfSettings, RegionSettings
from rgsbayes.instruments.ogip.tables.psf import KingProfile, Psf, TabulatedPsf
from rgsbayes.instruments.ogip.tables.region import Annulus, Aperture, Box, Region
from rgsbayes.notes import warning
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.cells import PointCell

#: Its wings fall as r⁻⁴, and hold 16% of the light beyond 1.15 half-power diameters.
_USUAL_SLOPE = 2.0
_ARF_PHOTONS = 1 << 22
#: An ARF's region must hold this share of the light, or dividing by it would be guesswork.
_LEAST_HELD = 0.2
#: A table that ends below this fraction is remarked on.
_NEARLY_ALL = 0.95


def aperture_of(
    settings: AnyOgipData, source: SourceModel, values: Values, labels: Labels
) -> tuple[Aperture | None, list[str]]:
    """With notes. Refuses a source whose shape these data cannot take."""
    name, notes = settings.name, list[str]()
    extended = [each for each in source.components if not each.is_point]
    if labels.is_rgs and (extended or settings.region):
        raise InputError(
            f"data.{name}: the RGS has no slit, so a source's extent broadens its lines, which "
            "'kind: ogip' does not model. Use 'kind: spectrum'."
        )
    if labels.is_dispersed and extended:
        notes.append(
            warning(f"the extent of {extended[0].name} broadens a grating's lines, but not ours.")
        )
    if settings.region is None:
        if extended:
            notes.append(f"with no 'region', all the light of {extended[0].name} counts.")
        return None, notes
    check_has_image(name, source, values, "its share of a region is unknown")
    if settings.psf is None:
        note = "with no 'psf', no light is scattered into the region or out of it."
        notes.append(warning(note) if extended else note)
    frame = None
    if settings.region.file or settings.region.centre:
        frame = Frame(settings.centre or source.centre_deg or _target(name, labels, notes))
    psf = _psf(settings.psf, notes) if settings.psf else None
    return Aperture(_region(name, settings.region, frame), psf), notes


def without_loss(
    settings: AnyOgipData,
    response: Response,
    aperture: Aperture | None,
    loss: tuple[str, str] | None,
) -> tuple[Response, list[str]]:
    """The response to light that has landed in the region, and notes.

    ``loss`` is what shows that the files' area holds the loss of the rest, and any remedy.
    """
    if aperture and settings.arf_region:
        held = replace(aperture, region=_region(settings.name, settings.arf_region, None))
        shares = tally(held, range(len(held.energies_kev)), PointCell(), _ARF_PHOTONS, seed=0)[:, 0]
        if shares.min() < _LEAST_HELD:
            raise InputError(
                f"data.{settings.name}.arf_region holds only {shares.min():.1%} of the PSF's "
                "light. Make the ARF for a point source in the middle of a large region."
            )
        area_cm2 = response.area_cm2 / np.interp(response.middles_kev, held.energies_kev, shares)
        said = f"the area is divided by {shares.mean():.3f}, the share of the PSF in arf_region."
        return replace(response, area_cm2=area_cm2), [said]
    if not (aperture and loss):
        return response, []
    sign, remedy = loss
    text = (
        f"the ARF already holds the loss of light outside a region ({sign}), and 'region' takes it "
        f"off again, so fluxes come out high. {remedy + ', or give' if remedy else 'Give'} the "
        "region of a point source's ARF as 'arf_region'."
    )
    # Simulated data lose the light twice too, so they are only fainter than they would be.
    return response, [
        text.replace("fluxes come out high", "too few counts are simulated")
        if settings.is_simulated
        else warning(text)
    ]


def _target(name: str, labels: Labels, notes: list[str]) -> Position:
    if labels.position is None:
        raise InputError(
            f"data.{name}: a region in sky coordinates needs those of the source. Give the model "
            "a 'centre'."
        )
    ra, dec = labels.position
    notes.append(
        warning(
            f"with no 'centre', the source is taken to be at the header's target, {ra:.4f}°, "
            f"{dec:+.4f}°, which for an offset pointing it is not."
        )
    )
    return labels.position


def _region(name: str, given: RegionSettings, frame: Frame | None) -> Region:
    middle = given.east_arcmin or 0.0, given.north_arcmin or 0.0
    if frame and given.file:
        return read_region(given.file, frame)
    if frame and given.centre:
        if (distance_arcmin := frame.distance_arcmin(given.centre)) > FURTHEST_ARCMIN:
            raise InputError(
                f"data.{name}.region.centre lies {distance_arcmin:.0f}′ from the source"
            )
        east, north = frame.offsets(*given.centre).tolist()
        middle = east, north
    if given.box:
        return Box(given.box, given.angle_deg or 0.0, middle)
    return Annulus(given.annulus or (0.0, given.circle or 0.0), middle)


def _psf(given: PsfSettings, notes: list[str]) -> Psf:
    if given.half_power_diameter_arcmin:
        return KingProfile(given.half_power_diameter_arcmin, given.slope or _USUAL_SLOPE)
    assert given.file
    curves = read_encircled_energy(given.file)
    first = curves[0]
    diameter_arcmin = 2 * np.interp(0.5, [0, *first.fractions], [0, *first.radii_arcmin])
    notes.append(
        f"{given.file.name} has a half-power diameter of {diameter_arcmin:.3g}′. Bare radii "
        "are in arcmin."
    )
    if (least := min(each.fractions[-1] for each in curves)) < _NEARLY_ALL:
        notes.append(
            warning(f"{given.file.name} ends at a fraction of {least:.2f}; the rest is lost.")
        )
    return TabulatedPsf(curves)
