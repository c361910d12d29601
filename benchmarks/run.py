"""Every speed figure, as a ratio to a reference that is timed in the same run.

    python benchmarks/run.py [NAME ...]

The comparisons with SOXS and XSPEC need the extra: pip install ".[peers]"
"""

import compileall
import importlib.util
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits
from peer import soxs_simulation
from threadpoolctl import threadpool_limits
from timing import cores, median_ratio, repeated, seconds
from xspec_peer import xspec_step

import rgsbayes
from rgsbayes.forward.simulate import Simulation
from rgsbayes.inference.space import from_scores, gradient_in_scores
from rgsbayes.instruments.rgs.simulator.simulator import Simulator

ROOT = Path(__file__).resolve().parent.parent
DEMO = ROOT / "runs" / "demo.yaml"
RANDOM = np.random.default_rng(1)


def report(what, figure, target, detail=""):
    print(f"{what:<58}{figure:>10}   {target:<10} {detail}", flush=True)


def demo_simulation(photons):
    """The demo's source, for as long as it takes to send this many photons, and its data set."""
    problem = rgsbayes.load(DEMO)._problem
    data, run = problem.data["mock"], problem.run
    simulator, values = Simulator(data.cameras), run.parameters.values()
    simulator.exposure_s *= photons / Simulation(simulator, run.source, values, 1).expected_photons
    return lambda: Simulation(simulator, run.source, values, 1), data


def dense_fold():
    matrix, vector = RANDOM.random((4000, 3600), np.float32), RANDOM.random(3600, np.float32)
    return lambda: matrix @ vector


def likelihood_calls(analysis, count):
    """An action that evaluates the likelihood with every parameter changing."""
    truth = analysis._problem.run.parameters.values()
    points = [
        {name: truth[name] * (1 + 0.01 * RANDOM.normal()) for name in analysis.parameter_names}
        for _ in range(count)
    ]
    return lambda: [analysis.log_likelihood(point) for point in points]


def command(*arguments, **environment):
    line = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(
        line, check=True, capture_output=True, env=os.environ | environment
    )


def kernel():
    problem, count = rgsbayes.load(DEMO)._problem, 1 << 16
    simulator = Simulator(problem.data["mock"].cameras)
    (source,) = problem.run.source.photon_sources(problem.run.parameters.values(), (5, 38))
    photons = source.draw(np.uint64(1), 0, count)
    with cores(1):
        ratio, _, ours = median_ratio(
            repeated(lambda: RANDOM.random((count, 8), np.float32), 20),
            repeated(lambda: simulator.detect(np.uint64(2), 0, *photons), 20),
        )
    rate = f"{20 * count / ours:.2g} photons/s"
    report("Instrument kernel's rate / eight NumPy uniforms'", f"{ratio:.2f}", "≥ 0.6", rate)


def events():
    simulation, _ = demo_simulation(2e7)

    def detected(threads):
        with cores(threads):
            return sum(simulation().batches(len, threads))

    count = detected(1)
    ratio, one, _ = median_ratio(lambda: detected(1), lambda: detected(2), 7)
    rate = f"{count / one:.2g} events/s on one"
    report("Cluster model to events: two cores / one", f"{ratio:.2f}", "≥ 1.8", rate)
    if not importlib.util.find_spec("soxs"):
        print("SOXS is not installed, so it is not timed")
        return
    for rows, target in ((4000, "≥ 25"), (256, "")):
        with soxs_simulation(rows) as peer, cores(1):
            theirs = peer()
            ratio, time, _ = median_ratio(peer, lambda: detected(1), 5)
        what = f"Cluster model to events, one core / SOXS with {rows} rows"
        report(what, f"{ratio * count / theirs:.0f}", target, f"SOXS {theirs / time:.2g} events/s")


def likelihood():
    for model, target in (("cool-core", "≤ 0.3"), ("turbulence", "≤ 1.5"), ("scattering", "≤ 1.5")):
        calls = likelihood_calls(rgsbayes.load(DEMO, {"model": f"{ROOT}/models/{model}.yaml"}), 50)
        calls()
        with cores(1):
            ratio, ours, dense = median_ratio(calls, repeated(dense_fold(), 50), 15)
        times = f"{ours * 20:.2f} ms against {dense * 20:.2f} ms"
        report(f"One demo likelihood, {model} / one dense fold", f"{ratio:.2f}", target, times)


def absorber():
    gas = {"nH": {"uniform": [0, 1e22], "value": 1e21}, "covering": 0.8, "geometry": "mixed"}
    plain, dimmed = (
        likelihood_calls(rgsbayes.load(DEMO, each), 50) for each in ({}, {"icm.absorption": gas})
    )
    with cores(1):
        ratio = median_ratio(dimmed, plain, 31)[0]
    report("One demo likelihood with an absorber of its own / without", f"{ratio:.2f}", "≤ 1.15")


