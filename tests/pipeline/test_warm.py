import os
import socket
import subprocess
import sys
import time

import pytest

from hydro_est.pipeline import warm
from hydro_est.pipeline.recipe import Recipe
from tests.places import PROJECT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")


def job(step, folder, address):
    """The job's exit status, what it logged, and whether its own process did the work."""
    script = PROJECT / "workflow/scripts/run_step.py"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, "--threads", "1"],
        input=str(Recipe(step, str(folder))),
        env=os.environ | {warm._ADDRESS: str(address)},
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stderr, "hydro_est.pipeline.execute" in done.stderr


def listens(address):
    with socket.socket(socket.AF_UNIX) as line:
        return line.connect_ex(str(address)) == 0


def test_a_fork_does_the_job_and_reports_as_the_job_itself_would(tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("a"), tmp_path_factory.mktemp("b") / "socket"
    command = [sys.executable, "-m", warm.__name__, address]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as server:
        while server.poll() is None and not listens(address):
            time.sleep(0.1)
        status, _, cold = job("simulate", folder / "water_quality", address)
        assert (status, cold) == (0, False)
        assert any(folder.glob("water_quality/*.csv"))
        status, log, cold = job("read", folder / "no_settings", address)
        assert (status, cold) == (1, False)
        assert "Error: study 'no_settings'" in log
    assert not address.parent.exists()
    status, _, cold = job("simulate", folder / "water_quality", address)
    assert (status, cold) == (0, True)
