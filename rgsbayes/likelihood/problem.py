"""A run with its data loaded."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral

import numpy as np
from threadpoolctl import threadpool_limits

from rgsbayes.config.likelihood import TWO_SAMPLE
from rgsbayes.config.run import Run
from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.loading import Loader, Observed
from rgsbayes.datasets.model import DataModel
from rgsbayes.datasets.overlap import check_overlaps
from rgsbayes.datasets.terms import Unknowns
from rgsbayes.errors import InputError
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.events import EventTable
from rgsbayes.forward.tallying import Tallying
from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.inference.priors import has_latents
from rgsbayes.instruments.registry import KINDS
from rgsbayes.likelihood.budget.budget import Budget
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.pseudo import PseudoLikelihood, camera_blocks
from rgsbayes.likelihood.replay import REPLAYED_PHOTONS, ReplayModel
from rgsbayes.notes import condensed, warning
from rgsbayes.source.parameter import Values

#: For each cell of the most finely cut component, in each order of each camera.
_PHOTONS_PER_CELL = 1 << 21
#: More cells than this share these photons, unless a run finds that it needs more.
_MOST_FULL_CELLS = 64
#: The tallies of the error budget have fewer photons by this factor, down to the number below.
_BUDGET_THRIFT, _FEWEST_FOR_BUDGET = 64, 1 << 17
#: A line further than this from every bin gives them no more than its wings.
_LINE_REACH_AA = 1.0


class Problem:
    """The data of a run, selected and binned, from which likelihoods are made.

    ``known`` holds events that are already read or simulated, by data set.
    """

    def __init__(
        self, run: Run, workers: int | None = None, known: Mapping[str, Observed] | None = None
    ) -> None:
        if workers is not None and workers < 0:
            raise InputError(f"workers is a number of cores, not {workers}. Leave it out for all")
        self.run, self.threads = run, workers or available_cpus()
        self.photons = run.likelihood.photons or _default_photons(run)
        self.observations = dict(known or {})
        if run.truth and run.truth.data.keys() - self.observations.keys():
            self.observations |= Problem(run.truth, workers).observations
        loader = Loader(run.source, run.parameters, self.threads, self.observations)
        self.data = {
            name: KINDS[settings.kind_name()].load(settings, loader)
            for name, settings in run.data.items()
        }
        self.notes = [*run.notes, *(note for each in self.data.values() for note in each.notes)]
        self.notes += check_overlaps({name: each.claims for name, each in self.data.items()})
        self.notes += self._lines_outside()
        self.calibration = {name: each.calibration for name, each in self.data.items()}
        self._counted = [each for each in self.data.values() if each.statistic.is_counts]
        self.statistic = self._statistic()
        self.marginalises = run.uncertainties.mode == "marginalise"
        self._budgets: dict[tuple[str, ...], Budget] = {}
        is_two_sample = run.likelihood.statistic in TWO_SAMPLE and self._counted
        is_inexact = is_two_sample or run.likelihood.smoothing == "replay"
        if has_latents(run.parameters.free) and is_inexact:
            raise InputError(
                "free-form gas needs the gradient of a true likelihood, so it goes with neither "
                "likelihood.statistic: chi2 or cvm nor smoothing: replay. Leave those keys out."
            )
        if self.marginalises and is_inexact:
            raise InputError(
                "uncertainties: 'marginalise' needs a smooth, true likelihood, so it goes with "
                "neither likelihood.statistic: chi2 or cvm nor smoothing: replay. Use 'report'."
            )
        self.notes += [
            f"{each.name}: no event is selected, so these data give only upper limits."
            for each in self._counted
            if not each.statistic.observed.any()
        ]
        self.notes = condensed(self.notes, self.data)

    def likelihood(
        self, seed: int | None = None, photons: int | None = None, fineness: int = 0
    ) -> JointLikelihood:
        """Fix the photons, by default those of the run's settings.

        Each level of ``fineness`` adds cells, and compresses the tallies less. The result has
        neither the correction of a two-sample statistic nor the terms of the error budget.
        """
        run, replayed = self.run, dict[str, ReplayModel]()
        source = run.source
        if fineness:
            source = source.of(component.finer(fineness) for component in source.components)
        example = Emission(source, run.parameters.values())
        with self.tallying(seed, photons, fineness) as tallying:
            if run.likelihood.smoothing == "replay":
                replayed = {name: ReplayModel(each, tallying) for name, each in self.data.items()}
            models: Mapping[str, DataModel] = dict(replayed) or {
                name: DataModel(each, example, tallying) for name, each in self.data.items()
            }
        if run.likelihood.statistic not in TWO_SAMPLE or not self._counted:
            return JointLikelihood(source, run.parameters, models, run.constraints)
        events = {name: model.events(example) for name, model in replayed.items()}
        blocks = camera_blocks(run.likelihood.statistic, self._counted, events)
        compared = [each.name for each in self._counted]
        return PseudoLikelihood(source, run.parameters, models, compared, blocks, run.constraints)

    def budget(self, likelihood: JointLikelihood) -> Budget:
        """The error budget for a likelihood's cells. Its tallies need far fewer photons."""
        key = tuple(component.cells.key for component in likelihood.source.components)
        if key not in self._budgets:
            example = Emission(likelihood.source, self.run.parameters.values())
            photons = max(self.photons // _BUDGET_THRIFT, min(self.photons, _FEWEST_FOR_BUDGET))
            with self.tallying(photons=photons) as tallying:
                self._budgets[key] = Budget(self.data, example, tallying, self.unknowns)
        return self._budgets[key]

    @property
    def unknowns(self) -> Unknowns:
        parameters = self.run.parameters
        return Unknowns(
            self.run.uncertainties, frozenset(filter(parameters.is_free, parameters.units))
        )

    @property
    def is_simulated(self) -> bool:
        return all(each.is_simulated for each in self.data.values())

    @contextmanager
    def tallying(
        self, seed: int | None = None, photons: int | None = None, fineness: int = 0
    ) -> Iterator[Tallying]:
        """Threads for fixed photons, by default those of the run's settings."""
        seed = self.run.likelihood.seed if seed is None else seed
        with threadpool_limits(1), ThreadPoolExecutor(self.threads) as threads:
            yield Tallying(seed, photons or self.photons, threads, fineness)

    def simulate(self, values: Values, seed: int) -> dict[str, EventTable]:
        """New events for each data set that has an exposure, before any selection."""
        exposed = [each for each in self.data.values() if each.has_exposure]
        if not exposed:
            raise InputError(f"{self.run.path}: fluxed data have no exposure to simulate")
        return {
            each.name: self.simulate_one(each, values, (seed, index), self.threads)
            for index, each in enumerate(exposed)
        }

    def simulate_one(self, data: DataSet, values: Values, seed: object, threads: int) -> EventTable:
        return data.simulate(self.run.source, values, seed, threads)

    def seed(self, given: int | None) -> int:
        """The seed of a fit or of replicates, which by default is the sampler's."""
        if given is not None and not (isinstance(given, Integral) and given >= 0):
            raise InputError(f"a seed is a whole number from 0, not {given!r}")
        return self.run.sampler.seed if given is None else int(given)

    def describe(self) -> list[dict[str, object]]:
        """A row for each camera, or each of its orders."""
        described = []
        for name, each in self.data.items():
            for part, rows in each.parts():
                total = round(each.statistic.observed[rows].sum())
                counts = total if each.has_exposure else ""
                labels = {"dataset": name, "kind": each.kind, **part}
                described.append(labels | {"bins": len(rows), "counts": counts})
        return described

    def strips_arcmin(self) -> list[tuple[float, float]]:
        """The edges across the dispersion of the data's strips, where a spectrum is midway."""
        found = set()
        for each in self.data.values():
            if "cross_dispersion_lo" in each.rows:
                series = each.series()
                for number in np.unique(series):
                    lower, upper = strip_arcmin(each, series == number)
                    found.add((round(lower, 2), round(upper, 2)))
        return sorted(found)

    def _lines_outside(self) -> Iterator[str]:
        seen_aa = np.concatenate([each.wavelengths_aa() for each in self.data.values()])
        for component in self.run.source.components:
            if (ends := component.wavelengths_aa(self.run.parameters.bounds)) is None:
                continue
            is_near = (seen_aa > ends[0] - _LINE_REACH_AA) & (seen_aa < ends[1] + _LINE_REACH_AA)
            if not is_near.any():
                place = "–".join(dict.fromkeys(f"{end:g}" for end in ends))
                yield warning(
                    f"{component.name} lies at {place} Å, where no data are selected. An energy "
                    "needs its unit, as in '0.654 keV'."
                )

    def _statistic(self) -> str:
        """The names of the statistics in use. The χ² of net counts or fluxes is the Gaussian's."""
        asked, names = self.run.likelihood.statistic, set()
        for name, each in self.data.items():
            holds, suited = each.statistic.holds, each.statistic.suits
            if asked not in (None, *suited):
                raise InputError(
                    f"likelihood.statistic: '{asked}' does not suit data.{name}, which holds "
                    f"{holds}. Use {' or '.join(suited)}, or leave the key out, and each data set "
                    "gets its own statistic."
                )
            names.add(asked if asked and each in self._counted else each.statistic.name)
        if asked in TWO_SAMPLE and self._counted:
            counts = np.concatenate([each.statistic.observed for each in self._counted])
            camera_blocks("chi2", self._counted, {}).check(counts)
        return "+".join(sorted(names))


def strip_arcmin(data: DataSet, rows: np.ndarray) -> tuple[float, float]:
    """The median edges of some bins across the dispersion."""
    lower, upper = (data.rows[f"cross_dispersion_{end}"][rows] for end in ("lo", "hi"))
    return float(np.median(lower)), float(np.median(upper))


def _default_photons(run: Run) -> int:
    if run.likelihood.smoothing == "replay":
        return REPLAYED_PHOTONS
    cells = max(component.cells.count for component in run.source.components)
    return _PHOTONS_PER_CELL * min(cells, _MOST_FULL_CELLS)
