"""Free-form gas as ECSV tables, and as FITS maps."""

import io
from collections.abc import Mapping

import numpy as np
from astropy.io import fits
from astropy.table import Table

from rgsbayes.formats.fits.writing import file_word, header_text
from rgsbayes.formats.sky.frame import Frame
from rgsbayes.results.report.exports import to_ecsv
from rgsbayes.results.store.free_form import StoredGas
from rgsbayes.results.store.status import FORMAT
from rgsbayes.results.summary.gas_maps import gas_maps
from rgsbayes.source.gas.zones import NORM_UNIT, RATE_UNIT

#: The smallest blob is this many pixels in radius, unless the image would be larger than that.
_PIXELS_A_BLOB, _LARGEST = 6, 301


def gas_files(gas: StoredGas, status: str) -> dict[str, bytes]:
    """By file name."""
    edges = gas["zone_edges"]
    places = ("east", "north", "size") if gas.is_map else ("radius",)
    tables = {
        "zones": _table(
            gas, "by_zone", {"radius_lo": edges[:-1], "radius_hi": edges[1:]}, NORM_UNIT
        ),
        "places": _table(gas, "by_place", {key: gas[key] for key in places}, NORM_UNIT),
    }
    if "cooling_rate" in gas.group:
        tables["zones"]["cooling_flow"] = np.tile(gas["norm_per_rate"], len(edges) - 1)
        tables["zones"]["cooling_flow"].unit = f"{NORM_UNIT} yr / solMass"
        tables["cooling"] = _table(gas, "cooling_rate", {"radius_hi": edges[1:]}, RATE_UNIT)
    files = {f"{key}.ecsv": to_ecsv(table, status) for key, table in tables.items()}
    files |= {"maps.fits": _maps(gas, status)} if gas.is_map else {}
    return {f"free-form-{file_word(gas.name)}-{name}": each for name, each in files.items()}


def _table(gas: StoredGas, key: str, places: Mapping[str, np.ndarray], unit: str) -> Table:
    """A row for each place and temperature."""
    numbers, edges = gas.statistics(key), gas["temperature_edges"]
    count, bins = numbers["median"].shape
    set_by = np.where(numbers.pop("is_prior").ravel(), "prior", "data")
    temperatures = {"kT": gas["temperature"], "kT_lo": edges[:-1], "kT_hi": edges[1:]}
    columns = {name: np.repeat(each, bins) for name, each in places.items()}
    columns |= {name: np.tile(each, count) for name, each in temperatures.items()}
    columns |= {name: each.ravel() for name, each in numbers.items()} | {"set_by": set_by}
    units = dict.fromkeys(places, "arcmin") | dict.fromkeys(temperatures, "keV")
    return Table(columns, units=units | dict.fromkeys(numbers, unit))


def _maps(gas: StoredGas, status: str) -> bytes:
    """An image for each statistic and zone of temperature. The primary one is all the gas."""
    half_width = float(gas["zone_edges"][-1])
    size = min(2 * round(_PIXELS_A_BLOB * half_width / gas["size"].min()) + 1, _LARGEST)
    maps, edges = gas_maps(gas, half_width, size), gas["band_edges"]
    centre = gas.group.attrs.get("centre_deg")
    frame = Frame((0.0, 0.0) if centre is None else (centre[0], centre[1]))
    header = frame.pixels(size, maps.pixel_arcmin).to_header()
    header["OBJECT"], header["STATUS"], header["FORMAT"] = header_text(gas.name), status, FORMAT
    if centre is None:
        header["COMMENT"] = "The centre is not known, and is put at (0, 0): these are offsets."
    unit = f"{NORM_UNIT} arcmin-2"
    images = [fits.PrimaryHDU(maps.median.sum(axis=0).astype("f4"), header)]
    images[0].header["BUNIT"] = unit, "XSPEC norm; the sum of the MEDIAN images"
    named = {
        "MEDIAN": maps.median,
        "LOWER": maps.lower,
        "UPPER": maps.upper,
        "PRIOR": maps.is_prior,
    }
    for band in range(len(edges) - 1):
        for name, cube in named.items():
            pixels = cube[band].astype("u1" if name == "PRIOR" else "f4")
            images.append(image := fits.ImageHDU(pixels, header, name, ver=band + 1))
            image.header["KT_LO"], image.header["KT_HI"] = (
                (each, "[keV]") for each in edges[band : band + 2]
            )
            image.header["BUNIT"] = "" if name == "PRIOR" else unit
    fits.HDUList(images).writeto(content := io.BytesIO())
    return content.getvalue()