def tw_hya(product):
    return Path(os.environ["RGSBAYES_TEST_DATA"], f"rgs/P0112880201R2S005{product}1003.FTZ")


def xspec():
    needs = ("ATOMDB_FOLDER", "RGSBAYES_TEST_DATA")
    if not importlib.util.find_spec("xspectrampoline") or not all(map(os.environ.get, needs)):
        print(f"XSPEC is not timed: that needs xspectrampoline, {' and '.join(needs)}")
        return
    theirs = repeated(xspec_step(tw_hya("RSPMAT"), RANDOM), 10)
    for problem, target in (("two-plasmas", "≥ 25"), ("centaurus", "≥ 30")):
        calls = likelihood_calls(rgsbayes.load(ROOT / f"benchmarks/problems/{problem}.yaml"), 100)
        with cores(1):
            ratio, peer, ours = median_ratio(theirs, calls, 15)
        times = f"{peer * 100:.1f} ms against {ours * 10:.2f} ms"
        report(
            f"XSPEC's two plasmas / our likelihood, {problem}", f"{10 * ratio:.0f}", target, times
        )


def twelve_spectra(folder):
    """Data sets that are a real spectrum and its matrix, each with other counts and areas."""
    data = {}
    for number in range(12):
        data[f"spectrum{number}"] = files = {"kind": "spectrum"}
        for key, product in (("file", "SRSPEC"), ("response", "RSPMAT")):
            files[key] = f"{folder}/{product}{number}.fits"
            with fits.open(tw_hya(product)) as file:
                for part in file:
                    part.header["OBS_ID"] = f"01128802{number:02}"
                table = file[1].data
                if key == "file":
                    table["COUNTS"] += RANDOM.poisson(0.2, len(table))
                else:
                    for row, energy_kev in zip(table["MATRIX"], table["ENERG_LO"], strict=True):
                        row *= energy_kev ** (0.01 * number)
                file.writeto(files[key], output_verify="ignore")
    return data


def matrices():
    if "RGSBAYES_TEST_DATA" not in os.environ:
        print("Twelve matrices are not timed: that needs RGSBAYES_TEST_DATA")
        return
    with tempfile.TemporaryDirectory() as folder:
        data, run = twelve_spectra(folder), ROOT / "benchmarks/problems/centaurus.yaml"
        loaded = (rgsbayes.load(run, {"data": dict(list(data.items())[:n])}) for n in (12, 1))
        twelve, one = (likelihood_calls(each, 50) for each in loaded)
        twelve()
        with cores(1):
            ratio, time, _ = median_ratio(twelve, one)
    report(
        "Twelve spectra and matrices / one: a likelihood",
        f"{ratio:.1f}",
        "≤ 6",
        f"{20 * time:.1f} ms",
    )
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    report("  the most memory so far, GB", f"{peak_gb:.2f}", "< 2")


def posterior():
    fold = repeated(dense_fold(), 100)
    with tempfile.TemporaryDirectory() as folder, cores(2):
        caches = {"RGSBAYES_CACHE": f"{folder}/tallies", "NUMBA_CACHE_DIR": f"{folder}/kernels"}

        def run(what, target, seed, **changes):
            output = Path(tempfile.mkdtemp(dir=folder))
            arguments = ("run", DEMO, "--output", output, "--set", f"sampler.seed={seed}")
            time = seconds(command("-m", "rgsbayes", *arguments, **caches | changes))
            summary = json.loads((output / "summary.json").read_text())
            folds = 100 * time / np.median([seconds(fold) for _ in range(5)])
            detail = f"{time:.0f} s, {summary['evaluations']:,} evaluations"
            report(f"The demo, {what} / one dense fold", f"{folds:,.0f}", target, detail)

        run("first run, compiling", "", 1)
        peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
        report("  its largest process, GB", f"{peak_gb:.2f}", "< 1.5")
        run("compiled, new tallies", "≤ 9,000", 1, RGSBAYES_CACHE="none")
        for seed in (1, 2, 3):
            run(f"compiled and tallied, seed {seed}", "≤ 5,000", seed)


def free_form_of(places, temperatures):
    """Changes that give the demo's data a free-form model."""
    gas = {"gas.places": places, "gas.temperatures": temperatures}
    truth = {"model": f"{ROOT}/models/cool-core.yaml"}
    return {"model": f"{ROOT}/models/free-form.yaml", "truth": truth} | gas


def gradient_calls(places, temperatures, count):
    likelihood = rgsbayes.load(DEMO, free_form_of(places, temperatures))._likelihood
    points = 0.3 * RANDOM.standard_normal((count, len(likelihood.parameters)))
    return lambda: [gradient_in_scores(likelihood, scores) for scores in points]


