"""A likelihood in miniature, whose gradient takes microseconds.

ln L is nearly quadratic in the prediction, and only some dozens of combinations of the bins change
across a posterior. These *readings* are linear in a field's amounts, and smooth in the ordinary
parameters. A stand-in only steers: the exact likelihood decides what is accepted.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy import float32
from scipy.special import ndtr

from rgsbayes.inference.hamiltonian.waves import fit_waves
from rgsbayes.inference.likelihood import Expandable, Expansion
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import ordinary
from rgsbayes.inference.space import from_scores
from rgsbayes.numerics.thinning import evenly

#: The scores at which ordinary parameters are tabulated.
_REACH, _PER_UNIT = 8, 128
#: A combination of bins is dropped if it changes by less than this many σ, squared.
_FAINTEST, _MOST_READINGS = 2e-3, 200
#: The points whose predictions show which combinations those are.
_SAMPLED = 128
#: An amount is raised by this share of their sum, which lifts it well above rounding errors.
_RAISED = 0.05


@dataclass(frozen=True)
class StandIn:
    """Let x be 1 and the ordinary parameters, and u be 1 and their priors' quantiles, standardised.

    The readings are [x, cos(u @ frequencies)] @ coefficients + Σ Δamountᵢ xⱼ tensor[i, j], and ln L
    is the first of them less half the squares of the others.
    """

    #: x and u, as [2, 1 + ordinary parameter, tabulated score].
    table: np.ndarray
    frequencies: np.ndarray
    coefficients: np.ndarray
    amounts: np.ndarray
    tensor: np.ndarray

    @classmethod
    def fitted(
        cls,
        workers: Workers[Expandable],
        scores: np.ndarray,
        weights: np.ndarray,
        random: np.random.Generator,
    ) -> tuple[Self, int]:
        """For the region of these points, and the evaluations that it took."""
        likelihood, field = workers.held, workers.held.field
        count = len(named := ordinary(likelihood.parameters))
        vectors, near = from_scores(likelihood.parameters, scores), weights >= np.median(weights)
        amounts, some = field.amounts(vectors[:, count:]), evenly(vectors[near], _SAMPLED)
        expansion, typical = likelihood.expansion(some), amounts[near].mean(axis=0)
        both = np.array([vectors[:, :count], ndtr(scores[:, :count])])
        centres = both[:, near].mean(axis=1, keepdims=True)
        widths = both[:, near].std(axis=1, keepdims=True) + 1e-12 * np.abs(centres) + 1e-150
        by_amounts = partial(_by_amounts, workers, expansion.terms, typical)

        def read(rows: np.ndarray, reading: np.ndarray | None = None) -> np.ndarray:
            return workers.by_rows(partial(_read, expansion.terms, reading), rows)

        columns, sizes = by_amounts(centres[0, 0]), np.sqrt(np.mean(amounts[near] ** 2, axis=0))
        seen = (read(some) - expansion.centre) / np.sqrt(len(some))
        reading = _reading(expansion, np.vstack([columns[1:] * sizes[:, None], seen]))
        tensor = [columns @ reading]
        for step, width in zip(
            np.diag(_steps(some[:, :count], centres[0, 0])), widths[0, 0], strict=True
        ):
            tensor.append(
                (by_amounts(centres[0, 0] + step, reading) - tensor[0]) * width / step.sum()
            )
        by_parameters, mixed = np.split(np.stack(tensor, axis=1), [1])

        def standardised(both: np.ndarray) -> np.ndarray:
            return np.insert((both - centres) / widths, 0, 1, axis=2)

        x, u = standardised(both)
        left = read(vectors, reading) - expansion.centre @ reading
        left -= np.einsum("njk,nj->nk", np.tensordot(amounts - typical, mixed, 1), x)
        effects = np.linalg.norm(by_parameters[0, 1:, 1:], axis=1)
        waves = fit_waves(x, u[:, 1:], effects, left, weights, random)
        tabulated = np.tile(np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1), (count, 1)).T
        table = standardised(np.array([from_scores(named, tabulated), ndtr(tabulated)]))
        parts = table.swapaxes(1, 2), *waves, typical, mixed
        spent = (1 + count) * len(columns) + 2 * len(some) + len(vectors)
        return cls(*(each.astype(float32, order="C") for each in parts)), spent

    def tempered(self, power: float) -> Self:
        """For the likelihood raised to this power."""
        factors = np.full(self.coefficients.shape[1], np.sqrt(power), float32)
        factors[0] = power
        return replace(self, coefficients=self.coefficients * factors, tensor=self.tensor * factors)

    def __call__(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln L and its gradient, at rows of an idle number, the ordinary scores and ln amounts."""
        walkers, count = len(places), self.table.shape[1]
        steps = np.clip(places[:, :count], -_REACH, _REACH - 1e-3) * _PER_UNIT
        whole, table = np.floor(steps), self.table.reshape(2, -1)
        entries = whole.astype(np.intp) + self._origins
        below = table.take(entries, axis=1, mode="clip")
        rises = table.take(entries + 1, axis=1, mode="clip") - below
        x, u = below + (steps - whole) * rises
        phases, amounts = u @ self.frequencies, np.exp(places[:, count:])
        by_x = ((amounts - self.amounts) @ self._flat).reshape(walkers, count, -1)
        by_x += self.coefficients[:count]
        readings = (x[:, None] @ by_x)[:, 0] + np.cos(phases) @ self.coefficients[count:]

        pulls = -readings
        pulls[:, 0] = 1
        height = (readings[:, 0] + np.vecdot(pulls, readings)) / 2
        of_waves, of_phases, of_amounts = self._transposes
        by_u = (pulls @ of_waves * np.sin(phases)) @ of_phases
        by_scores = (by_x @ pulls[:, :, None])[..., 0] * rises[0] - by_u * rises[1]
        by_amounts = (x[:, :, None] * pulls[:, None]).reshape(walkers, -1) @ of_amounts
        return height, np.concatenate([by_scores * _PER_UNIT, by_amounts * amounts], axis=1)

    @cached_property
    def _origins(self) -> np.ndarray:
        return _REACH * _PER_UNIT + self.table.shape[2] * np.arange(self.table.shape[1])

    @cached_property
    def _flat(self) -> np.ndarray:
        return self.tensor.reshape(len(self.tensor), np.prod(self.tensor.shape[1:]))

    @cached_property
    def _transposes(self) -> list[np.ndarray]:
        matrices = self.coefficients[self.table.shape[1] :], self.frequencies, self._flat
        return [np.ascontiguousarray(each.T) for each in matrices]


