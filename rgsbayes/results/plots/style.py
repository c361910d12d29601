"""What the figures of a result share."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from rgsbayes.formats.typeset import readable_unit

#: From the palette of Okabe and Ito, which stays distinct with colour blindness.
DATA, MODEL, SECOND = "0.25", "#d55e00", "#0072b2"
CHAINS = (SECOND, MODEL, "#009e73", "#cc79a7")


def label(axes: Axes, x: str | None = None, y: str | None = None) -> None:
    """Label axes with plain text."""
    if x:
        axes.set_xlabel(x, parse_math=False)
    if y:
        axes.set_ylabel(y, parse_math=False)


def log_scale(axes: Axes, which: Literal["x", "y"], limits: tuple[float, float]) -> None:
    """A logarithmic axis with plain numbers, which are far quicker to typeset than powers."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": limits})
    axis, ratio = getattr(axes, f"{which}axis"), limits[1] / limits[0]
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 50 else (1,), numticks=6))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({readable_unit(unit)})" if unit else name
