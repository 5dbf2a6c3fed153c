"""The splitting rules of a record that has no hourly rain, and the prior of one that has.

`./run python -m benchmarks.accuracy.station_rain_rules` learns them from alternate fortnights of
NOAA's 2010-2018 record at New York (JFK). The weights follow the signs of
core/station/rain_signs.py: shape, then weather, then hindsight.
"""

from hydro_est.core.station.blending import BlendRule
from hydro_est.core.station.splitting import SplitRule

DEFAULT_RULES = {
    "even": {
        3: SplitRule((), (-0.48, 0.17, -0.33)),
        6: SplitRule((), (-0.84, 0.26, -0.58)),
        24: SplitRule((), (-1.22, 0.51, -0.85)),
        72: SplitRule((), (-1.57, 0.49, -1.08)),
    },
    "plain": {
        3: SplitRule((0.49, 2.16, -0.69), (-0.3, 0.15, -0.27)),
        6: SplitRule((0.68, 2.19, -0.68), (-1.03, 0.24, -0.07)),
        24: SplitRule((0.47, 2.65, -0.73), (-1.83, 0.54, 0.14)),
        72: SplitRule((0.68, 0.38, -0.37), (-1.61, 0.49, -0.99)),
    },
    "weather": {
        3: SplitRule(
            (0.53, 1.81, -0.64, -0.39, 0.73, 0.02, -0.09, 0.29, -0.45, 0.08), (0.01, 0.19, -0.4)
        ),
        6: SplitRule(
            (0.6, 1.4, -0.4, -0.68, 0.81, 0.22, 0.04, 0.38, -0.7, 0.28), (-0.38, 0.28, -0.54)
        ),
        24: SplitRule(
            (0.47, 1.09, 0.01, -1.14, 0.94, 0.3, 0.41, 0.25, -1.01, 0.61), (-0.72, 0.5, -0.7)
        ),
        72: SplitRule(
            (0.43, 0.15, -0.15, -1.33, 1.01, 0.19, 0.5, 0.16, -1.19, 0.68), (-1.07, 0.56, -0.57)
        ),
    },
}

DEFAULT_BLENDS = {
    3: BlendRule(
        (-0.35, 1.59, -1.24, 1.12, -2.1, 0.98, 1.27, -0.89, -0.38),
        (1.03, 0.3, -0.4, -0.56, -0.46, -1.38, -2.42),
    ),
    6: BlendRule(
        (-1.71, 1.64, 0.07, 2.16, -2.56, 0.4, 1.25, -1.62, 0.38),
        (1.12, 0.4, -0.8, -0.5, -0.62, -1.39, -2.49),
    ),
    24: BlendRule(
        (-1.98, 1.73, 0.25, 2.03, -2.71, 0.68, -0.27, -0.53, 0.8),
        (0.8, 0.53, -0.54, -0.56, -0.78, -1.31, -2.0),
    ),
    72: BlendRule(
        (-1.45, 1.34, 0.11, 1.39, -1.99, 0.6, -0.19, -0.2, 0.38),
        (1.01, 0.6, -0.62, -0.68, -0.84, -1.34, -1.89),
    ),
}
"""Learnt on the Upper Main by `python -m benchmarks.accuracy.neighbour_split_rules`."""
