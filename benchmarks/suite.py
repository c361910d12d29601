"""How many evaluations each of a set of ordinary posteriors takes, and whether it comes out right.

    python benchmarks/suite.py [--seeds 5] [--keep FOLDER] [PROBLEM ...]

Each seed changes the sampler, and the data too if they are simulated. Problems with real data need
``RGSBAYES_TEST_DATA``. With ``--keep``, finished runs and references are not made again.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from references import long_survey, long_walk, tuned_groups
from threadpoolctl import threadpool_limits

from rgsbayes.commands.run.job import Job
from rgsbayes.config.run import load_run
from rgsbayes.inference.parallel.cpus import available_cpus
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.summary.modes import mode_labels

HERE = Path(__file__).resolve().parent
EVENTS = HERE / "problems" / "events.yaml"
PROBLEMS = {path.stem: path for path in sorted(EVENTS.parent.glob("*.yaml")) if path != EVENTS} | {
    name: HERE.parent / "runs" / f"{name}.yaml" for name in ("demo", "joint", "centaurus-cooling")
}
#: With more parameters than this, importance sampling is too poor for a reference.
MOST_SURVEYED = 20
#: It also misses a part of these posteriors' thin arms, and gives widths up to 14% too small.
WITH_THIN_ARMS = ("centaurus-cooling", "faint", "one-camera", "one-strip")
COLUMNS = "{:<18}{:>4}{:>10}{:>12}{:>9}{:>9}{:>9}{:>8}{:>7}{:>8}{:>7}"


class NoFiles:
    def pause(self, milestone):
        pass


def is_real(name):
    return "RGSBAYES_TEST_DATA" in PROBLEMS[name].read_text()


def load(name, seed, folder):
    changes = {"sampler.seed": seed}
    if "SIMULATED_EVENTS" in PROBLEMS[name].read_text():
        os.environ["SIMULATED_EVENTS"] = events = f"{folder}/events-{name}-{seed}"
        if not Path(events).exists():
            command = ["simulate", EVENTS, "--output", events, f"--set=data.mock.seed={seed}"]
            subprocess.run(
                [sys.executable, "-m", "rgsbayes", *command], check=True, capture_output=True
            )
    elif not is_real(name):
        changes |= {f"data.{each}.seed": seed for each in load_run(PROBLEMS[name]).data}
    return Problem(load_run(PROBLEMS[name], changes), 1)


def describe(parameters, draws, ess):
    """Medians, half-widths of the 68% intervals, and the modes' weights."""
    lower, median, upper = np.percentile(draws, [16, 50, 84], axis=0)
    labels = mode_labels(parameters, draws, ess)
    modes = [draws[labels == label] for label in range(labels.max() + 1)]
    return {
        "modes": [
            {
                "weight": len(own) / len(draws),
                "quantiles": np.percentile(own, [16, 50, 84], 0).tolist(),
            }
            for own in modes
        ],
        "quantiles": [lower.tolist(), median.tolist(), upper.tolist()],
        "ess": ess,
    }


def kept(path, compute):
    if not path.exists():
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(compute()))
        partial.replace(path)
    return json.loads(path.read_text())


def measure(task):
    """One run on one core, as `rgsbayes run` makes it, and the reference for its likelihood."""
    name, seed, folder = task
    reference_file = folder / f"{name}-{0 if is_real(name) else seed}.reference.json"

    def run():
        problem = load(name, seed, folder)
        for arguments in ((), (problem.run.likelihood.seed ^ 0x5EED, None, 1)):
            problem.likelihood(*arguments)  # so that tallies are not timed
        job, began = Job(problem.photons), time.process_time()
        outcome = job.complete(problem, 1, NoFiles())
        seconds, found = time.process_time() - began, outcome.posterior

        def reference():
            if len(found.parameters) > MOST_SURVEYED and (tuned := job.sampler._warm_up):
                draws, ess, log_evidence = long_walk(outcome.likelihood, tuned.groups, 1000 + seed)
            elif name in WITH_THIN_ARMS:
                groups = tuned_groups(outcome.likelihood, 1000 + seed)
                draws, ess, log_evidence = long_walk(outcome.likelihood, groups, 1000 + seed)
            else:
                draws, ess, log_evidence = long_survey(outcome.likelihood, 1000 + seed)
            return describe(found.parameters, draws, ess) | {"log_evidence": log_evidence}

        kept(reference_file, reference)
        return describe(found.parameters, found.pooled, float(found.ess.min())) | {
            "converged": found.converged and outcome.simulator_error.acceptable,
            "evaluations": job.evaluations,
            "refinements": job.refinements,
            "seconds": seconds,
            "log_evidence": found.log_evidence[0] if found.log_evidence else np.nan,
            "details": found.details,
        }

    with threadpool_limits(1):
        found = kept(folder / f"{name}-{seed}.json", run)
    return found | errors(found, json.loads(reference_file.read_text()))


def errors(found, reference):
    """The worst of each kind. With several modes, the heaviest is compared, and all the weights."""
    heaviest = reference["modes"][0]["quantiles"]
    lower, median, upper = np.array(heaviest)
    sigma = (upper - lower) / 2

    def nearest(mode):
        centres = np.array([each["quantiles"][1] for each in found["modes"]])
        return found["modes"][np.abs((centres - mode["quantiles"][1]) / sigma).max(axis=1).argmin()]

    ours = np.array(nearest(reference["modes"][0])["quantiles"])
    return {
        "median": np.abs((ours[1] - median) / sigma).max(),
        "width": np.abs((ours[2] - ours[0]) / 2 / sigma - 1).max(),
        "weight": max(abs(nearest(mode)["weight"] - mode["weight"]) for mode in reference["modes"]),
        "evidence": abs(found["log_evidence"] - reference["log_evidence"]),
        "size": len(sigma),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=", ".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - set(PROBLEMS):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    names = arguments.problems or list(PROBLEMS)
    if "RGSBAYES_TEST_DATA" not in os.environ:
        print("Left out, for want of RGSBAYES_TEST_DATA:", *filter(is_real, names))
        names = [name for name in names if not is_real(name)]
    headings = "converged", "evaluations", "worst", "CPU s", "median", "width", "modes", "ln Z"
    print(COLUMNS.format("", "d", *headings, "passes"), flush=True)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(available_cpus()) as pool:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        seeds = range(1, arguments.seeds + 1)
        tasks = {name: [pool.submit(measure, (name, n, folder)) for n in seeds] for name in names}
        passed = [show(name, [task.result() for task in tasks[name]]) for name in names]
    sys.exit(not all(passed))


def show(name, runs):
    def worst(key):
        return np.max([run[key] for run in runs])

    size, converged = runs[0]["size"], sum(run["converged"] for run in runs)
    limits = {"median": 0.15, "width": 0.1, "weight": 0.04, "evidence": 0.3}
    passes = converged == len(runs) and all(worst(key) <= limit for key, limit in limits.items())
    passes &= worst("evaluations") <= (60_000 if size <= 12 else 150_000)
    cells = (
        f"{converged} of {len(runs)}",
        f"{np.median([run['evaluations'] for run in runs]):,.0f}",
        f"{worst('evaluations'):,}",
        f"{worst('seconds'):.0f}",
        *(f"{worst(key):.3f}" for key in limits),
    )
    print(COLUMNS.format(name, size, *cells, "yes" if passes else "NO"), flush=True)
    return passes


if __name__ == "__main__":
    main()