def gradient():
    demo = rgsbayes.load(DEMO)._likelihood
    vectors = from_scores(demo.parameters, 0.3 * RANDOM.standard_normal((40, len(demo.parameters))))
    usual, fine = gradient_calls(10, 12, 40), gradient_calls(20, 24, 40)
    with cores(1):
        ratio, time, _ = median_ratio(usual, lambda: list(map(demo.log_likelihood, vectors)), 15)
        growth = median_ratio(fine, usual, 15)[0]
    what = "Free-form ln L and gradient / one demo likelihood"
    report(what, f"{ratio:.2f}", "≤ 3", f"{25 * time:.2f} ms")
    report("  with four times the grid / that", f"{growth:.2f}", "≤ 4")


def free_form():
    fold = repeated(dense_fold(), 100)
    changes = [f"--set={key}={json.dumps(value)}" for key, value in free_form_of(10, 12).items()]
    with tempfile.TemporaryDirectory() as folder, cores(2):
        arguments = ("-m", "rgsbayes", "run", DEMO, "--output", f"{folder}/run", *changes)
        time = seconds(command(*arguments, RGSBAYES_CACHE="none"))
        status = json.loads(Path(folder, "run", "summary.json").read_text())["status"]
        folds = 100 * time / np.median([seconds(fold) for _ in range(5)])
    what = "Free-form gas, from new tallies to its report / one dense fold"
    report(what, f"{folds:,.0f}", "≤ 130,000", f"{time:.0f} s, {status}")
    peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    report("  its largest process, GB", f"{peak_gb:.2f}", "< 2")


def budget():
    """Whole runs of the demo in each mode, in turn, first with new tallies and then with those."""
    modes = {"none": "", "report": "≤ 1.15", "marginalise": "≤ 2"}
    with tempfile.TemporaryDirectory() as folder, cores(2):

        def run(mode):
            output = Path(tempfile.mkdtemp(dir=folder))
            arguments = ("run", DEMO, "--output", output, "--set", f"uncertainties={mode}")
            return seconds(command("-m", "rgsbayes", *arguments, RGSBAYES_CACHE=f"{folder}/{mode}"))

        for tallies in ("new", "cached"):
            times = {mode: run(mode) for mode in modes}
            for mode in ("report", "marginalise"):
                ratio, detail = (
                    times[mode] / times["none"],
                    f"{times[mode]:.0f} s against {times['none']:.0f} s",
                )
                report(
                    f"The demo with {tallies} tallies: {mode} / none",
                    f"{ratio:.2f}",
                    modes[mode],
                    detail,
                )


def startup():
    ratio, ours, _ = median_ratio(
        command("-m", "rgsbayes", "--help"), command("-c", "import numpy")
    )
    report("rgsbayes --help / importing NumPy", f"{ratio:.2f}", "≤ 3", f"{ours:.2f} s")


def scaling():
    with tempfile.TemporaryDirectory() as name:
        loads = []
        for factor in (10, 1):
            folder, exposure = Path(name, str(factor)), f"data.mock.exposure={factor * 120} ks"
            command("-m", "rgsbayes", "simulate", DEMO, "--output", folder, "--set", exposure)()
            lists = sorted(folder.glob("*EVENLI*"))
            data = {f"rgs{n}": {"kind": "events", "file": str(p)} for n, p in enumerate(lists, 1)}
            loads.append(lambda data=data: rgsbayes.load(DEMO, {"data": data}))
        reading, *_ = median_ratio(*loads, 5)
        ratio, *_ = median_ratio(*(likelihood_calls(load(), 50) for load in loads))
    report("Ten times the events: reading and selecting", f"{reading:.1f}", "≤ 11")
    report("Ten times the events: one likelihood", f"{ratio:.2f}", "about 1")


def memory():
    script = (
        "from run import *; simulation, data = demo_simulation(1e8);"
        "sum(simulation().batches(data.histogram, 2));"
        "print(next(each for each in open('/proc/self/status') if 'VmHWM' in each).split()[1])"
    )
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    peak_kb = int(command("-c", script, PYTHONPATH=paths)().stdout)
    report("10⁸ photons into a histogram, GB", f"{peak_kb / 1e6:.2f}", "< 1")


BENCHMARKS = {
    each.__name__: each
    for each in (
        matrices,
        kernel,
        events,
        likelihood,
        absorber,
        xspec,
        startup,
        scaling,
        memory,
        gradient,
        posterior,
        free_form,
        budget,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(BENCHMARKS)}")
    compileall.compile_dir(Path(rgsbayes.__file__).parent, quiet=1)  # as installing does
    report("", "measured", "target")
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or BENCHMARKS:
            BENCHMARKS[chosen]()
