"""The kinds of study.

A kind is a settings class here, and a module of its name in each stage from `standardize` on.
"""

from importlib import import_module

from hydro_est.config.study import Study

KINDS = {
    "snow": "SnowStudy",
    "areal_rain": "ArealRainStudy",
    "station_rain": "StationRainStudy",
    "water_quality": "WaterQualityStudy",
}


def study_class(kind: str) -> type[Study]:
    return getattr(import_module(f"hydro_est.config.{kind}"), KINDS[kind])
