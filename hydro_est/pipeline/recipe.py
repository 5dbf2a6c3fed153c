"""What a job is told, and the receipt by which a later run knows that its outputs are current.

A job that succeeds leaves a receipt: digests of its settings, its code, its raw files and the
receipts of the jobs before it. Dates play no part, and neither does anything in .snakemake/.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from hydro_est.config.kinds import study_class
from hydro_est.config.study import Study
from hydro_est.errors import listing
from hydro_est.pipeline.steps import STEPS
from hydro_est.store.job import sha256_of
from hydro_est.store.json_file import read_json, write_json
from hydro_est.store.layout import Layout


def checksum(file: str | Path) -> str:
    """Empty for a file that cannot be read: the step that needs it says why."""
    try:
        return sha256_of(Path(file))
    except OSError:
        return ""


@dataclass(frozen=True)
class Recipe:
    """A rule's `params`, which reach its job as JSON on standard input.

    Snakemake compares only params of plain types, so it leaves this one to the receipt, and a
    setting that the step cannot see reruns nothing.
    """

    step: str
    folder: str
    model: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    """Of the settings that the step may see, and of its code."""
    files: list[str] = field(default_factory=list)
    """The raw files that the step reads."""
    after: list[str] = field(default_factory=list)
    """The receipts of the jobs that lead to this one."""
    kept_fit: str = ""
    """As in `Job`. To a run, what an update made is never current."""

    def __str__(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(**json.loads(text))

    @property
    def paths(self) -> Layout:
        return Layout(Path(self.folder))

    @property
    def receipt(self) -> Path:
        return self.paths.receipt(self.step, self.model)

    @property
    def subject(self) -> str:
        """Names the job's study and model in a message."""
        return f"study '{self.paths.root.name}'" + (f", model '{self.model}'" if self.model else "")

    def study(self) -> Study:
        return study_class(self.settings["kind"]).model_validate(self.settings)

    @contextmanager
    def carried_out(self) -> Iterator[None]:
        """Leave a receipt on success. A file that changes meanwhile is then found to differ."""
        record = self._record(checksum)
        self.receipt.unlink(missing_ok=True)
        yield
        if self.model:
            record["output"] = checksum(self.paths.model_output(self.step, self.model))
        write_json(record, self.receipt)

    def why_stale(self, checksum_of: Callable[[str], str] = checksum) -> str:
        """Empty if the job's outputs are current, given that those of the jobs before it are."""
        if not _read_receipt(self.receipt):
            return "it has not been run"
        if changed := self.changed_files(checksum_of):
            return f"{listing(changed)} changed"
        if changed := self.changed_digests():
            return f"its {' and '.join(changed)} changed"
        if self.receipt_says("kept_fit"):
            return "an update made it, with an earlier fit"
        return "" if self.follows_on(checksum_of) else "an earlier step changed"

    def receipt_says(self, key: str) -> Any:
        return _read_receipt(self.receipt).get(key)

    def changed_files(self, checksum_of: Callable[[str], str] = checksum) -> list[str]:
        then, now = self.receipt_says("files") or {}, {f: checksum_of(f) for f in self.files}
        return sorted({file for file, _ in then.items() ^ now.items()})

    def changed_digests(self) -> list[str]:
        then = _read_receipt(self.receipt)
        return [key for key, digest in self.digests.items() if then.get(key) != digest]

    def follows_on(self, checksum_of: Callable[[str], str] = checksum) -> bool:
        """Whether the jobs before this one have the receipts that they had when it ran."""
        return self.receipt_says("after") == sorted(map(checksum_of, self.after))

    def _record(self, checksum_of: Callable[[str], str]) -> dict[str, Any]:
        files = {file: checksum_of(file) for file in self.files}
        record = {**self.digests, "files": files, "after": sorted(map(checksum_of, self.after))}
        return record | ({"kept_fit": self.kept_fit} if self.kept_fit else {})


def remove_former_models(study: Study, paths: Layout) -> None:
    """Remove what jobs wrote for models that have left the study.

    Only a file that matches its receipt goes, so a user's own copy or edit stays.
    """
    for step in (name for name, step in STEPS.items() if step.per_model):
        for receipt in (paths.receipts / step).glob("[!.]*.json"):
            if (model := receipt.stem) in study.models:
                continue
            output = paths.model_output(step, model)
            if checksum(output) == _read_receipt(receipt).get("output"):
                output.unlink(missing_ok=True)
            (paths.logs / step / f"{model}.log").unlink(missing_ok=True)
            receipt.unlink()


def _read_receipt(path: Path) -> dict[str, Any]:
    """Empty if there is none, or it is damaged."""
    with suppress(OSError, ValueError, AttributeError):
        if {"files", "after"} <= (record := read_json(path)).keys():
            return record
    return {}
