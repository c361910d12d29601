"""The terms of the error budget: each is one thing that we do not know, with a unit normal prior.

A `Pattern` describes an error as a function, of wavelength say. The likelihood takes it at the
bins, as a linear `Term`; `calibrate` puts a random amount of it into the simulator's tables.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.uncertainties import Uncertainties
from rgsbayes.forward.emission import Emission
from rgsbayes.numerics.random import generator

#: In the order in which results list them.
SOURCES = ("area", "background", "atomic", "position", "line_shape", "outer_gas")
#: A curve's bumps lie this many of their σ apart, and are followed out to this many.
_BUMP_SPACING, _BUMP_REACH = 1.3, 3.3


class Name(NamedTuple):
    """Terms of one name are one error, whichever data sets they act on."""

    source: str
    label: str
    part: int = 0  #: of a curve


#: An error that is exactly a change of parameters: of the data sets' ``wavelength_offset``.
ALONG = Name("position", "along the dispersion")


class Pattern(NamedTuple):
    """What one σ of an error does to a logarithm, at some places."""

    name: Name
    values: NDArray


class Acts(Enum):
    """The expected data are (source + Σ ADDED_TO_SOURCE) exp(Σ ON_SOURCE)
    + background exp(Σ ON_BACKGROUND) + Σ ADDED. The first two sums may also have parts that go
    with the square of a term's value.
    """

    ADDED_TO_SOURCE, ON_SOURCE, ON_BACKGROUND, ADDED = range(4)
    SQUARE_ADDED_TO_SOURCE, SQUARE_ON_SOURCE = range(4, 6)


class Term(NamedTuple):
    """What one σ of an error does in these bins of a data set's statistic."""

    name: Name
    acts: Acts
    bins: NDArray[np.intp]
    values: NDArray


class Fitted(NamedTuple):
    """A data set's prediction, at the values for which terms are wanted."""

    emission: Emission
    source: NDArray
    background: NDArray  #: the modelled one
    expected: NDArray
    #: The likelihood's own, which gave the ``source``.
    fold: Callable[[Emission], NDArray]


TermMaker = Callable[[Fitted], Iterable[Term]]


@dataclass(frozen=True)
class Unknowns:
    """The sizes of the errors, and the parameters that already stand for some of them."""

    sizes: Uncertainties
    free: frozenset[str]


@dataclass(frozen=True)
class Drawn(Unknowns):
    """One random world: a value for every error, which depends on its name and the seed alone."""

    seed: object

    def __call__(self, name: Name) -> float:
        return float(generator("drawn error", self.seed, *name).standard_normal())

    def factor(self, patterns: Iterable[Pattern]) -> NDArray | float:
        return np.exp(sum(self(name) * values for name, values in patterns))


def level(name: Name, size: float, places: NDArray) -> Iterator[Pattern]:
    if size:
        yield Pattern(name, np.full(len(places), size))


def curve(name: Name, size: float, length: float, places: NDArray) -> Iterator[Pattern]:
    """A random curve whose values at a distance d correlate as exp(−d² / 2 length²).

    It is a sum of Gaussian bumps at fixed places, so that data sets can share it.
    """
    if not size:
        return
    sigma = length / np.sqrt(2)
    height = size * np.sqrt(_BUMP_SPACING / np.sqrt(np.pi))
    in_sigmas = np.asarray(places, float) / sigma
    first = int(np.ceil((in_sigmas.min() - _BUMP_REACH) / _BUMP_SPACING))
    last = int((in_sigmas.max() + _BUMP_REACH) // _BUMP_SPACING)
    foot = np.exp(-0.5 * _BUMP_REACH**2)  # taken off, so that a bump ends without a step
    for part in range(first, last + 1):
        distance = in_sigmas - part * _BUMP_SPACING
        near = np.abs(distance) < _BUMP_REACH
        if near.any():
            values = np.zeros(len(distance))
            values[near] = height * (np.exp(-0.5 * distance[near] ** 2) - foot) / (1 - foot)
            yield Pattern(name._replace(part=part), values)


def without(
    directions: list[Callable[[NDArray], NDArray]],
    patterns_at: Callable[[NDArray], Iterable[Pattern]],
    places: NDArray,
    reference: NDArray,
) -> Iterator[Pattern]:
    """Patterns less their best fit, over the ``reference`` places, by these functions of place.

    A parameter that already describes one direction of an error so does not count it twice.
    """
    if not directions:
        yield from patterns_at(places)
        return
    both = np.concatenate([reference, places])
    basis = np.column_stack([direction(both) for direction in directions])
    fitting, count = np.linalg.pinv(basis[: len(reference)]), len(reference)
    for name, values in patterns_at(both):
        yield Pattern(name, values[count:] - basis[count:] @ (fitting @ values[:count]))


def as_terms(
    patterns: Iterable[Pattern], acts: Acts, bins: NDArray[np.intp], times: NDArray | float = 1.0
) -> Iterator[Term]:
    for name, values in patterns:
        yield Term(name, acts, bins, values * times)


def fixed_terms(terms: Iterable[Term]) -> TermMaker:
    """For terms that are the same at every fit."""
    return partial(_whatever_the_fit, list(terms))


def all_terms(*makers: TermMaker) -> TermMaker:
    return partial(_in_turn, makers)


def _in_turn(makers: Iterable[TermMaker], fitted: Fitted) -> list[Term]:
    return [term for make in makers for term in make(fitted)]


def _whatever_the_fit(terms: list[Term], fitted: Fitted) -> list[Term]:
    return terms
