"""The keys of a study of rain at a station."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydro_est.config.base import Duration, Name, NonNegative, Settings, seconds
from hydro_est.config.study import Study

WEATHER = ("temperature", "dew_point", "pressure")
COEFFICIENTS = ("f", "h", "phi")
BASELINES = ("climatology", "persistence")
EVEN_SPLIT = "even_split"


def whole_hours(duration: str) -> int:
    hours = seconds(duration) / 3600
    if hours % 1:
        raise ValueError(
            f"'{duration}' is not a whole number of hours. Shorter readings are summed to hours, "
            "so write 1h or longer."
        )
    return int(hours)


class Storms(Settings):
    """Which rain counts as a storm. The filters are calibrated and scored on storms only."""

    dry_gap: Duration = "6h"
    """This long without rain ends a storm."""
    least_total_mm: NonNegative = 2.5
    """A storm brings at least this much."""


class FilterParameters(Settings):
    """In mm and hours. Those given hold for every interval; the others are found for each."""

    f: NonNegative | None = None
    """The inflow to the cloud, mm/h. A constant f, h or phi replaces the hourly series."""
    h: float | None = Field(default=None, le=0)
    """Minus the rate at which the cloud empties, 1/h."""
    phi: NonNegative | None = None
    """The rate at which the cloud's water reaches the ground, 1/h."""
    q: NonNegative | None = None
    """The spectral density of the state's noise, mm²/h."""
    r0: NonNegative | None = None
    """A total z has an error of standard deviation r0 + cr z, in mm."""
    cr: NonNegative | None = None
    """The part of that error that grows with the total."""


class FilterModel(Settings):
    """A Kalman filter of the water in the cloud over the station."""

    method: Literal["aggregate", "instantaneous", "auto"]
    """Georgakakos' exact filter for totals; the ordinary one, which reads them as rates; or the
    exact one with its forecasts corrected by a regression on the weather."""
    parameters: FilterParameters = FilterParameters()


class BaselineModel(Settings):
    """A forecast to beat. Both are scored whether they are listed or not."""

    method: Literal["climatology", "persistence"]
    """The mean total of the calibration storms, or the latest total again."""


StationRainModel = Annotated[FilterModel | BaselineModel, Field(discriminator="method")]


class StationRainStudy(Study):
    """Rain at a station that is observed as totals over intervals."""

    kind: Literal["station_rain"]
    intervals: list[Duration] = Field(["1h", "3h", "6h"], min_length=1)
    """The lengths of the totals to forecast, in whole hours. Each is a task of that name."""
    gaps: Literal["missing", "accumulated"] = "missing"
    """Whether the rain of skipped readings is unknown, or is in the next reading."""
    storms: Storms = Storms()
    models: dict[Name, StationRainModel] = Field(
        {
            "auto": FilterModel(method="auto"),
            "exact": FilterModel(method="aggregate"),
            "ordinary": FilterModel(method="instantaneous"),
        },
        min_length=1,
    )

    first_used_by: ClassVar[dict[str, str]] = Study.first_used_by | dict.fromkeys(
        ("intervals", "gaps", "storms"), "standardize"
    )
    tables: ClassVar[tuple[str, ...]] = (
        "residuals.csv",
        "storms.csv",
        "split_scores.csv",
        "split_held_out.parquet",
    )
    simulated_files: ClassVar[tuple[str, ...]] = ("station.csv", "truth.csv")

    def optional_steps(self) -> list[str]:
        return ["baselines"]

    def wanted_variables(self) -> dict[str, bool]:
        return {"precipitation": True} | dict.fromkeys((*WEATHER, *COEFFICIENTS), False)

    @field_validator("intervals")
    @classmethod
    def _check_intervals(cls, intervals: list[str]) -> list[str]:
        if len(set(map(whole_hours, intervals))) < len(intervals):
            raise ValueError(f"{intervals} holds one length twice. Remove the repeat.")
        return intervals

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.years.overlap():
            raise ValueError(
                "years.fit and years.test overlap, so the scores would come from storms that the "
                "calibration saw. Separate them, or leave years out."
            )
        for name, model in self.models.items():
            if name in (*BASELINES, EVEN_SPLIT) and name != model.method:
                raise ValueError(f"'{name}' is the name of a baseline. Rename that model.")
        return self
