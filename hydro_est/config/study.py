"""What the four kinds of study share."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hydro_est.config.base import Name, Settings, Years
from hydro_est.config.geography import Basins, Grid, Terrain
from hydro_est.config.observations import Observations, Sites
from hydro_est.config.source import Source

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}


class StudyFile(Settings):
    """The top level of a study file."""

    studies: dict[str, Any] = Field(min_length=1)
    """The studies to run, by names of your choice."""
    results_dir: str = Field(default="results", min_length=1, pattern=r"^[^{}]*$")
    """Each study's outputs go in a folder of its name under this one."""


class Study(Settings):
    """One study. Each kind adds its own keys and narrows `kind` and `models`."""

    kind: str
    observations: Observations
    sites: Sites | None = None
    """Needed for maps, unless the observations' format carries the coordinates."""
    years: Years = Years()
    """By default the later part of the record is for testing; see the page of each kind."""
    models: Mapping[Name, Any]
    """The models to fit and compare, by names of your choice."""
    output_units: Literal["mm", "cm", "m", "in"] = "mm"
    """Units of depths in tables and reports. NetCDF files are always in mm."""
    title: str | None = None
    """The report's heading. By default, the study's name."""
    simulated: bool = False
    """The data are simulated; every output then says so."""

    first_used_by: ClassVar[dict[str, str]] = {
        "years": "standardize",
        "models": "fit",
        "output_units": "tables",
        "title": "report",
    }
    """The first steps that may see each key; `read` for the keys not listed.

    A step reruns when a key that it may see changes, and the other keys are kept from it.
    """
    tables: ClassVar[tuple[str, ...]] = ()
    """This kind's own files under tables/. A name that ends in '/' is a folder."""
    extra_steps: ClassVar[tuple[str, ...]] = ()
    """Which of the optional steps, `baselines` and `maps`, this kind has."""
    simulated_files: ClassVar[tuple[str, ...]] = ()
    """The raw files that `hydro_est.simulate.<kind>` writes for the bundled example."""

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        self.observations.check_variables(self.wanted_variables())
        return self

    def wanted_variables(self) -> dict[str, bool] | None:
        """The variables to read, each with whether it is required; None for all there are."""
        raise NotImplementedError

    def reading_sources(self) -> list[Source]:
        return [source for source in (self.observations, self.sites) if source]

    def map_sources(self) -> list[Source]:
        return []


class NetworkStudy(Study):
    """A study of many sites in space: it has a weekly cube, maps and basins."""

    basins: Basins | None = None
    terrain: Terrain | None = None
    grid: Grid = Grid()

    first_used_by: ClassVar[dict[str, str]] = Study.first_used_by | dict.fromkeys(
        ("basins", "terrain", "grid"), "domain"
    )

    def map_sources(self) -> list[Source]:
        return [source for source in (self.basins, self.terrain) if source]
