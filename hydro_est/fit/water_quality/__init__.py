"""Fitting a detector to each series of a water-quality study."""

from hydro_est.fit.water_quality.study import run

__all__ = ["run"]
