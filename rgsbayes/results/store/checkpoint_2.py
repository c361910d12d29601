"""Turns the state of a checkpoint of format 2 into that of format 3, which has a survey.

emcee's chains keep all their steps, and go on with the proposals that they had. dynesty goes on in
the priors' own cube.
"""

from dataclasses import asdict

import numpy as np

from rgsbayes.inference.proposals.chart import Chart
from rgsbayes.inference.proposals.pool import Pool
from rgsbayes.inference.samplers.base import State

_FURTHER_BURN_IN = 32  # steps


def state_of_format_2(job: State) -> State:
    found, sampler = job["search"], job["sampler"]
    if found:
        modes = [start["mode"] for start in found["starts"]]
        found = {
            "peaks": sorted(modes, key=lambda mode: -mode["log_posterior"]),
            "walkers": np.vstack([start["walkers"] for start in found["starts"]]),
            "evaluations": found["evaluations"],
            "notes": found["notes"],
        }
    if sampler and "ensembles" in sampler:
        sampler = _emcee(sampler, found["peaks"])
    elif sampler:
        sampler = sampler | {"survey": None, "guide": None}
    return job | {"search": found, "sampler": sampler}


def _emcee(sampler: State, peaks: list[State]) -> State:
    ensembles = sampler["ensembles"]
    steps, _, size = ensembles[0]["chain"].shape
    latest, nothing = [each["proposals"][-1] for each in ensembles], np.empty((0, size))
    proposal = {
        "shares": [share / len(latest) for each in latest for share in each["shares"]],
        "parts": [
            {"chart": asdict(Chart.of_scores(size)), "warp": warp, "mixture": mixture}
            for each in latest
            for warp, mixture in each["parts"]
        ],
    }
    survey = {"seed": 0, "peaks": peaks, "pool": asdict(Pool(nothing)), "proposal": proposal}
    fresh = {"trials": np.empty((0, size + 2)), "accepted": 0, "proposed": 0}
    burn_in = steps + _FURTHER_BURN_IN if sampler["burn_in"] is None else sampler["burn_in"]
    return {
        "survey": survey | {"pending": nothing, "scouts": None, "patches": None},
        "ensembles": [each | fresh for each in ensembles],
        "diagnosis": None,
        "is_guided": False,
        "burn_in": burn_in,
        "checked": steps,
        "beginnings": 1,
        "abandoned": 0,
    }
