"""A fitted model."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hydro_est.store.json_file import read_json, write_json


@dataclass(frozen=True)
class Check:
    """One line of the pass/fail table that follows a fit."""

    name: str
    passed: bool
    detail: str = ""


@dataclass(frozen=True)
class Fit:
    """`parameters` go to tables/parameters.csv; `details` is any JSON that later steps need."""

    parameters: dict[str, float]
    checks: list[Check] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


def write_fit(fit: Fit, path: Path) -> None:
    write_json(asdict(fit), path)


def read_fit(path: Path) -> Fit:
    record = read_json(path)
    checks = [Check(**check) for check in record["checks"]]
    return Fit(record["parameters"], checks, record["details"])
