"""What figures and tables call things: symbols, which a user can replace."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from rgsbayes.errors import InputError
from rgsbayes.formats.typeset import Label
from rgsbayes.syntax.text import shorten, suggestion

#: A symbol, its subscripts, and any text that follows it.
_Symbol = tuple[str, list[str], str]

_ELEMENT = "[A-Z][a-z]?"
#: Patterns for the end of a parameter's name, each with its symbol and subscripts. Groups of the
#: pattern are filled in.
_PARAMETERS = {
    "(?:kT|temperature|temperature.kT)": "kT",
    "redshift": "z",
    "norm": "K",
    "index": r"\Gamma",
    "wavelength": r"\lambda",
    "flux": "F",
    "width": r"\sigma v",
    "distance": "D",
    "extent": "r max",
    "equivalent_width": r"W \lambda",
    "absorption.nH": "N H",
    "absorption.intrinsic.nH": "N H int",
    "absorption.covering": "f cov",
    "absorption(?:.intrinsic)?.redshift": "z abs",
    f"absorption(?:.intrinsic)?.abundances.({_ELEMENT})": "A {}",
    f"abundances.({_ELEMENT})": "Z {}",
    "abundances.default": "Z",
    "density": "n",
    "density.n0": "n 0",
    "density.n0_2": "n 0 2",
    "density.core_radius": "r c",
    "density.core_radius_2": "r c 2",
    "density.outer_radius": "r s",
    "density.beta_2": r"\beta 2",
    "density.(alpha|beta|gamma|epsilon)": "\\{}",
    "temperature.outer_radius": "r t",
    "temperature.([abc])": "{} T",
    "distribution.width": r"\sigma T",
    "distribution.slope": r"\alpha EM",
    "cooling.rate": r"\dot{{M}}",
    r"cooling.rate_(\d+)": r"\dot{{M}} {}",
    "cooling.radius": "r cool",
    "cooling.highest": "kT max",
    "cooling.lowest": "kT min",
    "velocities.turbulence": r"\sigma v",
    "velocities.radial_flow": "v r",
    "velocities.rotation.speed": "v rot",
    "shape.scale": "s",
    "shape.sigma": r"\sigma \theta",
    "shape.core_radius": "r c",
    "shape.beta": r"\beta",
    "ellipse.ellipticity": "e",
    "ellipse.position_angle": r"\theta PA",
    "offset.dispersion": r"\Delta\theta",
    "offset.cross_dispersion": r"\Delta\phi",
    "offset.east": r"\Delta\alpha",
    "offset.north": r"\Delta\delta",
    r"background_scale.(RGS\d)": "b {}",
    "background_scale": "b",
    "backgrounds.(sky|particles|lines)": "b {}",
    "(?:scale|cross_normalisation|area_scale)": "C",
    "wavelength_offset": r"\Delta\lambda",
}
#: The keys of a radial profile of any of those. The second kind take its symbol as a subscript.
_OF_A_PROFILE = {"central": "0", "outer": "out", "level": "0"}
_BY_A_PROFILE = {"radius": "r", "slope": r"\eta", "core_radius": "r c", "scale": "C"}
_DERIVED = {
    "flux": "F X",
    "unabsorbed_flux": "F X unabs",
    "luminosity": "L X",
    "absorbed_luminosity": "L X abs",
    "absorbed_power": "L absorbed",
    "gas_mass": "M gas",
    "norm": "K",
    "cooling_rate": r"\dot{{M}}",
    f"({_ELEMENT})/Fe": r"\mathrm{{{}/Fe}}",
}
_PROFILES = {
    "temperature": "kT",
    "electron_density": "n e",
    "entropy": "K",
    "electron_pressure": "P e",
    "cooling_time": "t cool",
    "enclosed_gas_mass": "M gas",
    f"({_ELEMENT})": "Z {}",
}


def symbols(
    names: Iterable[str], labels: Mapping[str, str], context: Iterable[str] = ()
) -> dict[str, Label]:
    """Of parameters. They differ from each other, and from those of the names in ``context``."""
    names = list(names)
    found = {name: _parameter(name) for name in (*names, *context)}
    return {name: each for name, each in _distinct(found, labels).items() if name in names}


def derived_symbols(names: Iterable[str], labels: Mapping[str, str]) -> dict[str, Label]:
    return _distinct({name: _derived(name) for name in names}, labels)


def profile_symbol(quantity: str, labels: Mapping[str, str]) -> Label:
    if quantity not in labels and (symbol := _matched(_PROFILES, quantity)):
        return _typeset(symbol, "")
    return renamed(quantity, labels)


def renamed(name: str, labels: Mapping[str, str]) -> Label:
    """A user's label for this name, or else the name as plain text."""
    return Label.marked(labels[name]) if name in labels else Label.plain(name)


