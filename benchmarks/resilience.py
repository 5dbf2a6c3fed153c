"""Kill a run at random moments, and fill its disk, then check that it ends as a clean run does.

    ./run python -m benchmarks.resilience

The full disk is a small tmpfs, so that part needs root.
"""

import os
import random
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path

from tests.places import PROJECT
from tests.workflow.running import command, snakemake, tables

KILLS = 20
STUDY = "results/simulated_snow"
ARGUMENTS = ("--cores", "all", "--configfile", PROJECT / "config/examples/snow.yaml")


def finish(folder: Path) -> dict[str, str]:
    run = snakemake(folder, *ARGUMENTS)
    if run.returncode:
        raise SystemExit(run.stdout)
    return tables(folder / STUDY)


def run_until_killed(folder: Path, moments: random.Random) -> int:
    """Kill the run a random time after a random job starts. Returns its exit status."""
    with subprocess.Popen(
        command(*ARGUMENTS), cwd=folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        starts = (line for line in run.stderr if line.startswith("localrule"))
        if next(islice(starts, moments.randrange(1, 7), None), None):
            time.sleep(moments.uniform(0, 2))
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    return run.returncode


def killed_again_and_again(folder: Path, clean: dict[str, str]) -> str:
    """Each run picks up from the last. One that reaches the end is checked, and all starts anew."""
    moments, kills, finishes = random.Random(0), 0, 1
    while kills < KILLS:
        if (status := run_until_killed(folder, moments)) == -signal.SIGKILL:
            kills += 1
        else:
            _require(status == 0 and tables(folder / STUDY) == clean)
            finishes += 1
            shutil.rmtree(folder / "results")
    _require(finish(folder) == clean)
    return f"{kills} kills over {finishes} whole studies: the same tables as a clean run"


def out_of_space(folder: Path, clean: dict[str, str]) -> str:
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder], check=True)
    try:
        run = snakemake(folder, *ARGUMENTS)
        _require(run.returncode != 0)
        said = [line for line in run.stdout.splitlines() if line.startswith("Error: ")]
        subprocess.run(["mount", "-o", "remount,size=200m", folder], check=True)
        _require(finish(folder) == clean)
    finally:
        subprocess.run(["umount", folder], check=True)
    return f"full disk: the run said {said}; with space, the same tables as a clean run"


def _require(condition: bool) -> None:
    if not condition:
        raise SystemExit("a disturbed run did not end as the clean one did")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3)]
        expected = finish(folders[0])
        print(killed_again_and_again(folders[1], expected), flush=True)
        print(out_of_space(folders[2], expected) if os.geteuid() == 0 else "full disk: needs root")
