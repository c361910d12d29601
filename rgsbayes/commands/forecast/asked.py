"""The exposures and the wanted errors of a forecast, as users write them."""

from collections.abc import Iterable, Mapping

from rgsbayes.errors import InputError
from rgsbayes.inference.priors import ordinary
from rgsbayes.source.parameter import Values
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.text import shorten, suggestion
from rgsbayes.syntax.units import Dimension, convert, read_amount, read_number

#: Exposures lie within these, in s, and a wanted error is sought between them.
SHORTEST_S, LONGEST_S = 1.0, 1e9
_MOST_EXPOSURES = 100


def read_exposures(written: object) -> list[float]:
    """Ascending, in s, from a list or from text such as ``50ks,200ks``. Bare numbers are in s."""
    if isinstance(written, str):
        items: list[object] = [*written.split(",")]
    else:
        is_several = isinstance(written, Iterable) and not getattr(written, "isscalar", False)
        items = [*written] if is_several else [written]  # type: ignore[misc]
    if not 0 < len(items) <= _MOST_EXPOSURES:
        raise InputError(f"exposures: give 1 to {_MOST_EXPOSURES} of them, as in 50ks,200ks")
    try:
        found = sorted({convert(*each, "s") for each in Dimension(("s",)).read(items)})
    except ValueError as error:
        raise InputError(f"exposures: {error}") from None
    if wrong := [each for each in found if not SHORTEST_S <= each <= LONGEST_S]:
        raise InputError(
            f"exposures: {wrong[0]:g} s is not between {SHORTEST_S:g} and {LONGEST_S:g} s"
        )
    return found


def read_targets(
    written: Mapping[str, object], parameters: ParameterSet, values: Values
) -> dict[str, float]:
    """Each wanted error in its parameter's unit. One in % is a share of the value."""
    free, found = [each.name for each in ordinary(parameters.free)], {}
    for name, wanted in written.items():
        if name not in free:
            raise InputError(f"target: '{name}' is not a free parameter. {suggestion(name, free)}")
        try:
            if (amount := read_amount(wanted)).unit == "%":
                found[name] = amount.number / 100 * abs(values[name])
            else:
                found[name] = read_number(wanted, parameters.units[name])
        except ValueError as error:
            raise InputError(f"target for {name}: {error}") from None
        if not found[name] > 0:
            raise InputError(f"target for {name}: {shorten(wanted)} gives no error above 0")
    return found
