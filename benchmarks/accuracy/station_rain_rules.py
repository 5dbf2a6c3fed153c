"""Print the rules of fit/station_rain/split_defaults.py, for records with no hourly rain.

They are learnt from the calibration fortnights of the JFK record, with and without its weather.
"""

from benchmarks.accuracy.station_rain import jfk_study, series_of
from hydro_est.config.station_rain import COEFFICIENTS, WEATHER, BaselineModel, FilterModel
from hydro_est.core.station.rain_signs import HINDSIGHT_SIGNS, SHAPE_SIGNS, WEATHER_SIGNS
from hydro_est.core.station.splitting import SplitRule
from hydro_est.fit.station_rain.calibration import calibrate, calibration_storms
from hydro_est.fit.station_rain.splitter import SPLIT_HOURS, learn_splitter

SIGNS = {"even": (), "plain": SHAPE_SIGNS, "weather": SHAPE_SIGNS + WEATHER_SIGNS + HINDSIGHT_SIGNS}


def main() -> None:
    series = series_of(jfk_study())
    bare = series.drop_vars([*WEATHER, *COEFFICIENTS])
    priors = {
        name: dict.fromkeys(
            SPLIT_HOURS,
            SplitRule(tuple(float(sign == "smoother") for sign in signs), (0.0, 0.0, 0.0)),
        )
        for name, signs in SIGNS.items()
    }
    for name, data, model in (
        ("even", bare, BaselineModel(method="climatology")),
        ("plain", bare, FilterModel(method="aggregate")),
        ("weather", series, FilterModel(method="aggregate")),
    ):
        splitter, _ = learn_splitter(data, calibrate(calibration_storms(data, 1), model), priors)
        print(f'    "{name}": {{')
        for hours, rule in splitter.rules[name].items():
            weights, scatter = (
                tuple(round(x, 2) for x in part) for part in (rule.weights, rule.scatter)
            )
            print(f"        {hours}: SplitRule({weights}, {scatter}),")
        print("    },")


if __name__ == "__main__":
    main()
