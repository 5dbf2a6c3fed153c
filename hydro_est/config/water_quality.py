"""The keys of a water-quality study."""

from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydro_est.config.base import Duration, Name, NonNegative, Positive, Settings, Years, seconds
from hydro_est.config.calibrations import CalibrationLogs
from hydro_est.config.study import Study


class AdaptiveParameters(Settings):
    """In each variable's own units, with time in hours. What is left out is fitted."""

    noise_variance: Positive | None = None
    """Of a reading: the paper's W."""
    level_variance: NonNegative | None = None
    """What the level gains in an hour by wandering."""
    drift_variance: NonNegative | None = None
    """What the level's drift gains in an hour; 0 leaves the drift out."""
    drift_hours: Positive | None = None
    """The time in which a drift fades by a factor of e."""
    cycle_variance: NonNegative | None = None
    """What each coefficient of the longest period gains in an hour."""
    noise_rate: float | None = Field(default=None, ge=0, lt=1)
    """The weight of the newest reading in the noise's running scale; 0 keeps the noise steady."""
    initial_state: list[float] | None = None
    """x(0|0), one step before the first reading: level, drift, then each period's A and B."""
    initial_variance: Positive | None = None
    """The diagonal of P(0|0). By default it is wide."""
    initial_covariance: NonNegative = 0.0
    """The rest of P(0|0)."""

    @model_validator(mode="after")
    def _check_covariance(self) -> Self:
        if self.initial_covariance and self.initial_covariance >= (self.initial_variance or 0):
            raise ValueError("initial_covariance needs a larger initial_variance beside it.")
        return self


class AdaptiveModel(Settings):
    """The adaptive Kalman filter of Kawamura, Jinno, Ueda & Medina."""

    method: Literal["adaptive"] = "adaptive"
    periods: list[Duration] | None = Field(default=None, max_length=12)
    """Of the cycles, such as [24h, 12h]; [] for none. By default, from each series' spectrum."""
    level: bool = True
    """The cycles ride on a level that wanders and drifts."""
    alarms_per_year: Positive | None = None
    """Set each series' threshold to find this many changes a year in the fitting years.

    By default a change is reported if the evidence is strong, however many there are.
    """
    threshold: Positive | None = None
    """The paper's eta, in place of `alarms_per_year`."""
    window: int | None = Field(default=None, ge=1, le=2000)
    """Use the paper's single test, over this many readings (its l).

    By default a quick test looks for steps, and a slow one for changes in the cycles.
    """
    onset: Literal["compare", "paper"] = "compare"
    """Date a change by comparing onsets on the same data, or as the paper does.

    `paper`, like `level: false`, uses the paper's test, by default with a `window` of 15.
    """
    robust: bool = True
    """Set spikes aside, allow for rounding, and let the noise follow calm and stormy spells."""
    parameters: AdaptiveParameters = AdaptiveParameters()

    @property
    def period_hours(self) -> tuple[float, ...] | None:
        return None if self.periods is None else tuple(seconds(p) / 3600 for p in self.periods)

    @property
    def uses_papers_test(self) -> bool:
        return bool(self.window) or self.onset == "paper" or not self.level

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.threshold and self.alarms_per_year:
            raise ValueError("threshold and alarms_per_year both set the threshold. Give one.")
        hours, state = self.period_hours, self.parameters.initial_state
        if hours and len(set(hours)) < len(hours):
            raise ValueError(f"periods {self.periods} holds a period twice. Give each once.")
        if not self.level and not hours:
            raise ValueError("a model without a level needs periods, such as [24h].")
        if state is not None:
            if hours is None:
                raise ValueError("initial_state needs periods, to say what its values are.")
            trend = ["level", "drift"][: self.level * (1 + (self.parameters.drift_variance != 0))]
            if len(state) != len(trend) + 2 * len(hours):
                raise ValueError(
                    f"initial_state has {len(state)} values, but needs "
                    f"{len(trend) + 2 * len(hours)}: {', '.join([*trend, 'two for each period'])}."
                )
        return self


class WaterQualityStudy(Study):
    """Abrupt changes in sensors' records."""

    kind: Literal["water_quality"]
    models: dict[Name, AdaptiveModel] = Field({"adaptive": AdaptiveModel()}, min_length=1)
    calibrations: CalibrationLogs = None
    """The log of calibrations and visits: a file's path, a block, or a list of either."""
    longest_fill: Duration | None = "2h"
    """The longest gap that the cleaned record fills; null fills none."""

    first_used_by: ClassVar[dict[str, str]] = Study.first_used_by | dict.fromkeys(
        ("calibrations", "longest_fill"), "clean"
    )
    tables: ClassVar[tuple[str, ...]] = (
        "proposed_calibrations.csv",
        "changes.csv",
        "events.csv",
        "spikes.csv",
        "state_changes.csv",
    )
    simulated_files: ClassVar[tuple[str, ...]] = ("readings.csv",)

    @field_validator("years")
    @classmethod
    def _check_apart(cls, years: Years) -> Years:
        if years.overlap():
            raise ValueError("the test years lie among the fitting years. Keep them apart.")
        return years

    def optional_steps(self) -> list[str]:
        return ["clean"]

    def wanted_variables(self) -> None:
        return None
