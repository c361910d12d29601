"""A run's data and components as OGIP files, for XSPEC or Sherpa."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.commands.predict import prediction_table
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.writing import file_word
from rgsbayes.formats.ogip import writer as ogip_writer
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.data.base import RgsSet
from rgsbayes.instruments.rgs.fold.extended_response import ComponentLight
from rgsbayes.instruments.rgs.fold.predictor import Predictor
from rgsbayes.likelihood.problem import Problem, strip_arcmin
from rgsbayes.numerics.bins import Bins
from rgsbayes.results.store.stored import StoredResult
from rgsbayes.results.store.stored_fit import FIT_FILE
from rgsbayes.results.summary.stored_run import check_files
from rgsbayes.source.parameter import Values
from rgsbayes.syntax.text import suggestion

FORMAT = 1


@dataclass(frozen=True)
class _Strip:
    """One spectrum of a data set: a strip of one order of one camera."""

    data: RgsSet
    camera: str
    order: int
    number: int  #: from 1, in ascending cross-dispersion
    rows: NDArray[np.intp]

    @property
    def stem(self) -> str:
        return f"{file_word(self.data.name)}.{self.camera}.order{self.order}.strip{self.number}"

    @property
    def bins(self) -> Bins:
        return Bins(*(self.data.rows[f"wavelength_{end}"][self.rows] for end in ("lo", "hi")))

    @property
    def exposure_s(self) -> float:
        """That of the best-exposed pixel. The response holds every loss below it."""
        cameras = [each for each in self.data.cameras if each.name == self.camera]
        return max(float(each.exposure.seconds.max()) for each in cameras or self.data.cameras)

    @property
    def keywords(self) -> dict[str, object]:
        lower, upper = strip_arcmin(self.data, self.rows)
        return _origin(self.data) | {
            "TELESCOP": "XMM",
            "INSTRUME": self.camera,
            "FILTER": "NONE",
            "RFLORDER": self.order,
            "XDSP_LO": (lower, "[arcmin] from the source"),
            "XDSP_HI": (upper, "[arcmin] from the source"),
            "CALORIG": self.data.calibration,
        }


def best_values(problem: Problem, result: StoredResult) -> Values:
    """The result's best fit, for the parameters that are still free. A note says whose it is."""
    check_files(result.summary["provenance"], map(str, problem.run.input_files))
    note = f"The values are the best fit in {result.path}"
    if result.path.name != FIT_FILE and (result.folder / FIT_FILE).exists():
        note += f", and not that in {FIT_FILE} beside it"
    problem.notes.append(f"{note}.")
    fitted, best, given = result.summary["parameters"], result.all_best, {}
    for each in problem.run.parameters.free:
        if each.name not in best or fitted.get(each.name, {"unit": ""})["unit"] != each.unit:
            raise InputError(f"{result.path} has no {each.name} in the unit of the run's prior")
        given[each.name] = best[each.name]
    return problem.run.parameters.values(given)


def write_ogip(
    problem: Problem,
    values: Values,
    folder: Path,
    datasets: Sequence[str] = (),
    strips: Sequence[int] = (),
    components: Sequence[str] = (),
) -> list[Path]:
    """Fill an empty folder with the files of the strips and components named, by default all."""
    source = problem.run.source
    names = _chosen("component", components, [each.name for each in source.components])
    of_rgs = {name: each for name, each in problem.data.items() if isinstance(each, RgsSet)}
    if not of_rgs:
        raise InputError(f"{problem.run.path}: only RGS data can be exported, and it has none")
    others = [name for name in problem.data if name not in of_rgs]
    problem.notes += [f"{name}: only RGS data are exported." for name in others]
    datasets = _chosen("RGS data set", datasets, list(of_rgs))
    known = [strip for name in datasets for strip in _strips_of(of_rgs[name])]
    highest = max(strip.number for strip in known)
    if wrong := [number for number in strips if not 1 <= number <= highest]:
        raise InputError(f"there is no strip {wrong[0]}; they are numbered from 1 to {highest}")
    wanted = [strip for strip in known if not strips or strip.number in strips]

    table = prediction_table(problem, problem.likelihood(), values)
    emission = Emission(source, values)
    with problem.tallying() as tallying:
        for key in dict.fromkeys((strip.data.name, strip.order) for strip in wanted):
            alike = [strip for strip in wanted if (strip.data.name, strip.order) == key]
            _write_responses(folder, alike, emission, names, tallying)
    for strip in wanted:
        _write_spectra(folder, strip, table[table["dataset"] == strip.data.name], names[0])
    return sorted(folder.iterdir())