def check_labels(labels: object) -> None:
    if not isinstance(labels, Mapping):
        raise InputError(
            f"labels are a mapping, such as {{'hot.kT': '$T_1$'}}, not {shorten(labels)}"
        )
    for name, text in labels.items():
        if not (isinstance(name, str) and isinstance(text, str)):
            raise InputError(f"the label of {name!r} must be text, not {shorten(text)}")
        if re.search(r"[\x00-\x09\x0b-\x1f]", text):
            raise InputError(
                f"the label of {name}, {text!r}, holds a control character. To keep its "
                "backslashes, write r'...' in Python, and single quotes in YAML."
            )


def warn_of_unused(labels: Iterable[str], known: Collection[str]) -> None:
    """Only a warning, since one set of labels may serve several models."""
    for name in labels:
        if name not in known:
            advice = suggestion(name, known, otherwise_list=False)
            warnings.warn(
                f"The label for '{name}' names nothing here. {advice}".strip(), stacklevel=2
            )


def _parameter(name: str) -> tuple[str, _Symbol | None]:
    """Its owner, which is what its symbol leaves out; and that symbol, if it has one."""
    keys = name.split(".")
    if keys[-2:-1] == ["parameters"]:  # of a table or a function, and so named by its maker
        return ".".join(keys[:-2]), ("", [], keys[-1])
    for cut in range(0 if keys[0] == "absorption" and len(keys) > 1 else 1, len(keys)):
        if symbol := _in_a_profile(keys[cut:]) or _matched(_PARAMETERS, ".".join(keys[cut:])):
            owner = [key for key in keys[:cut] if key not in ("factors", "systematics")]
            # A key that is known elsewhere may mean something else in an unknown section.
            is_known = cut <= 1 or len(owner) < cut
            return ".".join(
                owner[-1:] if "factors" in keys else owner[:1]
            ), symbol if is_known else None
    return "", None


def _in_a_profile(keys: list[str]) -> _Symbol | None:
    path, key, node = keys[:-1], keys[-1], []
    if path[-2:-1] == ["nodes"] and path[-1].isascii() and path[-1].isalnum():
        path, node = path[:-2], path[-1:]
    if _matched(_PARAMETERS, ".".join(keys)) or not (of := _matched(_PARAMETERS, ".".join(path))):
        return None
    base, below, _ = of
    if key in _OF_A_PROFILE:
        return base, below + (node or [_OF_A_PROFILE[key]]), ""
    if key in _BY_A_PROFILE:
        own, *more = _BY_A_PROFILE[key].split()
        return own, more + (below or [base.removeprefix("k")]) + node, ""
    return None


def _derived(name: str) -> tuple[str, _Symbol | None]:
    parts = re.fullmatch(r"(.*)\.([\w/]+?)(_within|_in_strip\[.*\]|\[r=.*\])?", name)
    if not parts or not (symbol := _matched(_DERIVED, parts[2])):
        return "", None
    zone = parts[3] or ""
    if strip := re.fullmatch(r"_in_strip\[(.*),(.*)\]", zone):
        zone = f", {strip[1]}′ to {strip[2]}′".replace("-", "−")
    elif ranges := re.fullmatch(r"\[r=(.*),kT=(.*)\]", zone):
        zone = re.sub("(?<!e)-", "–", f", {ranges[1]}′, {ranges[2]} keV")
    return parts[1], (symbol[0], symbol[1], zone.replace("_", ", "))


def _matched(table: Mapping[str, str], text: str) -> _Symbol | None:
    for pattern, form in table.items():
        if found := re.fullmatch(pattern, text):
            base, *below = form.format(*found.groups()).split()
            return base, below, ""
    return None


def _distinct(
    found: Mapping[str, tuple[str, _Symbol | None]], labels: Mapping[str, str]
) -> dict[str, Label]:
    """Symbols that would be the same get their owners' names. If that fails, names stay whole."""
    known = {name: (owner, symbol) for name, (owner, symbol) in found.items() if symbol}
    times = Counter(_typeset(symbol, "") for _, symbol in known.values())
    made = {
        name: _typeset(symbol, owner if times[_typeset(symbol, "")] > 1 else "")
        for name, (owner, symbol) in known.items()
    }
    times = Counter(made.values())
    return {
        name: made[name]
        if name not in labels and times[made.get(name, Label.plain(""))] == 1
        else renamed(name, labels)
        for name in found
    }


def _typeset(symbol: _Symbol, owner: str) -> Label:
    """An owner is a user's name, so it enters the mathematics only as letters and digits."""
    base, below, after = symbol
    is_raised = bool(base) and owner.isascii() and owner.isalnum()
    # A subscript that is itself a quantity stays in italics.
    below = [
        each if re.fullmatch(r"\d+|\\.*|[nrvTZ]", each) else rf"\mathrm{{{each}}}" for each in below
    ]
    tex = base + f"_{{{','.join(below)}}}" * bool(below) + rf"^{{\mathrm{{{owner}}}}}" * is_raised
    return Label(("", tex, after + f" [{owner}]" * bool(owner and not is_raised)))
