"""dynesty's sampler as bytes. Its only form is a pickle, which is read through an allow-list."""

import io
import pickle
from pkgutil import resolve_name

import numpy as np
from numpy.typing import NDArray

from rgsbayes.inference.samplers.nested_pool import held_log_likelihood
from rgsbayes.numerics.unpickling import unpickle

#: Stands for our one function in the pickle, which so names none of our modules.
LIKELIHOOD_NAME = "rgsbayes:likelihood"
_ALLOWED = {
    "numpy": "array",
    "dynesty.bounding": "Ellipsoid MultiEllipsoid UnitCube",
    "dynesty.dynamicsampler": "DynamicSampler DynamicSamplerStatesEnum",
    "dynesty.dynesty": "DynamicNestedSampler NestedSampler _function_wrapper",
    "dynesty.internal_samplers": "RSliceSampler RWalkSampler UniformBoundSampler UnitCubeSampler "
    "SamplerReturn",
    "dynesty.sampler": "Sampler",
    "dynesty.utils": "DelayTimer LogLikelihood LoglOutput RunRecord SamplerHistoryItem",
}


class _Pickler(pickle.Pickler):
    def persistent_id(self, item: object) -> str | None:
        return LIKELIHOOD_NAME if item is held_log_likelihood else None


def packed(sampler: object) -> NDArray[np.uint8]:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(sampler)
    return np.frombuffer(buffer.getvalue(), np.uint8)


def unpacked(content: NDArray[np.uint8]) -> object:
    return unpickle(content.tobytes(), find)


def find(full_name: str) -> object | None:
    """The object of this name, if dynesty's state may hold it."""
    if full_name == LIKELIHOOD_NAME:
        return held_log_likelihood
    module, _, name = full_name.partition(":")
    return resolve_name(full_name) if name in _ALLOWED.get(module, "").split() else None
