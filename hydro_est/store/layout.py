"""Where a study's files are."""

from dataclasses import dataclass
from pathlib import Path

RECEIPTS = "work/receipts"


@dataclass(frozen=True)
class Layout:
    """The folder of one study. Files under work/ only pass between steps."""

    root: Path

    @property
    def receipts(self) -> Path:
        return self.root / RECEIPTS

    @property
    def checksums(self) -> Path:
        return self.root / "work" / "checksums.json"

    @property
    def readings(self) -> Path:
        return self.root / "work" / "readings.parquet"

    @property
    def faults(self) -> Path:
        return self.root / "work" / "faults.parquet"

    @property
    def domain(self) -> Path:
        return self.root / "work" / "domain.nc"

    @property
    def surveys(self) -> Path:
        return self.root / "work" / "surveys.parquet"

    @property
    def radar(self) -> Path:
        return self.root / "work" / "radar.nc"

    @property
    def baselines(self) -> Path:
        return self.root / "work" / "baselines.parquet"

    @property
    def answer(self) -> Path:
        return self.root / "work" / "answer.json"

    @property
    def earlier_winters(self) -> Path:
        return self.root / "work" / "earlier_winters.nc"

    @property
    def current(self) -> Path:
        return self.root / "current.nc"

    @property
    def cleaned(self) -> Path:
        return self.root / "cleaned.nc"

    @property
    def series(self) -> Path:
        return self.root / "series.nc"

    @property
    def cube(self) -> Path:
        return self.root / "cube.nc"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def maps(self) -> Path:
        return self.root / "maps"

    @property
    def ensemble(self) -> Path:
        return self.tables / "ensemble.json"

    @property
    def forcing(self) -> Path:
        return self.root / "forcing"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    def fit(self, model: str) -> Path:
        return self.root / "fits" / f"{model}.json"

    def estimate(self, model: str) -> Path:
        return self.root / "estimates" / f"{model}.nc"

    def held_out(self, model: str) -> Path:
        return self.root / "work" / "held_out" / f"{model}.parquet"

    def compared(self, model: str) -> Path:
        return self.root / "work" / "compared" / f"{model}.parquet"

    def model_output(self, step: str, model: str) -> Path:
        """The file that one of a model's steps writes."""
        by_step = {
            "fit": self.fit,
            "estimate": self.estimate,
            "validate": self.held_out,
            "compare": self.compared,
        }
        return by_step[step](model)

    def receipt(self, step: str, model: str = "") -> Path:
        """Says what a job's outputs were made from."""
        return self.receipts / (f"{step}/{model}.json" if model else f"{step}.json")


@dataclass(frozen=True)
class SummaryLayout:
    """The folder that compares the studies of a run. It stands beside theirs."""

    root: Path

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def complete(self) -> Path:
        """Written last, and only when no study is missing."""
        return self.root / "about.json"
