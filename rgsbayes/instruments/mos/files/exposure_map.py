"""Exposure maps in sky coordinates, as from eexpmap."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rgsbayes.errors import InputError, check_match
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.formats.sky.wcs_keywords import read_wcs
from rgsbayes.instruments.mos.files.event_list import CAMERAS, MosEventList
from rgsbayes.instruments.mos.tables.optics import Vignetting
from rgsbayes.instruments.mos.tables.sky_map import SkyMap

_KEYWORDS = [[f"{stem}1", f"{stem}2"] for stem in ("CTYPE", "CRVAL", "CRPIX", "CDELT")]
#: Taken for a map that does not give its band. Below 3 keV the vignetting hardly changes.
_USUAL_ENERGY_KEV = 1.25
#: A map's peak may differ from the live time by dead time, and by vignetting if it is cropped.
_PEAK_RANGE = (0.5, 1.1)
_SUMMIT = 0.95


@dataclass(frozen=True)
class MosExposure:
    """Seconds on the sky, and the energy whose vignetting they hold, if any."""

    seconds: SkyMap
    vignetted_at_kev: float | None

    @property
    def axis_arcmin(self) -> tuple[float, float] | None:
        """The optical axis, which is the summit of a vignetted map."""
        if self.vignetted_at_kev is None:
            return None
        values = self.seconds.values
        east, north = self.seconds.places()[:, values > _SUMMIT * values.max()].mean(axis=1)
        return float(east), float(north)

    def live_s(self, vignetting: Vignetting) -> SkyMap:
        """Without the vignetting, which the simulator applies at each photon's own energy.

        At the map's energy the two steps cancel, and the map holds whatever the model.
        """
        if self.vignetted_at_kev is None:
            return self.seconds
        return self.seconds.times(1 / vignetting(self.vignetted_at_kev, *self.seconds.places()))


def read_mos_exposure(
    path: Path, events: MosEventList, frame: Frame, vignetted: bool | None = None
) -> MosExposure:
    """``vignetted`` overrides what the header says."""
    with open_fits(path) as file:
        if not file.images:
            raise InputError(f"{path}: not an exposure map: it holds no two-dimensional image")
        image = file.images[0]
        _check_origin(image, events)
        wcs = read_wcs(image, _KEYWORDS, "the image has")
        if any(image.number(name, 0) for name in ("CROTA2", "PC1_2", "CD1_2")):
            raise image.error("the WCS is rotated, but north must be up, as in SAS's maps")
        if not frame.distance_arcmin(tuple(wcs.wcs.crval)) < 600:
            raise image.error(f"the map lies over 10° from the field of {events.path}")
        seconds = image.image()
        if not np.all(np.isfinite(seconds) & (seconds >= 0)):
            raise image.error("the exposure must be finite and not negative in every pixel")
        if not _PEAK_RANGE[0] < seconds.max() / events.live_s < _PEAK_RANGE[1]:
            raise image.error(
                f"the map reaches {seconds.max():.4g} s, but {events.path} has a LIVETIME of "
                f"{events.live_s:.4g} s. Make the map from these events."
            )
        return MosExposure(SkyMap(seconds, frame.to_pixels(wcs)), _vignetted_at(image, vignetted))


def _check_origin(image: Extension, events: MosEventList) -> None:
    instrument, paths = image.text("INSTRUME").upper(), (image.path, events.path)
    check_match(*paths, "camera", CAMERAS.get(instrument, instrument), events.camera)
    check_match(*paths, "observation", image.text("OBS_ID"), events.observation_id)


def _vignetted_at(image: Extension, vignetted: bool | None) -> float | None:
    commands = sas.history(image)
    if vignetted is None:
        if "eexpmap" not in commands:
            raise image.error(
                "the header does not say whether the map holds the vignetting. Give "
                "'map_has_vignetting: true' or 'false'."
            )
        vignetted = not re.search(r"withvignetting=['\"]?(n|f)", commands, re.IGNORECASE)
    band_ev = [re.search(rf"\b{name}=['\"]?(\d+)", commands) for name in ("pimin", "pimax")]
    middle_kev = sum(int(end[1]) for end in band_ev if end) / 2000
    return None if not vignetted else middle_kev if all(band_ev) else _USUAL_ENERGY_KEV
