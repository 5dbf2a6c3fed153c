"""The splitting rules of a record that has no hourly rain, and the prior of one that has.

`./run python -m benchmarks.accuracy.station_rain_rules` learns them from alternate fortnights of
NOAA's 2010-2018 record at New York (JFK). The weights follow the signs of
core/station/rain_signs.py: shape, then weather, then hindsight.
"""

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
