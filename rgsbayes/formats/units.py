"""Units as files spell them."""

import re
import warnings

from astropy import units

from rgsbayes.errors import InputError

_SPELLINGS = {
    r"angstroms?|angstroems?|ångströms?|ang|aa|a|å": "Angstrom",
    r"radians?|rads?": "rad",
    r"degrees?": "deg",
    r"arcmins?|arcminutes?": "arcmin",
    r"arcsecs?|arcseconds?": "arcsec",
    r"seconds?|secs?|s": "s",
    r"ks|ksecs?": "ks",
    r"kpc": "kpc",
    r"mpc": "Mpc",
    r"km": "km",
    r"photons?|phot|ph|counts?|cts?": "ph",
    r"kev": "keV",
    r"ev": "eV",
    r"cm": "cm",
    r"m": "m",
    r"nm": "nm",
}
_SIGNS = str.maketrans({"′": "arcmin", "'": "arcmin", "″": "arcsec", '"': "arcsec", "°": "deg"})


def parse_unit(text: str, where: str) -> units.UnitBase:
    """A unit, in which ``A`` is Å and a count is a photon. ``where`` starts the error message."""

    def respell(word: re.Match[str]) -> str:
        for pattern, name in _SPELLINGS.items():
            if re.fullmatch(pattern, word[0].casefold()):
                return name
        is_milli = re.fullmatch(r"m(?:angstroms?|aa|a|å)", word[0].casefold()) and word[0][0] == "m"
        return "mAA" if is_milli else word[0]

    spelt = re.sub(r"[A-Za-zÅÅåö]+", respell, text.strip().translate(_SIGNS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about several slashes, which SAS writes
        try:
            if inverse := re.fullmatch(r"\((.*)\)\s*(?:\^|\*\*)?[({]?-1[)}]?", spelt):
                return units.Unit(inverse[1]) ** -1
            if per := re.fullmatch(r"1?\s*(/.*)", spelt):  # Astropy wants a unit before a slash
                return units.Unit(f"bit{per[1]}") / units.bit
            return units.Unit(spelt)
        except (ValueError, TypeError):
            raise InputError(f"{where}: the unit {text!r} is not understood") from None


def unit_scale(text: str, target: str, where: str) -> float:
    """The factor from the unit ``text`` to ``target``; 1 if none is given. K converts to keV."""
    if not text.strip():
        return 1.0
    try:
        return float(parse_unit(text, where).to(target, 1.0, units.temperature_energy()))
    except units.UnitsError:
        raise InputError(f"{where}: the unit {text!r} cannot be converted to {target}") from None


def is_unit_of(text: str, target: str, where: str) -> bool:
    """Whether ``text`` is a unit of the same kind as ``target``."""
    return bool(parse_unit(text, where).is_equivalent(target))


def dispersion_scale(text: str, typical: float, where: str) -> tuple[bool, float]:
    """Whether a dispersion axis is β rather than wavelength, and the factor to radians or Å.

    Without a unit a typical value decides: β is below 0.1 rad, and wavelengths are above 1 Å.
    """
    in_beta = is_unit_of(text, "rad", where) if text else abs(typical) < 0.5
    return in_beta, unit_scale(text, "rad" if in_beta else "Angstrom", where)
