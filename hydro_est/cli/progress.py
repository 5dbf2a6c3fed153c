"""Snakemake's log as one line for each finished job."""

import re
from collections import deque
from typing import TextIO

_ROUTINE = re.compile(
    r"Using (workflow specific )?profile|Assuming unrestricted|host:|Building DAG|Using shell"
    r"|Provided |Rules claiming|Complete log|Config file|WorkflowError:$|\[.*\]$|$"
)
_COMPLAINT = re.compile(r"\w*(Error|Exception)( in file .*)?:|__main__.py: error:")
_LOCKED = (
    "Error: another run is using this folder, or one was killed on another host. If none is "
    "running, repeat the command once with --unlock, then again without."
)


class Progress:
    def __init__(self, stream: TextIO, verbatim: bool = False, silent: bool = False) -> None:
        self.ran = False
        """Whether Snakemake set about the targets, as against listing or unlocking."""
        self.all_done = False
        self.job_failed = False
        self.write_protected = False
        self.reported: set[str] = set()
        """The studies whose reports this run wrote."""
        self._stream, self._verbatim, self._silent = stream, verbatim, silent
        self._rule, self._job, self._finished = "", "", ""
        self._jobs: dict[str, tuple[str, dict[str, str]]] = {}
        self._tail: deque[str] = deque(maxlen=20)

    def read(self, line: str) -> None:
        if _COMPLAINT.match(line):
            self._tail.clear()
        if self._verbatim:
            print(line, file=self._stream)
        elif not _ROUTINE.match(line):
            self._tail.append(line.replace("__main__.py: error:", "Error: Snakemake:"))
        self._note_job(line)
        if match := re.match(r"Finished jobid: (\d+)", line):
            self._finished = match[1]
        elif match := re.match(r"(\d+) of (\d+) steps", line):
            self._finish(int(match[1]), int(match[2]))
        elif line.startswith("Nothing to be done"):
            self.ran = self.all_done = True
            self._show("Everything is up to date.")
        elif line.startswith(("Error in rule", "Error in group")):
            self.job_failed = True
        elif line.startswith("ProtectedOutputException"):
            self.write_protected = True

    def last_words(self) -> str:
        """What Snakemake said last, for when no job has left a message."""
        if any("Directory cannot be locked" in line for line in self._tail):
            return _LOCKED
        return "\n".join(self._tail)

    def _note_job(self, line: str) -> None:
        if match := re.match(r"\s*(?:local)?rule (\w+):", line):
            self._rule = match[1]
        elif match := re.match(r"\s+jobid: (\d+)", line):
            self._job = match[1]
            self._jobs.setdefault(self._job, (self._rule, {}))
        elif re.match(r"\s+wildcards: ", line) and self._job:
            self._jobs[self._job][1].update(re.findall(r"(\w+)=([^,]+)", line))

    def _finish(self, done: int, total: int) -> None:
        self.ran = True
        rule, wildcards = self._jobs.get(self._finished, ("", {}))
        if rule == "report":
            self.reported.add(wildcards.get("study", ""))
        if rule == "all":
            self.all_done = True
        else:
            step = re.sub(r"_\d+$", "", rule).replace("_", " ")
            step = step.split()[0] if wildcards else step  # the study's name implies its kind
            study = f"{wildcards['study']}: " if "study" in wildcards else ""
            count = f"[{done:>{len(str(total))}}/{max(total - 1, done)}]"
            self._show(f"{count} {study}{step} {wildcards.get('model', '')}".rstrip())

    def _show(self, text: str) -> None:
        if not (self._verbatim or self._silent):
            print(text, file=self._stream, flush=True)
