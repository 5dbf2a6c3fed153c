"""What stopped a run, from the logs of its jobs."""

import re
from pathlib import Path

from hydro_est.pipeline.execute import DISK_FULL, FAILURE
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.recovery import disk_is_full


class Failures:
    """Make this before the run starts, so that it can tell the logs of earlier runs apart."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._folders = [*(plan.paths(name).logs for name in plan.batch.studies), plan.summary.root]
        self._earlier = _dated_logs(self._folders)

    def messages(self) -> list[str]:
        """With a cause that several jobs share told once."""
        if disk_is_full(self._plan.batch.results_dir):
            return [f"{FAILURE}{DISK_FULL}"]
        by_cause: dict[str, str] = {}
        for message in self._messages_in(self._folders):
            by_cause.setdefault(re.sub(r", model '[^']*'", "", message, count=1), message)
        return list(by_cause.values())

    def unfinished(self) -> dict[str, str]:
        """What stopped each study that failed, or whose report is not current."""
        problems = {}
        for name in self._plan.batch.studies:
            if messages := self._messages_in([self._plan.paths(name).logs]):
                problems[name] = messages[0]
            elif self._plan.why_stale(name):
                problems[name] = f"Study '{name}' did not finish, and its job left no message."
        return problems

    def _messages_in(self, folders: list[Path]) -> list[str]:
        logs = sorted(log for log, _ in _dated_logs(folders) - self._earlier)
        return list(filter(None, map(_message, logs)))


def _dated_logs(folders: list[Path]) -> set[tuple[Path, int]]:
    return {(log, log.stat().st_mtime_ns) for folder in folders for log in folder.rglob("*.log")}


def _message(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace")
    match = re.search(f"^{FAILURE}.*", text, re.MULTILINE | re.DOTALL)
    return match[0].strip() if match else ""
