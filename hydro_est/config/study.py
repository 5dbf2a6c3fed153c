"""What the four kinds of study share."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hydro_est.config.as_of import AsOf, Cutoff
from hydro_est.config.base import Name, Settings, Years
from hydro_est.config.blocks import OneOrList, SettingError, dotted, keys_of
from hydro_est.config.geography import Basins, Grid, Terrain
from hydro_est.config.observations import Observations, Sites
from hydro_est.config.screening import Screening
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
    observations: OneOrList[Observations]
    """One block, or a list of them, such as one for each network."""
    sites: OneOrList[Sites] | None = None
    """One block or a list. Needed for maps, unless the observations carry the coordinates."""
    as_of: AsOf | None = None
    """The study as it would have been on this date, or date and time: nothing later is read."""
    screening: Screening = Screening()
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
        "screening": "standardize",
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
    simulated_files: ClassVar[tuple[str, ...]] = ()
    """The raw files that `hydro_est.simulate.<kind>` writes for the bundled example."""

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        for block, source in self.observation_blocks().items():
            source.check_variables(self.wanted_variables(), keys_of(block))
        return self

    @model_validator(mode="after")
    def _check_basins_for_sites(self) -> Self:
        for block, sites in self.site_blocks().items():
            if sites.within_km is not None and not getattr(self, "basins", None):
                fix = (
                    "Add a 'basins' block to the study"
                    if "basins" in type(self).model_fields
                    else f"A {self.kind} study has none"
                )
                raise SettingError(
                    (*keys_of(block), "within_km"),
                    f"is a distance from the study's basins. {fix}; 'bbox' and 'include' choose "
                    "sites without them.",
                )
        return self

    def blocks(self, key: str) -> dict[str, Any]:
        """What a key holds, by the names used in messages: `sites`, or `sites[0]` and so on."""
        held = getattr(self, key, None)
        if isinstance(held, Screening):
            return {"screening.periods": held.periods} if held.periods else {}
        if isinstance(held, list):
            return {dotted((key, place)): block for place, block in enumerate(held)}
        return {} if held is None else {key: held}

    def observation_blocks(self) -> dict[str, Observations]:
        return self.blocks("observations")

    def site_blocks(self) -> dict[str, Sites]:
        return self.blocks("sites")

    def sources(self) -> dict[str, Source]:
        """Every block that names input files."""
        blocks = (block for key in type(self).model_fields for block in self.blocks(key).items())
        return {name: block for name, block in blocks if isinstance(block, Source)}

    def with_source(self, block: str, source: Source) -> Self:
        """The study with one of its `sources` replaced."""
        key = str(keys_of(block)[0])
        held = list((self.blocks(key) | {block: source}).values())
        return self.model_copy(update={key: source if block == key else held})

    def with_download(self, block: str, **keys: object) -> Self:
        """The study with some keys of one block's `download` replaced."""
        source = self.sources()[block]
        request = source.download and source.download.model_copy(update=keys)
        return self.with_source(block, source.model_copy(update={"download": request}))

    @property
    def cutoff(self) -> Cutoff | None:
        of_rain = "precipitation" in (self.wanted_variables() or ())
        return Cutoff.parse(self.as_of, of_rain) if self.as_of else None

    @property
    def observation_paths(self) -> str:
        """Names the readings in a message."""
        return ", ".join(source.path for source in self.observation_blocks().values())

    def first_users(self, key: str) -> list[str]:
        """The first steps that may see a key in this study."""
        return self.first_used_by.get(key, "read").split()

    def wanted_variables(self) -> dict[str, bool] | None:
        """The variables to read, each with whether it is required; None for all there are."""
        raise NotImplementedError

    def optional_steps(self) -> list[str]:
        """Those of pipeline/steps.py that this study has."""
        return []

    def reading_sources(self) -> list[Source]:
        return [*self.observation_blocks().values(), *self.site_blocks().values()]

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

    @property
    def chooses_by_basins(self) -> bool:
        return any(sites.within_km is not None for sites in self.site_blocks().values())

    def first_users(self, key: str) -> list[str]:
        return ["read"] if key == "basins" and self.chooses_by_basins else super().first_users(key)

    def optional_steps(self) -> list[str]:
        return ["domain"]

    def reading_sources(self) -> list[Source]:
        outlines = [self.basins] if self.chooses_by_basins and self.basins else []
        return [*super().reading_sources(), *outlines]

    def map_sources(self) -> list[Source]:
        return [source for source in (self.basins, self.terrain) if source]
