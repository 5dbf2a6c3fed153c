"""The studies of one run, as the rules see them."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydro_est import __version__
from hydro_est.config.source import Source
from hydro_est.config.study import NetworkStudy, Study
from hydro_est.pipeline.execute import DISK_FULL, FAILURE, save_settings
from hydro_est.pipeline.fingerprint import code_digest
from hydro_est.pipeline.load import Batch
from hydro_est.pipeline.recovery import disk_is_full
from hydro_est.pipeline.resources import Size
from hydro_est.pipeline.steps import module_of, steps_of, visible_part
from hydro_est.store.json_file import write_json
from hydro_est.store.layout import Layout, SummaryLayout

COMMON_TABLES = (
    "faults.csv",
    "scores_with_faults.csv",
    "parameters.csv",
    "scores.csv",
    "held_out.parquet",
    "about.json",
)


@dataclass(frozen=True)
class Plan:
    batch: Batch

    def study(self, name: str) -> Study:
        return self.batch.studies[name]

    def paths(self, name: str) -> Layout:
        return Layout(self.batch.results_dir / name)

    def kinds(self) -> dict[str, type[Study]]:
        return {study.kind: type(study) for study in self.batch.studies.values()}

    def names_pattern(self, kind: str | None = None) -> str:
        """A wildcard constraint that matches the studies of one kind, or all."""
        names = (name for name, study in self.batch.studies.items() if kind in (None, study.kind))
        return "|".join(map(re.escape, names)) or "(?!)"

    def files(self, sources: Iterable[Source]) -> list[str]:
        return [file for source in sources for file in source.files()]

    def data(self, name: str) -> list[Path]:
        """What `standardize` writes."""
        paths = self.paths(name)
        return [paths.series, paths.cube] if self.is_network(name) else [paths.series]

    def mapping(self, name: str) -> list[Path]:
        """What a fitted model is run over."""
        return [*self.data(name), *self.extra(name, "domain"), *self.extra(name, "surveys")]

    def files_of(self, name: str, key: str) -> list[str]:
        return self.files(self.study(name).blocks(key).values())

    def is_network(self, name: str) -> bool:
        return isinstance(self.study(name), NetworkStudy)

    def model_results(self, name: str) -> list[Path]:
        """Everything that the tables and the report are made from."""
        paths = self.paths(name)
        per_model = [paths.fit, paths.estimate, paths.held_out]
        per_model += [paths.compared] if "compare" in steps_of(self.study(name)) else []
        results = [path(model) for model in self.study(name).models for path in per_model]
        return [*self.mapping(name), paths.faults, *results, *self.extra(name, "baselines")]

    def extra(self, name: str, step: str) -> list[Path]:
        """The output of an optional step, if the study has it."""
        return [getattr(self.paths(name), step)] if step in steps_of(self.study(name)) else []

    def reports(self) -> list[Path]:
        return [self.paths(name).report for name in self.batch.studies]

    def targets(self) -> list[Path]:
        maps = [path for name in self.batch.studies for path in self.extra(name, "maps")]
        return [*self.reports(), *maps, *([self.summary.complete] if self.is_batch else [])]

    @property
    def is_batch(self) -> bool:
        """Whether there are studies to compare. The bundled examples have nothing in common."""
        return len(self.batch.studies) + len(self.batch.refused) > 1 and not self.batch.bundled

    @property
    def summary(self) -> SummaryLayout:
        return SummaryLayout(self.batch.results_dir / "_summary")

    def size(self, name: str) -> Size:
        return Size.of(self.files(self.study(name).sources().values()))

    def tables(self, name: str) -> list[Path]:
        return [self.paths(name).tables / table for table in COMMON_TABLES]

    def modules(self) -> list[str]:
        """The modules that this run's steps are in."""
        studies = self.batch.studies.values()
        return sorted({module_of(step, study) for study in studies for step in steps_of(study)})

    def recipe(self, step: str) -> Callable[[Any], dict[str, str]]:
        """A `params` function. Its value changes when the step's settings or code do."""

        def digests(wildcards: Any) -> dict[str, str]:
            study = self.study(wildcards.study)
            part = visible_part(study, step, wildcards.get("model", ""))
            settings = hashlib.sha256(part.model_dump_json(warnings=False).encode())
            code = code_digest(module_of(step, study))
            return {"settings": settings.hexdigest()[:16], "code": code, "version": __version__}

        return digests

    def start(self) -> None:
        """Leave each study's settings where its jobs find them, and forget old failures."""
        for name, study in self.batch.studies.items():
            save_settings(study, self.paths(name))
        for log in self._failed_logs(self._folders()):
            log.unlink()
        if self.is_batch:
            self.list_members({})

    def list_members(self, problems: dict[str, str]) -> None:
        """Tell the summary which studies there are, and what stopped any of them."""
        members = dict.fromkeys(self.batch.studies, "") | self.batch.refused | problems
        write_json({"studies": members}, self.summary.members)

    def unfinished(self) -> dict[str, str]:
        """What stopped each study whose report is missing, or older than a job behind it."""
        problems = {}
        for name in self.batch.studies:
            paths = self.paths(name)
            leading = (
                log for log in paths.logs.rglob("*.log") if log.stem not in ("report", "maps")
            )
            if failed := self._failed_logs([paths.logs]):
                problems[name] = _message(failed[0])
            elif max(map(_changed_at, leading), default=0.0) >= _changed_at(paths.report):
                problems[name] = f"Study '{name}' did not finish, and its job left no message."
        return problems

    def failures(self) -> list[str]:
        """What stopped the run, with a cause that several jobs share told once."""
        if disk_is_full(self.batch.results_dir):
            return [f"{FAILURE}{DISK_FULL}"]
        messages = reversed([_message(log) for log in self._failed_logs(self._folders())])
        by_cause = {
            re.sub(r", model '[^']*'", "", message, count=1): message for message in messages
        }
        return list(reversed(by_cause.values()))

    def _folders(self) -> list[Path]:
        return [*(self.paths(name).logs for name in self.batch.studies), self.summary.root]

    def _failed_logs(self, folders: list[Path]) -> list[Path]:
        return sorted(log for folder in folders for log in folder.rglob("*.log") if _message(log))


def _changed_at(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0.0


def _message(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace")
    match = re.search(f"^{FAILURE}.*", text, re.MULTILINE | re.DOTALL)
    return match[0].strip() if match else ""
