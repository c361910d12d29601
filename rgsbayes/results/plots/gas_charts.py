"""The figures of free-form gas."""

from collections.abc import Iterator
from functools import partial

from rgsbayes.results.plots import gas_plots
from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.look import Look
from rgsbayes.results.store.free_form import StoredGas, gases_of
from rgsbayes.results.store.stored import StoredResult
from rgsbayes.results.summary.overlay import Parametric

#: Maps show this far from the centre, beyond which the RGS tells little of where gas lies.
_MAP_ARCMIN = 2.5
_BANDS = (
    "Bands hold 68% and 95%, and arrows are 95% upper limits. Grey marks where the posterior only "
    "repeats the prior; a limit there is the least that the data could tell from none."
)
_HATCHED = "Hatched is where the posterior only repeats the prior."


def free_form(result: StoredResult, look: Look, over: Parametric | None = None) -> list[Chart]:
    return [chart for gas in gases_of(result) for chart in _charts(gas, look, over)]


def _charts(gas: StoredGas, look: Look, over: Parametric | None) -> Iterator[Chart]:
    def panels(
        title: str, caption: str, draw: partial, count: int, right: float, shape: float
    ) -> Chart:
        columns = max(each for each in range(1, 3 if look.is_narrow else 5) if count % each == 0)
        side = min((look.inches - 0.62 - right) / columns, 2.6)
        return Chart(
            "free_form", f"{gas.name}: {title}", caption, draw,
            (shape * side + 0.2) * count / columns + 0.42, count, columns,
            (0.62, right, 0.4, 0.22), (0.06, 0.2 / (shape * side)),
            width_inches=0.62 + right + columns * side,
        )  # fmt: skip

    zones, has_rates = len(gas["zone_edges"]) - 1, "cooling_rate" in gas.group
    where = "Zones are annuli on the sky. " if gas.is_map else "Zones are spherical shells. "
    flows = " Dotted lines are isobaric cooling flows, in M☉/yr." * has_rates
    draw = partial(gas_plots.draw_zones, gas=gas, over=over)
    yield panels("emission measure", where + _BANDS + flows, draw, zones, 0.08, 1.3)
    if has_rates:
        caption = "Isobaric cooling at this rate would put as much gas at each temperature. "
        draw = partial(gas_plots.draw_cooling, gas=gas, over=over)
        yield panels("cooling rates", caption + _BANDS, draw, zones, 0.08, 1.3)
    if gas.is_map:
        half_width = min(_MAP_ARCMIN, float(gas["zone_edges"][-1]))
        draw = partial(gas_plots.draw_maps, gas=gas, half_width_arcmin=half_width)
        yield panels("maps", _HATCHED, draw, len(gas["band_edges"]) - 1, 0.75, 1.0)
    else:
        caption = f"{_HATCHED} White triangles mark gas that is only limited."
        draw = partial(gas_plots.draw_plane, gas=gas, over=over)
        yield panels("plane", caption, draw, 1, 0.8, 1.0)
