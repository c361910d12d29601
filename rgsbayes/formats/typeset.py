"""Units as people read them."""

import re

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def readable_unit(unit: str) -> str:
    """A unit as it is printed: ``cm-3`` with raised digits, Å and M☉."""
    raised = re.sub(
        r"(?<=[A-Za-z])(?<!\de)-?\d+\b(?!\.)", lambda power: power[0].translate(_RAISED), unit
    )
    return raised.replace("solMass", "M☉").replace("Angstrom", "Å")
