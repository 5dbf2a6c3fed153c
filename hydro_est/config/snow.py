"""The keys of a snow study."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydro_est.config.base import Name, NonNegative, Positive, Settings, YearSpan
from hydro_est.config.blocks import SettingError
from hydro_est.config.study import NetworkStudy
from hydro_est.config.surveys import Reference, Surveys

Task = Literal["paper", "missing_season", "outage", "new_site", "forecast"]
HONEST_TASKS: list[Task] = ["missing_season", "outage", "new_site", "forecast"]
BASELINES = ("climatology", "persistence")


class Season(Settings):
    """The weeks of each year that are studied."""

    ends: str | None = None
    """Month and day of the last week. A season takes the number of the year it ends in.

    By default 04-01; but where that misses the snow, the first of the month of its usual peak.
    """
    weeks: int = Field(default=6, ge=1, le=52)
    """How many readings, seven days apart."""
    within_days: int | None = Field(default=None, ge=0, le=10)
    """Where a week's date has no reading, take the nearest within this many days.

    By default 10 for manual courses, and 0 for sites that report at least weekly, which never go
    beyond 3.
    """

    @property
    def last_day(self) -> str:
        return self.ends or "04-01"

    @field_validator("ends")
    @classmethod
    def _check_day(cls, ends: str | None) -> str | None:
        if ends is None:
            return None
        try:
            month, day = map(int, ends.split("-"))
            return f"{date(2001, month, day):%m-%d}"
        except ValueError:
            raise ValueError(
                f"'{ends}' is not a day of every year. Write month-day, such as \"04-01\"."
            ) from None


class Variogram(Settings):
    """How a variogram is estimated and fitted."""

    model: Literal["exponential", "spherical", "gaussian", "matern", "linear"] = "exponential"
    """The curve that is fitted."""
    estimator: Literal["cressie_hawkins", "classical"] = "cressie_hawkins"
    """The paper's robust estimator, or the mean squared difference."""
    bins: int = Field(default=10, ge=3, le=200)
    """How many classes of distance."""
    max_km: Positive = 300.0
    """Pairs of sites farther apart are left out."""
    smoothness: float = Field(default=1.5, gt=0, le=10)
    """Of the Matern model."""


class KrigingParameters(Settings):
    """Values to use as given. What is left out is fitted."""

    theta: tuple[NonNegative, NonNegative, NonNegative] | None = None
    """2 gamma(d) = theta1 + theta2 (1 - exp(-theta3 d)), with d in km."""
    noise_variance: NonNegative = 0.0
    """Of a standardized reading."""


class KrigingModel(Settings):
    """Kriging of one week's standardized readings: Huang & Cressie's case 1."""

    method: Literal["ordinary_kriging", "simple_kriging", "drift_kriging"]
    """The week's mean is unknown, zero, or linear in elevation."""
    variogram: Variogram = Variogram()
    parameters: KrigingParameters = KrigingParameters()

    @model_validator(mode="after")
    def _linear_needs_an_unknown_mean(self) -> Self:
        if self.variogram.model == "linear" and self.method == "simple_kriging":
            raise ValueError("a linear variogram has no sill. Use ordinary_kriging with it.")
        return self


class KalmanParameters(Settings):
    """Values to use as given. What is left out is fitted."""

    alpha: list[float] | None = Field(default=None, min_length=1)
    """The autoregressive coefficients, last week's first."""
    phi: tuple[NonNegative, NonNegative, NonNegative] | None = None
    """The innovations' covariance is phi1 exp(-phi2 d), d in km, plus phi3 at d = 0."""
    noise_variance: NonNegative = 0.0
    """Of a standardized reading."""

    @field_validator("alpha")
    @classmethod
    def _check_stationary(cls, alpha: list[float] | None) -> list[float] | None:
        from hydro_est.core.autoregression import is_stationary

        if alpha and not is_stationary(alpha):
            raise ValueError(f"{alpha} grows without bound. Give a stationary process, like [0.8].")
        return alpha


class KalmanModel(Settings):
    """The space-time Kalman filter: Huang & Cressie's cases 2 and 3."""

    method: Literal["kalman"]
    order: int | None = Field(default=None, ge=1)
    """Of the autoregression: the length of a given alpha, or else 1."""
    window: int | None = Field(default=None, ge=1)
    """Use only this many of the latest weeks. By default, the whole season so far."""
    year_effect: bool = False
    """Remove each year's mean first, as in (2.2)."""
    variogram: Variogram = Variogram()
    parameters: KalmanParameters = KalmanParameters()

    @property
    def lags(self) -> int:
        return self.order or len(self.parameters.alpha or [0.0])

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.parameters.alpha and len(self.parameters.alpha) != self.lags:
            raise ValueError(f"order {self.order} needs as many values of alpha. Leave order out.")
        if self.variogram.model == "linear":
            raise ValueError(
                "the filter needs a variogram with a sill. Choose another than linear."
            )
        return self


class AutoModel(Settings):
    """The model that does best under honest validation; it needs no settings."""

    method: Literal["auto"]


SnowModel = Annotated[KrigingModel | KalmanModel | AutoModel, Field(discriminator="method")]


class SnowStudy(NetworkStudy):
    """Snow water equivalent between sites."""

    kind: Literal["snow"]
    season: Season = Season()
    normal: YearSpan | None = None
    """The winters whose median is the normal of the latest one.

    By default 1991 to 2020 if the record has 20 of them, and else its last 30 before the latest.
    """
    reference: Reference | None = None
    """Basin means of SWE from elsewhere. The study is scored against them, and never uses them."""
    surveys: Surveys | None = None
    """SWE over an area on a date, such as lidar. It is scored against, then used later."""
    tasks: list[Task] = HONEST_TASKS
    """How the models are validated."""
    models: dict[Name, SnowModel] = Field(
        {"auto": AutoModel(method="auto"), "kriging": KrigingModel(method="ordinary_kriging")},
        min_length=1,
    )

    first_used_by: ClassVar[dict[str, str]] = NetworkStudy.first_used_by | {
        "season": "standardize",
        "normal": "tables",
        "surveys": "surveys",
        "reference": "compare",
        "tasks": "validate baselines",
    }
    tables: ClassVar[tuple[str, ...]] = (
        "basins/",
        "bands.csv",
        "comparisons.csv",
        "current.csv",
        "outlook.csv",
        "forecast.csv",
        "ground_scores.csv",
        "reference.csv",
        "surveys.csv",
        "paper.csv",
        "site_worth.csv",
        "new_sites.csv",
        "suspects.csv",
    )
    simulated_files: ClassVar[tuple[str, ...]] = (
        "swe.csv",
        "sites.csv",
        "basin.geojson",
        "terrain.tif",
    )

    def wanted_variables(self) -> dict[str, bool]:
        return {"swe": True}

    def optional_steps(self) -> list[str]:
        given = {"surveys": self.surveys, "compare": self.surveys or self.reference}
        return [
            *super().optional_steps(),
            "current",
            "baselines",
            "maps",
            *filter(given.get, given),
        ]

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.reference and not self.basins:
            raise SettingError(
                ("reference",), "holds basin means, and the study has no basins. Add 'basins'."
            )
        if self.years.overlap() and set(self.tasks) - {"paper"}:
            raise ValueError(
                "years.fit and years.test overlap, so the scores would flatter the models. "
                "Separate them, or set 'tasks: [paper]', the one task that allows it."
            )
        for name in set(self.models) & set(BASELINES):
            raise ValueError(f"'{name}' is the name of a built-in baseline. Rename that model.")
        return self
