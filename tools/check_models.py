"""Check example models through the whole instrument, on the demo's simulated observation.

    python tools/check_models.py models/*.yaml

For each model this gives the χ² of photon-by-photon events against the smooth prediction at the
true values, the best fit's worst distance from them, the difference that another seed of the
likelihood makes over the posterior (in Laplace's approximation), and the cost of a likelihood.
"""

import argparse
import timeit
from pathlib import Path

import numpy as np

from rgsbayes.config.overrides import parse_assignments
from rgsbayes.config.run import load_run
from rgsbayes.inference.search.modes import find_mode
from rgsbayes.inference.simulator_error import measure_simulator_error
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.likelihood.problem import Problem
from rgsbayes.numerics.random import generator

DEMO = Path(__file__).resolve().parents[1] / "runs" / "demo.yaml"


def check(model, overrides):
    run = load_run(DEMO, {"model": str(model.resolve())} | overrides)
    problem, random = Problem(run, workers=1), generator("check", model.stem)
    likelihood, free = problem.likelihood(), run.parameters.free
    truth = np.array([run.parameters.values()[parameter.name] for parameter in free])
    chi2, bins = likelihood.goodness(truth)
    mode = find_mode(likelihood, random)
    pulls = (mode.scores - to_scores(free, truth)) / np.sqrt(np.diag(mode.covariance))
    draws = from_scores(free, random.multivariate_normal(mode.scores, mode.covariance, 100))
    error = measure_simulator_error(likelihood, problem.likelihood(run.likelihood.seed + 1), draws)
    seconds = min(timeit.repeat(lambda: likelihood.log_likelihood(truth), number=1, repeat=20))
    return (
        f"| `{model.stem}` | {chi2:.0f} / {bins} | {np.abs(pulls).max():.1f} "
        f"| {error.log_likelihood:.2f} | {error.worst_shift_sigma:.2f} | {seconds * 1e3:.1f} |"
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    print("| Model | χ² / bins | Worst pull (σ) | Seeds: ln L | Seeds: shift (σ) | ms |")
    for model in arguments.models:
        print(check(model, parse_assignments(arguments.set)), flush=True)


if __name__ == "__main__":
    main()
