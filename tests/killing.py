"""A run that dies as a job does when its time is up."""

import signal
import subprocess
import sys
import time


def kill_at_first_snapshot(folder, *arguments):
    command = [sys.executable, "-m", "rgsbayes", "run", "--output", folder, *arguments]
    with subprocess.Popen(command) as job:
        while job.poll() is None and not (folder / "snapshot.nc").exists():
            time.sleep(0.002)
        job.kill()
    assert job.returncode == -signal.SIGKILL