def effects_of_amounts(likelihood: Expandable, vectors: np.ndarray) -> np.ndarray:
    """What a unit of each amount adds to the readings, in σ, amid these points."""
    count = len(ordinary(likelihood.parameters))
    expansion = likelihood.expansion(evenly(vectors, _SAMPLED))
    amounts, values = likelihood.field.amounts(vectors[:, count:]), vectors[:, :count].mean(axis=0)
    columns = _by_amounts(Workers(likelihood), expansion.terms, amounts.mean(axis=0), values)[1:]
    sizes = np.sqrt(np.mean(amounts**2, axis=0))
    return columns @ _reading(expansion, columns * sizes[:, None])[:, 1:]


def _by_amounts(
    workers: Workers[Expandable],
    terms: np.ndarray,
    typical: np.ndarray,
    values: np.ndarray,
    reading: np.ndarray | None = None,
) -> np.ndarray:
    """At the typical amounts and these ordinary values, and then the derivative by each amount."""
    field, raised = workers.held.field, _RAISED * typical.sum()
    latents = field.latents(typical + raised * np.eye(field.size + 1, field.size, -1))
    rows = np.column_stack([np.tile(values, (len(latents), 1)), latents])
    found = workers.by_rows(partial(_read, terms, reading), rows)
    return np.vstack([found[0], (found[1:] - found[0]) / raised])


def _read(
    terms: np.ndarray, reading: np.ndarray | None, likelihood: Expandable, vectors: np.ndarray
) -> np.ndarray:
    """Row by row, so that rounding does not depend on how rows are shared among workers."""
    predictions = (likelihood.prediction(vector, terms) for vector in vectors)
    return np.array([each if reading is None else each @ reading for each in predictions])


def _reading(expansion: Expansion, changes: np.ndarray) -> np.ndarray:
    """[bin, reading]: the slope, and then the combinations in σ that these changes move most."""
    weighted = expansion.weighted(changes)
    strengths, axes = np.linalg.eigh(changes @ weighted.T)
    kept = np.flatnonzero(strengths > _FAINTEST)[-_MOST_READINGS:]
    return np.column_stack(
        [expansion.slope, weighted.T @ (axes[:, kept] / np.sqrt(strengths[kept]))]
    )


def _steps(values: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """From the centre, halfway to the furthest value of each parameter, so within its prior."""
    furthest = values[np.abs(values - centre).argmax(axis=0), np.arange(len(centre))]
    return (furthest - centre) / 2 + 1e-150