def _chosen(what: str, asked: Sequence[str], known: list[str]) -> list[str]:
    for name in asked:
        if name not in known:
            raise InputError(f"there is no {what} '{name}'. {suggestion(name, known)}")
    return list(dict.fromkeys(asked)) or known


def _strips_of(data: RgsSet) -> Iterator[_Strip]:
    series, numbers = data.series(), Counter[tuple[str, int]]()
    for own in (np.flatnonzero(series == each) for each in np.unique(series)):
        key = str(data.rows["camera"][own[0]]), int(data.rows["order"][own[0]])
        numbers[key] += 1
        yield _Strip(data, *key, numbers[key], own)


def _write_spectra(folder: Path, strip: _Strip, predicted: Table, component: str) -> None:
    observed, source, background = (
        np.asarray(predicted[name], float) for name in ("observed", "source", "background")
    )
    keywords = strip.keywords | {"RESPFILE": _response_name(strip, component), "HDUCLAS2": "TOTAL"}
    error = None
    if not strip.data.statistic.is_counts:
        error = np.sqrt(strip.data.statistic.variance(source + background))[strip.rows]
        keywords |= {"HDUCLAS2": "NET"}
    if (level := background[strip.rows]).any():
        keywords["BACKFILE"] = name = f"{strip.stem}.bkg"
        own = strip.keywords | {"HDUCLAS2": "BKG"}
        ogip_writer.write_spectrum(folder / name, level, 0 * level, strip.exposure_s, own)
    path = folder / f"{strip.stem}.pha"
    ogip_writer.write_spectrum(path, observed[strip.rows], error, strip.exposure_s, keywords)


def _write_responses(
    folder: Path, strips: list[_Strip], emission: Emission, names: list[str], tallying: Tallying
) -> None:
    """Each component's spectrum, and its responses in these strips of one data set and order."""
    data, order = strips[0].data, strips[0].order
    channels = [each for each in data.channels if each.extraction.order == order]
    in_order = [np.full(each.shape, each.extraction.order == order) for each in data.channels]

    def predictor(source: Emission) -> Predictor:
        return Predictor(channels, source, data.own, tallying)

    rows = np.concatenate([strip.rows for strip in strips])
    combination = data.combination(tallying)[rows][
        :, np.flatnonzero(np.concatenate(in_order, None))
    ]
    readout = combination @ predictor(emission).readout
    band_aa = data.rows["wavelength_lo"][rows].min(), data.rows["wavelength_hi"][rows].max()
    for component in (each for each in emission.source.components if each.name in names):
        light = ComponentLight(emission, component, order, data.doppler_factor)
        starts, edges_aa = light.row_starts(band_aa), light.grid.edges_aa
        if len(starts) * len(rows) > limits.MAX_MATRIX_ELEMENTS:
            raise InputError(
                f"data.{data.name}: the responses of order {order} would have more than the limit "
                f"of {limits.MAX_MATRIX_ELEMENTS:,} elements. Choose fewer strips or wider bins."
            )
        matrix = light.matrix(starts, predictor(light.alone), readout)
        named = {"COMPNAME": component.name}
        path = folder / f"{file_word(data.name)}.order{order}.{file_word(component.name)}.mod"
        ogip_writer.write_table_model(path, edges_aa, light.photons, _origin(data) | named)
        for strip in strips:
            ogip_writer.write_matrix(
                folder / _response_name(strip, component.name),
                edges_aa[starts],
                strip.bins,
                matrix[:, np.isin(rows, strip.rows)] / strip.exposure_s,
                strip.keywords | named,
            )


def _origin(data: RgsSet) -> dict[str, object]:
    version = (FORMAT, "version of the exported format")
    return {"CREATOR": "rgsbayes", "EXPFORM": version, "DATASET": data.name, "DATAKIND": data.kind}


def _response_name(strip: _Strip, component: str) -> str:
    return f"{strip.stem}.{file_word(component)}.rsp"
