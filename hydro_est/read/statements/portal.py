"""The Water Quality Portal's tables of results, under its names of WQX 2 and of WQX 3."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_est.config.units import family_in
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.numbers import read_numbers

SITE = ("MonitoringLocationIdentifier", "Location_Identifier")
DATE = ("ActivityStartDate",)
TIME = ("ActivityStartTime/Time", "Activity_StartTime")
ZONE = ("ActivityStartTime/TimeZoneCode", "Activity_StartTimeZone")
VARIABLE = ("CharacteristicName", "Result_Characteristic")
VALUE = ("ResultMeasureValue", "Result_Measure")
UNITS = ("ResultMeasure/MeasureUnitCode", "Result_MeasureUnit")
ACTIVITY = ("ActivityTypeCode",)
QUALIFIER = ("MeasureQualifierCode", "Result_MeasureQualifierCode")
STATUS = (
    *("ResultStatusIdentifier", "Result_MeasureStatusIdentifier"),
    *("ResultDetectionConditionText", "Result_ResultDetectionCondition"),
)
_DEPTHS = (
    ("ActivityDepthHeightMeasure/MeasureValue", "Activity_DepthHeightMeasure"),
    ("ResultDepthHeightMeasure/MeasureValue", "ResultDepthHeight_Measure"),
)
"""A profile is one activity, so a result's own depth comes last and wins."""
_KINDS = (
    ("ActivityMediaName", "Activity_Media"),
    ("ResultSampleFractionText", "Result_SampleFraction"),
    ("MethodSpeciationName", "Result_MethodSpeciation"),
    ("StatisticalBaseCode", "Result_StatisticalBase"),
)


def is_portal(grid: Grid) -> bool:
    return grid.find(*VALUE) is not None and grid.find(*VARIABLE) is not None


def kind_columns(grid: Grid) -> list[int]:
    """Those that tell variables of one name apart, as dissolved from total phosphorus."""
    return _found(grid, *_KINDS)


def timed(grid: Grid) -> Grid:
    """Without the results that have no time of day; or, if none has one, without that column."""
    if (clock := grid.find(*TIME)) is None:
        return grid
    has_clock = grid.matches(clock, r"\d")
    if not has_clock.any():
        return replace(grid, names=["" if n == clock else s for n, s in enumerate(grid.names)])
    if lacking := (~has_clock).sum():
        grid.file.notes.append(f"Results without a time of day were left out ({lacking:,}).")
    return grid.where(has_clock)


def further_results(grid: Grid, keys: pd.DataFrame, usable: Mask) -> Mask:
    """Those beyond the shallowest, or else the first, of one variable with the same keys."""
    keys = keys.assign(**{str(n): grid.texts(n) for n in _found(grid, VARIABLE, *_KINDS)})
    if (units := grid.find(*UNITS)) is not None:
        texts = grid.texts(units)
        families = texts.map(family_in(texts.categories), na_action=None)
        keys["units"] = np.where(grid.matches(grid.require(*VARIABLE), "^pH$"), "", families)
    depths = np.full(len(grid), np.nan)
    for column in _found(grid, *_DEPTHS):
        stated = np.abs(read_numbers(grid, column))
        depths = np.where(np.isnan(stated), depths, stated)
    rows = np.flatnonzero(usable)[np.argsort(depths[usable], kind="stable")]
    further = np.zeros(len(grid), bool)
    further[rows] = keys.iloc[rows].duplicated()
    return further


def _found(grid: Grid, *spellings: tuple[str, ...]) -> list[int]:
    return [column for names in spellings if (column := grid.find(*names)) is not None]
