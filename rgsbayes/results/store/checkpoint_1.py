"""Reads checkpoints of format 1, whose state is a pickle of the classes of version 0.1.0.

None of our code is run by it: each of those classes is read as a bare bag of attributes.
"""

from typing import Any

import numpy as np

from rgsbayes.inference.samplers.base import State
from rgsbayes.numerics.unpickling import unpickle

_OLD_CLASSES = {
    "emcee.state": "State",
    "rgsbayes.inference.adjustment": "Adjustment",
    "rgsbayes.inference.ensemble": "Ensemble",
    "rgsbayes.inference.mcmc": "Mcmc",
    "rgsbayes.inference.mixture": "Mixture",
    "rgsbayes.inference.nested": "Nested",
    "rgsbayes.inference.optimise": "Mode",
    "rgsbayes.inference.priors": "FreeParameter LogUniform Normal Uniform",
    "rgsbayes.inference.proposal": "Proposal",
    "rgsbayes.inference.search": "Search Start",
    "rgsbayes.inference.warp": "Warp _Bend",
    "rgsbayes.workflow.job": "Job _PseudoSampler",
}
_OLD_LIKELIHOOD = "rgsbayes.inference.nested:_log_likelihood"


class _Bag:
    """Takes the attributes of an instance of any old class."""

    def __setstate__(self, state: dict | tuple[None, dict]) -> None:
        vars(self).update(state if isinstance(state, dict) else state[1])  # the latter has slots


def state_of_format_1(content: bytes) -> State:
    """The same state in the layout of format 2."""
    job: Any = unpickle(content, _find)
    # A pseudo-likelihood's sampler lies inside a wrapper.
    sampler = getattr(job.sampler, "sampler", job.sampler)
    return {
        "photons": job.photons,
        "refinements": job.refinements,
        "correction": _fields(job.adjustment),
        "search": _fields(job.found),
        "sampler": sampler and (_emcee if "ensembles" in vars(sampler) else _dynesty)(sampler),
        "other_evaluations": job.other_evaluations,
        "seconds": job.seconds,
        "notes": job.notes,
    }


def _find(full_name: str) -> object | None:
    module, _, name = full_name.partition(":")
    if name in _OLD_CLASSES.get(module, "").split():
        return _Bag
    from rgsbayes.inference.samplers import nested_state

    is_likelihood = full_name == _OLD_LIKELIHOOD
    return nested_state.find(nested_state.LIKELIHOOD_NAME if is_likelihood else full_name)


def _fields(item: object) -> object:
    """What `dataclasses.asdict` would have given. Cached properties are left out."""
    if isinstance(item, _Bag):
        return {key: _fields(value) for key, value in vars(item).items() if key[0] != "_"}
    return [_fields(each) for each in item] if isinstance(item, list | tuple) else item


def _emcee(sampler: Any) -> State:
    ensembles = [
        {
            "scores": each.state.coords,
            "heights": each.state.log_prob,
            "random_state": each.state.random_state,
            "chain": each.chain,
            "log_posterior": each.log_posterior,
            "evaluations": each.evaluations,
            "proposals": _fields(each.proposals),
            "independence_share": each.independence_share,
            "trials": [np.array(part) for part in zip(*each._trials, strict=True)],
            "accepted": each._accepted,
            "proposed": each._proposed,
        }
        for each in sampler.ensembles
    ]
    keys = ("burn_in", "burn_in_began", "checked", "r_hat", "ess")
    return {"ensembles": ensembles} | {key: getattr(sampler, f"_{key}") for key in keys}


def _dynesty(sampler: Any) -> State:
    from rgsbayes.inference.samplers import nested_state

    return {
        "seed": sampler.seed,
        "live_points": sampler.live_points,
        "dynamic": sampler.dynamic,
        "dynesty": nested_state.packed(sampler._sampler),
        "finished": sampler._finished,
        "remaining": sampler._remaining,
        "notes": sampler._notes,
    }
