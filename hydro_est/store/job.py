"""What one step of one study is given."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from hydro_est.config.source import Source
from hydro_est.config.study import Study
from hydro_est.store.json_file import read_json
from hydro_est.store.layout import Layout

StudyT = TypeVar("StudyT", bound=Study, covariant=True)


@dataclass(frozen=True)
class Job(Generic[StudyT]):
    name: str
    study: StudyT
    """Holds only the keys that this step may see (`Study.first_used_by`)."""
    paths: Layout
    model_name: str = ""
    """Set for `fit`, `estimate` and `validate`."""
    kept_fit: str = ""
    """Set in an update: the last reading of the run whose fits and scores it keeps."""

    @property
    def model(self) -> Any:
        return self.study.models[self.model_name]

    def provenance(self) -> dict[str, str]:
        """The attributes that say how a file was made."""
        label = " (simulated data)" if self.study.simulated else ""
        return {
            "title": f"{self.name}{label}",
            "study_settings": self.study.model_dump_json(warnings=False),
            "input_checksums": json.dumps(self.checksums()),
        }

    def checksums(self) -> dict[str, str]:
        """SHA-256 of each input file that this step depends on."""
        later = [s for s in self.study.sources().values() if s not in self.study.reading_sources()]
        return read_json(self.paths.checksums)["sha256"] | checksums_of(later)


def checksums_of(sources: Iterable[Source]) -> dict[str, str]:
    return {file: sha256_of(Path(file)) for source in sources for file in source.files()}


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
