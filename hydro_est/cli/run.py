"""`hydro-est run`: the packaged workflow, without Snakemake's chatter."""

import argparse
import hashlib
import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from hydro_est.cli.packaged import PROJECT
from hydro_est.cli.progress import Progress
from hydro_est.config.document import read_document
from hydro_est.errors import InputError
from hydro_est.pipeline.failures import Failures
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.recovery import cannot_write
from hydro_est.store.atomic import write_text

_COPIES = Path(".snakemake/study_files")


def run(files: Sequence[Path], flags: Sequence[str]) -> int:
    known, rest = _flags_that_matter_here().parse_known_args(flags)
    if known.directory:
        files = [file.absolute() for file in files]
        known.directory.mkdir(parents=True, exist_ok=True)
    with chdir(known.directory or "."):
        # Checked here first, so that a message names the user's file and not its copy.
        batch = load_batch([*files, *known.configfile], _overrides(known.config))
        if not (known.keep_going and batch.studies):
            batch.require_all()
        progress = Progress(sys.stderr, verbatim=known.verbose, silent=known.quiet is not None)
        plan = Plan(batch)
        failures = Failures(plan)
        status = _follow(_command([*files, *known.configfile], known, rest), progress)
        _explain(plan, failures, progress, status)
        _name_reports(plan, failures, progress)
        return 1 if status or batch.refused else 0


def _flags_that_matter_here() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hydro-est run", add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", type=Path)
    parser.add_argument("--configfile", "--configfiles", nargs="+", type=Path, default=[])
    parser.add_argument("--config", "-C", nargs="+", default=[])
    parser.add_argument("--keep-going", "-k", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    parser.add_argument("--quiet", "-q", nargs="*")
    parser.add_argument("--profile")
    return parser


def _overrides(settings: list[str]) -> dict[str, Any]:
    if not settings:
        return {}
    from snakemake.cli import parse_config

    try:
        return parse_config(settings)
    except ValueError:
        raise InputError("write --config as KEY=VALUE, such as results_dir=out.") from None


def _command(files: Sequence[Path], known: argparse.Namespace, rest: list[str]) -> list[str]:
    command = [sys.executable, "-m", "snakemake", "--configfile", *map(_plain_copy, files)]
    command += ["--config", *known.config] if known.config else []
    command += ["--keep-going"] if known.keep_going else []
    if known.profile:
        packaged = PROJECT / "workflow" / "profiles" / known.profile
        use_packaged = packaged.is_dir() and not Path(known.profile).exists()
        command += ["--profile", str(packaged) if use_packaged else known.profile]
    else:
        command += ["--cores", "all"]  # a later --cores wins
    return [*command, "--snakefile", str(PROJECT / "Snakefile"), *rest]


def _plain_copy(file: Path) -> str:
    """The file's settings as JSON, as Snakemake's own reader takes neither UTF-16 nor cp1252."""
    text = json.dumps(read_document(file).content, ensure_ascii=False, indent=1, default=str)
    copy = _COPIES / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    if not copy.exists():
        write_text(text, copy)
    return str(copy)


def _follow(command: list[str], progress: Progress) -> int:
    """Run Snakemake. What flags such as --dry-run and --dag print goes straight to stdout."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as child:
        stopped_by = []

        def pass_on(number: int, _frame: object) -> None:
            # Snakemake needs time to stop its jobs and release its lock, so wait for it.
            stopped_by.append(number)
            child.send_signal(number)

        before = {n: signal.signal(n, pass_on) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            for line in child.stderr or ():
                progress.read(line.rstrip("\n"))
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
    if stopped_by:
        raise KeyboardInterrupt
    return child.returncode


def _explain(plan: Plan, failures: Failures, progress: Progress, status: int) -> None:
    problems = [f"Error: {reason}" for reason in plan.batch.refused.values()]
    if status and progress.job_failed:
        problems += failures.messages()
    if status and progress.write_protected:
        problems.append(f"Error: {cannot_write(plan.batch.results_dir)}")
    if status and not problems:
        problems = [progress.last_words()]
    if not (status or progress.ran):
        problems.append(progress.last_words())  # the answer to --unlock, --version and the like
    for problem in filter(None, problems):
        print(problem, file=sys.stderr)


def _name_reports(plan: Plan, failures: Failures, progress: Progress) -> None:
    """Only those that are current: --touch runs nothing, and a file may change during a run."""
    all_current = progress.all_done
    for name in plan.batch.studies:
        report = plan.paths(name).report
        if not ((progress.all_done or name in progress.reported) and report.exists()):
            continue
        if reason := plan.why_stale(name):
            all_current = False
            print(f"Study '{name}' is out of date: {reason}. Run it again.", file=sys.stderr)
        else:
            print(f"Report: {report.absolute()}")
    if plan.is_batch and (all_current or progress.job_failed) and plan.summary.report.exists():
        unfinished = failures.unfinished() if progress.job_failed else {}
        if not plan.summary_recipe(unfinished).why_stale():
            print(f"Summary: {plan.summary.report.absolute()}")
