"""Finding the changes in each series of a water-quality study."""

from hydro_est.estimate.water_quality.study import run

__all__ = ["run"]
