"""The keys of an areal rain study."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hydro_est.config.base import Duration, Name, NonNegative, Positive, Settings
from hydro_est.config.radar import RadarSource
from hydro_est.config.rain_forcing import Dates, Ensemble, ForcingFile
from hydro_est.config.snow import KalmanModel, KrigingModel, Season
from hydro_est.config.source import Source
from hydro_est.config.study import NetworkStudy
from hydro_est.config.surveys import Reference


class FieldParameters(Settings):
    covariance: Literal["exponential", "spherical", "gaussian", "matern", "linear"] = "exponential"
    """The shape of K. `linear` is the generalized covariance -sill d / range_km."""
    sill: Positive | None = None
    """In mm^2 a step."""
    range_km: Positive | None = None
    """As in K = sill exp(-d / range_km). For `linear` it is 1 unless given."""
    noise_variance: NonNegative | None = None
    """Of one reading, in mm^2."""


class FilterParameters(FieldParameters):
    rho: float | None = Field(default=None, gt=-1, lt=1)
    """The correlation from one step to the next of departures from the step's level."""
    initial_covariance: NonNegative | None = None
    """P(0|0) as a multiple of Q. By default P(0|0) is K."""


class KalmanParameters(FilterParameters):
    input_mean: NonNegative | None = None
    """Of the input, level(t+1) - rho level(t), in mm."""
    input_variance: Positive | None = None
    """Of the input, in mm^2."""


class StepModel(Settings):
    """A model that works step by step."""

    method: str

    @property
    def has_drift(self) -> bool:
        return getattr(self, "elevation_drift", False)


class AutoRainModel(StepModel):
    """The best estimate from all that the study has: gauges of any interval, and radar."""

    method: Literal["auto"]
    real_time: bool = False
    """Use nothing that is read after a step: no longer total, and no later radar frame."""


class GaugeModel(StepModel):
    """What the linear models share."""

    variance: Literal["intensity", "constant"] | None = None
    """Whether the error follows the storm. It does unless sill or noise_variance is given."""
    parameters: FieldParameters = FieldParameters()

    @property
    def follows_intensity(self) -> bool:
        fitted = self.parameters.sill is None and self.parameters.noise_variance is None
        return self.variance == "intensity" if self.variance else fitted


class ThiessenModel(GaugeModel):
    """Each place takes its nearest gauge. The parameters set only the error."""

    method: Literal["thiessen"]


class InverseDistanceModel(GaugeModel):
    """Weights that fall with distance. The parameters set only the error."""

    method: Literal["inverse_distance"]
    power: float = Field(default=2.0, gt=0, le=20)
    """Weights are distance^-power."""


class BlockKrigingModel(GaugeModel):
    """Kriging of each step by itself."""

    method: Literal["ordinary_kriging"]
    elevation_drift: bool = False
    """Rain is linear in elevation, with a new slope at each step. Needs `terrain`."""


class UnknownInputModel(GaugeModel):
    """Kitanidis's filter, which assumes nothing about each step's level."""

    method: Literal["unknown_input"]
    elevation_drift: bool = False
    """Rain is linear in elevation, with a new slope at each step. Needs `terrain`."""
    parameters: FilterParameters = FilterParameters()


class FixedPriorModel(GaugeModel):
    """The ordinary Kalman filter, with a fixed prior on the input. It lags in storms."""

    method: Literal["kalman"]
    parameters: KalmanParameters = KalmanParameters()


class WeeklyModel(Settings):
    """One of Huang & Cressie's seasonal models, run on the cube of weekly totals."""

    method: Literal["weekly"]
    model: Annotated[KrigingModel | KalmanModel, Field(discriminator="method")]
    """As in a snow study."""


class RainSeason(Season):
    """The weeks of each year in the cube of weekly totals."""

    ends: str = "12-31"
    """Month and day on which the last week ends."""
    weeks: int = Field(default=52, ge=1, le=52)
    """How many weeks."""


ArealRainModel = Annotated[
    AutoRainModel
    | ThiessenModel
    | InverseDistanceModel
    | BlockKrigingModel
    | UnknownInputModel
    | FixedPriorModel
    | WeeklyModel,
    Field(discriminator="method"),
]


class ArealRainStudy(NetworkStudy):
    """Mean areal rainfall from a network of gauges."""

    kind: Literal["areal_rain"]
    step: Duration | None = None
    """The length of each total, such as 1h. By default, the data's own."""
    season: RainSeason = RainSeason()
    radar: RadarSource | None = None
    """Gridded rain, as NetCDF or GeoTIFFs, in amounts or rates."""
    reference: Reference | None = None
    """Basin rain from elsewhere, such as radar, to compare with: a table with the columns
    `basin`, `time` (UTC, the step's end) and `value` (mm a step)."""
    models: dict[Name, ArealRainModel] = Field(
        {
            "auto": AutoRainModel(method="auto"),
            "kitanidis": UnknownInputModel(method="unknown_input"),
            "thiessen": ThiessenModel(method="thiessen"),
        },
        min_length=1,
    )
    """The models to fit and compare, by names of your choice."""
    ensemble: Ensemble = Ensemble()
    forcing: list[ForcingFile] = []
    """The files to write for a runoff model: any of `grid`, `basins` and `swmm`."""
    forcing_dates: Dates | None = None
    """The first and the last date of those files. By default, the whole record."""

    first_used_by: ClassVar[dict[str, str]] = (
        NetworkStudy.first_used_by
        | dict.fromkeys(("step", "season"), "standardize")
        | dict.fromkeys(("forcing", "forcing_dates"), "forcing report")
        | {"radar": "radar", "ensemble": "tables"}
    )
    tables: ClassVar[tuple[str, ...]] = (
        "basins/",
        "storms.csv",
        "scores_by_intensity.csv",
        "gauges.csv",
        "next_gauges.csv",
        "daily_totals.csv",
        "monthly_totals.csv",
        "scores_of_totals.csv",
        "ensemble.json",
    )
    simulated_files: ClassVar[tuple[str, ...]] = (
        "rain.csv",
        "sites.csv",
        "basin.geojson",
        "truth.csv",
    )

    @property
    def gauge_models(self) -> dict[str, StepModel]:
        """The models that work step by step."""
        return {name: model for name, model in self.models.items() if isinstance(model, StepModel)}

    def wanted_variables(self) -> dict[str, bool]:
        return {"precipitation": True}

    def optional_steps(self) -> list[str]:
        asked = [step for step in ("radar", "forcing") if getattr(self, step, None)]
        return [*super().optional_steps(), *asked]  # earlier steps do not see those keys

    def reading_sources(self) -> list[Source]:
        return [*super().reading_sources(), *filter(None, [self.reference])]

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.years.overlap():
            raise ValueError(
                "years.fit and years.test overlap, so models would be scored on rain that they "
                "were fitted to. Choose years that do not."
            )
        if self.forcing_dates and not self.forcing:
            raise ValueError(
                "forcing_dates has no file to apply to. Add `forcing: [grid, basins, swmm]`, or "
                "those of them that you need."
            )
        if not self.gauge_models:
            raise ValueError(
                "the report needs a model that works step by step, beside the weekly ones. Add "
                "one, such as 'auto: {method: auto}'."
            )
        if self.radar and not any(model.method == "auto" for model in self.models.values()):
            raise ValueError("no model would use the radar. Add 'auto: {method: auto}' to models.")
        for name, model in self.gauge_models.items():
            if model.has_drift and not self.terrain:
                raise ValueError(
                    f"model '{name}' has an elevation drift, which needs the basins' elevations. "
                    "Add a `terrain` block."
                )
        return self
