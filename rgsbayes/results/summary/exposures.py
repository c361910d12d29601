"""Exposures, and those that reach a wanted error, in words."""

from collections.abc import Mapping
from typing import Any


def in_ks(exposure_s: float) -> str:
    return f"{float(f'{exposure_s / 1000:.4g}'):,.10g} ks"


def target_line(target: Mapping[str, Any]) -> str:
    """Of one of a forecast's ``targets``."""

    def when(exposure_s: float | None) -> str:
        if exposure_s is None:
            return "never"
        return f"at {in_ks(float(f'{exposure_s:.2g}'))}" if exposure_s else "with no new data"

    unit = f" {target['unit']}".rstrip()
    line = (
        f"{target['parameter']} reaches ± {target['sd']:.3g}{unit}: its statistical error "
        f"{when(target['exposure'])}, and its total error {when(target['exposure_total'])}"
    )
    if target["exposure_total"] is None:
        line += f" (that stays above {target['least_sd_total']:.2g}{unit})"
    return f"{line}. This is only a guide: {target['doubt']}." if target["doubt"] else f"{line}."
