"""Runs that are killed, signalled or starved. RGSBAYES_KILLS=20 tries more moments."""

import multiprocessing
import os
import resource
import signal
import sys
import threading

import numpy as np
import pytest
from stand_in import StandIn, without_products  # noqa: F401

from rgsbayes import InputError, open_result
from rgsbayes.commands.common.signals import Interrupted
from rgsbayes.commands.run.job import Job
from rgsbayes.commands.run.posterior import run_posterior
from rgsbayes.results.store.checkpoint import load_checkpoint

SAMPLERS = {
    "emcee": {},
    "static": {"name": "dynesty", "live_points": 40},
    "dynamic": {"name": "dynesty", "live_points": 150, "dynamic": True},
}
FORK = multiprocessing.get_context("fork")


class Tripped(StandIn):
    """Does something at a process's n-th evaluation."""

    def __init__(self, moment, action, **sampler):
        super().__init__(**sampler)
        self.left, self.action = moment, action

    def on_evaluation(self):
        self.left -= 1
        if self.left == 0:
            self.action()


def run(problem, folder, workers=1):
    return run_posterior(problem, folder, workers, progress=False, report=False)


def exit_code(function, *arguments):
    process = FORK.Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def signal_self(number):
    return lambda: os.kill(os.getpid(), number)


def evaluations_in(checkpoint):
    problem = StandIn(**checkpoint.provenance["configuration"]["sampler"])
    return Job.from_state(checkpoint.state(), problem.run).evaluations


def assert_same(result, reference):
    np.testing.assert_equal(result.samples, reference.samples)
    for key in ("status", "parameters", "log_evidence", "evaluations"):
        assert result.summary[key] == reference.summary[key]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return run(StandIn(), tmp_path_factory.mktemp("reference"))


@pytest.mark.parametrize(
    "sampler", ["emcee", "static", pytest.param("dynamic", marks=pytest.mark.long)]
)
def test_a_killed_run_continues_to_the_same_samples(tmp_path, sampler):
    settings = SAMPLERS[sampler] | {"checkpoint_interval": 0.02}
    whole = run(StandIn(**SAMPLERS[sampler]), tmp_path / "whole")
    generator = np.random.default_rng(5)
    for index in range(int(os.environ.get("RGSBAYES_KILLS", 2))):
        folder = tmp_path / str(index)
        moment = int(generator.uniform(0.05, 0.95) * whole.summary["evaluations"])
        delay_s = generator.uniform(0, 0.03)  # so that some kills fall while files are written

        def kill_soon(delay_s=delay_s):
            threading.Timer(delay_s, signal_self(signal.SIGKILL)).start()

        assert exit_code(run, Tripped(moment, kill_soon, **settings), folder) == -signal.SIGKILL
        checkpoint, damage = load_checkpoint(folder)
        saved = evaluations_in(checkpoint) if checkpoint else 0
        counter = Tripped(0, None, **SAMPLERS[sampler])
        assert_same(run(counter, folder), whole)
        assert not damage
        if sampler == "emcee":  # dynesty also spends evaluations that it does not count
            checks = 1  # that ln L is still what the checkpoint stored
            assert -counter.left <= whole.summary["evaluations"] - saved + checks


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_checkpoints_and_stops(tmp_path, reference, number):
    with pytest.raises(Interrupted, match=number.name):
        run(Tripped(3000, signal_self(number)), tmp_path)
    assert open_result(tmp_path).status == "running"
    assert evaluations_in(load_checkpoint(tmp_path)[0]) >= 3000
    with pytest.raises(InputError, match=r"model\.half_width: 10 → 5"):
        run(StandIn(half_width=5), tmp_path)
    assert_same(run(StandIn(), tmp_path, workers=2), reference)


def test_a_live_run_gives_a_snapshot_and_keeps_other_jobs_out(tmp_path, reference):
    def second_job():
        with pytest.raises(InputError, match="another job"):
            run(StandIn(), tmp_path)

    def look():
        seen.extend([open_result(tmp_path).status, exit_code(second_job)])

    def ask_for_a_checkpoint():
        os.kill(os.getpid(), signal.SIGUSR1)
        problem.left, problem.action = 1500, look

    seen = []
    problem = Tripped(2500, ask_for_a_checkpoint)
    assert_same(run(problem, tmp_path), reference)
    assert seen == ["running", 0]


def test_a_truncated_checkpoint_falls_back_to_the_previous_one(tmp_path, reference):
    with pytest.raises(Interrupted):
        run(Tripped(4000, signal_self(signal.SIGTERM), checkpoint_interval=0), tmp_path)
    os.truncate(tmp_path / "checkpoint.bin", 5000)
    result = run(StandIn(), tmp_path)
    assert_same(result, reference)
    notes = " ".join(result.summary["notes"])
    assert "checkpoint.bin was damaged" in notes
    assert "Continued from a checkpoint" in notes


def test_a_dead_worker_ends_the_run_with_a_usable_checkpoint(tmp_path, reference):
    def die_if_a_worker():
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)

    parent = os.getpid()
    with pytest.raises(ChildProcessError, match="worker process died"):
        run(Tripped(1500, die_if_a_worker), tmp_path, workers=2)
    assert load_checkpoint(tmp_path)[0] is not None
    assert_same(run(StandIn(), tmp_path), reference)


def test_workers_end_with_a_killed_parent(tmp_path):
    def kill_the_parent():
        os.kill(multiprocessing.parent_process().pid, signal.SIGKILL)
        threading.Event().wait(60)

    closed, held = FORK.Pipe(duplex=False)  # every descendant holds one end
    assert exit_code(run, Tripped(50, kill_the_parent), tmp_path, 2) == -signal.SIGKILL
    held.close()
    assert closed.poll(30)


def test_a_failed_write_ends_the_run_with_a_usable_checkpoint(tmp_path, reference):
    def starved():
        def fill_the_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        try:
            run(Tripped(3500, fill_the_disk, checkpoint_interval=0), tmp_path)
        except OSError:
            sys.exit(7)

    assert exit_code(starved) == 7
    assert evaluations_in(load_checkpoint(tmp_path)[0]) > 2000
    assert_same(run(StandIn(), tmp_path), reference)
