"""RGS event lists (EVENLI), as SAS documents them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.good_times import GoodTimes, read_good_times, times_of
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.instruments.rgs.files.event_exposure import read_exposure
from rgsbayes.instruments.rgs.files.time_filtering import filtering_notes
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables.exposure import ExposureMap
from rgsbayes.instruments.rgs.tables.geometry import LINE_SPACING_AA, exit_angle, m_lambda
from rgsbayes.notes import about, warning

#: Events that are enough to find the incidence angle.
_SAMPLE = 10_000
#: A larger mismatch between M_LAMBDA and the grating equation is reported.
_NOTABLE_AA = 5e-4
#: Units of PI that mean its own channels, which are 1 eV wide.
_IN_CHANNELS = re.compile(r"chan.*|pi|pi[ _]?chan.*", re.IGNORECASE)


@dataclass(frozen=True)
class EventList:
    """The accepted events of one camera, and their exposure."""

    path: Path
    camera: int
    events: Events
    exposure: ExposureMap
    alpha_rad: float  #: the prime source's incidence angle
    velocity_record: bool | None
    notes: tuple[str, ...]
    source_y_rad: float | None = None  #: the prime source's y, if the header records it
    position_angle_deg: float | None = None
    is_simulated: bool = False
    origin: Origin = field(default_factory=Origin)
    times: GoodTimes | None = None
    #: The angles of its first events, whatever their times, by which a copy is known.
    content: NDArray = field(default_factory=lambda: np.empty(0))


def read_event_list(
    path: Path,
    exposure_map: Path | None = None,
    good_times: Path | None = None,
    overrides: Mapping[str, object] | None = None,
) -> EventList:
    """Read the events that are not flagged for rejection and lie within ``good_times``."""
    path = Path(path)
    notes: list[str] = []
    times = None if good_times is None else read_good_times(good_times)
    with open_fits(path, overrides) as file:
        table = file.table("EVENTS", what="an event list", max_rows=limits.MAX_EVENTS)
        camera = sas_header.one_camera_of(table)
        if sas.is_simulated(table):
            notes.append("these events are simulated")
        notes += sas_header.mode_notes(table)
        events = _events(table, camera, notes)
        keep = _accepted(table, events, notes)
        alpha_rad = _incidence_angle(table, events.beta_rad, notes)
        exposure = read_exposure(file, table, exposure_map, times, alpha_rad)
        if times is None:
            notes += filtering_notes(file, table, exposure)
        else:
            if not exposure.seconds.any():
                raise InputError(f"{good_times}: no good time overlaps the exposure of {path}")
            before = np.count_nonzero(keep)
            keep &= times.contains(times_of(table, "TIME"))
            notes.append(f"good_times keeps {np.count_nonzero(keep):,} of {before:,} events")
        has_y = table.keyword(sas_header.SOURCE_Y_KEYWORD) is not None
        return EventList(
            path=path,
            camera=camera,
            events=events if keep.all() else events[keep],
            exposure=exposure,
            alpha_rad=alpha_rad,
            velocity_record=sas_header.velocity_record(table),
            notes=tuple(about(path.name, notes)),
            source_y_rad=table.number(sas_header.SOURCE_Y_KEYWORD) if has_y else None,
            position_angle_deg=sas.position_angle_of(table),
            is_simulated=sas.is_simulated(table),
            origin=origin_of(table),
            times=times,
            content=events.beta_rad[:_SAMPLE],
        )


def _events(table: Extension, camera: int, notes: list[str]) -> Events:
    def angle(name: str) -> NDArray:
        if table.has(f"{name}_CORR") or not table.has(name):
            return table.column(f"{name}_CORR", "rad", np.float32)
        notes.append(
            warning(f"it has no {name}_CORR, so {name} serves, which the pointing's drift blurs")
        )
        return table.column(name, "rad", np.float32)

    alpha_rad = sas_header.alpha_of(table)
    if not table.has("BETA_CORR") and table.has("M_LAMBDA") and alpha_rad:
        stated_aa = np.abs(table.column("M_LAMBDA", "Angstrom"))
        beta_rad = exit_angle(stated_aa, alpha_rad).astype(np.float32)
    else:
        beta_rad = angle("BETA")
    in_channels = _IN_CHANNELS.fullmatch(table.unit("PI"))
    return Events(
        camera=np.full(table.shape[0], camera, np.uint8),
        beta_rad=beta_rad,
        y_rad=angle("XDSP"),
        pulse_height_ev=table.column("PI", None if in_channels else "eV", np.float32),
    )


def _accepted(table: Extension, events: Events, notes: list[str]) -> NDArray[np.bool_]:
    """Leave out what the exposure maps leave out: events with any of the flags in REJFLAGS."""
    keep = np.isfinite(events.beta_rad + events.y_rad + events.pulse_height_ev)
    if blank := np.count_nonzero(~keep):
        notes.append(f"{blank:,} events without a position or a pulse height are left out")
    if not table.has("FLAG"):
        return keep
    flags = table.column("FLAG", dtype=np.int64)
    if table.keyword("REJFLAGS") is None:
        if flagged := np.count_nonzero(flags[keep]):
            notes.append(
                warning(
                    f"{flagged:,} flagged events are kept, as no REJFLAGS says which flags to "
                    "reject; was rgsfilter run? 'header' can give the keyword"
                )
            )
        return keep
    rejected = keep & (flags & (int(table.number("REJFLAGS")) & 0xFFFFFFFF) != 0)
    if flagged := np.count_nonzero(rejected):
        notes.append(f"{flagged:,} events with flags in REJFLAGS are left out")
    return keep & ~rejected


def _incidence_angle(table: Extension, beta_rad: NDArray, notes: list[str]) -> float:
    """From RGSALPHA, else from M_LAMBDA = d (cos α − cos β), else from ASPFACT1 = (L/F) sin α."""
    alpha_rad = sas_header.alpha_of(table)
    stated_aa = table.column("M_LAMBDA", "Angstrom", np.float32) if table.has("M_LAMBDA") else None
    if stated_aa is not None and np.any(usable := np.isfinite(stated_aa + beta_rad)):
        rows = np.flatnonzero(usable)[:: len(usable) // _SAMPLE + 1]
        beta, stated = beta_rad[rows].astype(float), np.abs(stated_aa[rows], dtype=float)
        if alpha_rad is None:
            cosine = np.median(np.cos(beta) + stated / LINE_SPACING_AA)
            found = float(np.arccos(np.clip(cosine, -1, 1)))
            alpha_rad = sas_header.checked_alpha(table, found, "M_LAMBDA with BETA_CORR")
        if (mismatch := np.sqrt(np.mean((m_lambda(beta, alpha_rad) - stated) ** 2))) > _NOTABLE_AA:
            notes.append(
                f"wavelengths are taken from BETA_CORR, and differ from M_LAMBDA by "
                f"{1000 * mismatch:.1f} mÅ rms"
            )
    if alpha_rad is not None:
        return alpha_rad
    if table.keyword("ASPFACT1") is None:
        raise table.error("the incidence angle needs RGSALPHA, a column M_LAMBDA or ASPFACT1")
    sine = np.clip(table.number("ASPFACT1") / sas_header.LENGTH_RATIO, -1, 1)
    return sas_header.checked_alpha(table, float(np.arcsin(sine)), "ASPFACT1")
