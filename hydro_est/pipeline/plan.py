"""The studies of one run, as the rules see them."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from hydro_est import __version__
from hydro_est.config.downloads import ABOUT_UPDATES, Period
from hydro_est.config.source import Source
from hydro_est.config.study import NetworkStudy, Study
from hydro_est.pipeline.execute import SUMMARY_MODULE
from hydro_est.pipeline.fingerprint import code_digest
from hydro_est.pipeline.load import SIMULATED_DATA, Batch
from hydro_est.pipeline.recipe import Recipe
from hydro_est.pipeline.resources import Size
from hydro_est.pipeline.steps import jobs_before, module_of, sources_of, steps_of, visible_part
from hydro_est.store.layout import Layout, SummaryLayout

COMMON_TABLES = (
    "faults.csv",
    "scores_with_faults.csv",
    "parameters.csv",
    "scores.csv",
    "held_out.parquet",
    "about.json",
)
_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    **{s: (".tfw", ".wld", f"{s}w", f"{s}.aux.xml", f"{s}.msk") for s in (".tif", ".tiff")},
}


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

    def evidence(self, name: str) -> list[Path]:
        """What a model is fitted to."""
        return [*self.data(name), *self.extra(name, "radar")]

    def mapping(self, name: str) -> list[Path]:
        """What a fitted model is run over."""
        return [*self.evidence(name), *self.extra(name, "domain"), *self.extra(name, "surveys")]

    def is_network(self, name: str) -> bool:
        return isinstance(self.study(name), NetworkStudy)

    def model_results(self, name: str) -> list[Path]:
        """Everything that the tables and the report are made from."""
        paths = self.paths(name)
        per_model = [paths.fit, paths.estimate, paths.held_out]
        per_model += [paths.compared] if "compare" in steps_of(self.study(name)) else []
        results = [path(model) for model in self.study(name).models for path in per_model]
        results += self.extra(name, "baselines") + self.extra(name, "current")
        results += [paths.cleaned] if "clean" in steps_of(self.study(name)) else []
        return [*self.mapping(name), paths.faults, *results]

    def extra(self, name: str, step: str) -> list[Path]:
        """The output of an optional step, if the study has it."""
        return [getattr(self.paths(name), step)] if step in steps_of(self.study(name)) else []

    def outputs(self, name: str) -> list[Path]:
        """What a finished study has, but for the tables of its own kind."""
        paths = self.paths(name)
        folders = [*self.extra(name, "maps"), *self.extra(name, "forcing")]
        last = [*self.tables(name), *folders, paths.answer, paths.report]
        return [paths.readings, paths.checksums, *self.model_results(name), *last]

    def reports(self) -> list[Path]:
        return [self.paths(name).report for name in self.batch.studies]

    def targets(self) -> list[Path]:
        steps = product(self.batch.studies, ("maps", "forcing"))
        folders = [path for name, step in steps for path in self.extra(name, step)]
        return [*self.reports(), *folders, *([self.summary.complete] if self.is_batch else [])]

    @property
    def is_batch(self) -> bool:
        """Whether there are studies to compare. The bundled examples have nothing in common."""
        return len(self.batch.studies) + len(self.batch.refused) > 1 and not self.batch.bundled

    @property
    def summary(self) -> SummaryLayout:
        return SummaryLayout(self.batch.results_dir / "_summary")

    def size(self, name: str) -> Size:
        study = self.study(name)
        return Size.of(self.files(study.sources().values()), self.files(sources_of(study, "radar")))

    def tables(self, name: str) -> list[Path]:
        return [self.paths(name).tables / table for table in COMMON_TABLES]

    def modules(self) -> list[str]:
        """The modules that this run's steps are in."""
        studies = self.batch.studies.values()
        return sorted({module_of(step, study) for study in studies for step in steps_of(study)})

    def recipe(self, step: str, name: str, model: str = "") -> Recipe:
        study, paths = self.study(name), self.paths(name)
        visible = visible_part(_unversioned(study), step, model).model_dump_json(warnings=False)
        files = self.files(sources_of(study, step))
        return Recipe(
            step,
            str(paths.root),
            model,
            settings=_settings(study),
            digests=_digests(visible, module_of(step, study)),
            files=list(dict.fromkeys([*files, *_sidecars(files)])),
            after=[str(paths.receipt(*job)) for job in jobs_before(study, step, model)],
        )

    def download_recipe(self, name: str) -> Recipe:
        return Recipe("download", str(self.paths(name).root), settings=_settings(self.study(name)))

    def simulation_recipe(self, kind: str) -> Recipe:
        digests = _digests("", f"hydro_est.simulate.{kind}")
        return Recipe("simulate", f"{SIMULATED_DATA}/{kind}", digests=digests)

    def summary_recipe(self, unfinished: dict[str, str] | None = None) -> Recipe:
        """`unfinished` has what stopped any of the studies that started."""
        kinds = {name: study.kind for name, study in self.batch.studies.items()}
        settings = {"kinds": kinds, "problems": (unfinished or {}) | self.batch.refused}
        return Recipe(
            "summary",
            str(self.summary.root),
            settings=settings,
            digests=_digests(json.dumps(settings), SUMMARY_MODULE),
            after=[str(self.paths(name).receipt("report")) for name in kinds],
        )

    def why_stale(self, name: str) -> str:
        """Empty if the study's report is current."""
        jobs = [*jobs_before(self.study(name), "report"), ("report", "")]
        reasons = ((step, self.recipe(step, name, model).why_stale()) for step, model in jobs)
        return next((f"the {step} step is due, as {why}" for step, why in reasons if why), "")


def _settings(study: Study) -> dict[str, object]:
    return study.model_dump(mode="json", exclude_unset=True)


def _unversioned(study: Study) -> Study:
    """A download's version shows in its files, and so is no change of settings."""
    defaults = {key: Period.model_fields[key].default for key in ABOUT_UPDATES}
    for block, source in study.observation_blocks().items():
        if isinstance(source.download, Period):
            study = study.with_download(block, **defaults)
    return study


def _digests(settings: str, module: str) -> dict[str, str]:
    return {
        "settings": hashlib.sha256(settings.encode()).hexdigest()[:16],
        "code": f"{__version__} {code_digest(module)}",
    }


def _sidecars(files: list[str]) -> list[str]:
    """GDAL takes positions, attributes and no-data values from files beside a map, unasked."""
    beside = (
        file.with_suffix(spelling)
        for file in map(Path, files)
        for suffix in _SIDECARS.get(file.suffix.lower(), ())
        for spelling in (suffix, suffix.upper(), suffix.replace(file.suffix.lower(), file.suffix))
    )
    return [str(file) for file in beside if file.is_file()]
