"""This record beside Georgakakos' Table 1, and whether his finding holds on it."""

import pandas as pd

from hydro_est.config.station_rain import StationRainStudy, whole_hours
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.present.page import Block, Section, Table, number
from hydro_est.present.station_rain.tables import Results
from hydro_est.validate.station_rain.comparison import extra_bias

_MEASURES = {"mean": "mean residual", "sd": "residual sd", "r0": "R0", "cr": "CR"}
_PUBLISHED = {
    "aggregate": {
        "mean": (0.1, 0.1, 0.2),
        "sd": (1.8, 4.8, 8.4),
        "r0": (0.05,) * 3,
        "cr": (0.2,) * 3,
    },
    "instantaneous": {
        "mean": (0.1, 0.2, 1.0),
        "sd": (1.8, 4.8, 8.4),
        "r0": (0.1, 2.6, 7.0),
        "cr": (0.2, 0.1, 2.0),
    },
    "readings": {"observed_mean": (1.3, 5.5, 11.0), "observed_sd": (2.4, 6.0, 9.9)},
}
_PUBLISHED_HOURS = (1, 3, 6)


def finding(results: Results, study: StationRainStudy) -> str:
    """Empty unless both filters were scored on an interval over three hours."""
    named = {model.method: name for name, model in reversed(study.models.items())}
    long = [task for task in results.scores["task"].unique() if whole_hours(task) > 3]
    if not (long and {"aggregate", "instantaneous"} <= named.keys()):
        return ""
    task, exact, ordinary = max(long, key=whole_hours), named["aggregate"], named["instantaneous"]
    extra, error = extra_bias(results.forecasts, task, ordinary, exact)
    if extra > 2 * error:
        verdict = "holds here"
    elif extra > 0:
        verdict = "is not confirmed here, as chance could explain the difference"
    else:
        verdict = "does not hold here"
    rows = results.residuals.set_index(["task", "model"]).loc[task]
    return (
        f"Georgakakos' finding that the ordinary filter turns biased beyond three hours {verdict}. "
        f"At {task} its mean residual is {number(rows['mean'][ordinary], 2)} {study.output_units} "
        f"and the exact filter's {number(rows['mean'][exact], 2)}; their standard deviations are "
        f"{number(rows['sd'][ordinary])} and {number(rows['sd'][exact])}."
    )


def paper_section(results: Results, study: StationRainStudy) -> Section:
    blocks: list[Block] = [
        "A residual is the reading minus its forecast, so a positive mean is rain underforecast. "
        "The paper used 302 wet hours of Boston storms that are not available, and scored the "
        "storms it calibrated on. Its figures can be compared with these in kind only.",
        Table(_table_1(results.residuals, study), f"Table 1, in {study.output_units} per interval"),
    ]
    return Section("Beside the paper", blocks)


def _table_1(residuals: pd.DataFrame, study: StationRainStudy) -> pd.DataFrame:
    lines: list[tuple[str, str, str, str]] = [
        (name, model.method, measure, label)
        for name, model in study.models.items()
        if model.method in _PUBLISHED
        for measure, label in _MEASURES.items()
    ]
    lines += [("", "readings", "observed_mean", "mean"), ("", "readings", "observed_sd", "sd")]
    rows = []
    for name, method, measure, label in lines:
        row = {"Of": name or "the readings", "Measure": label}
        scale = 1 if measure == "cr" else MM_PER_UNIT[study.output_units]
        published = dict(zip(_PUBLISHED_HOURS, _PUBLISHED[method][measure], strict=True))
        for own in residuals[residuals["model"] == (name or "climatology")].to_dict("records"):
            error = f" ± {number(own['mean_se'], 2)}" if measure == "mean" else ""
            row[f"{own['task']} here"] = number(own[measure], 2 if error else 3) + error
            if whole_hours(own["task"]) in published:
                row[f"{own['task']} paper"] = f"{published[whole_hours(own['task'])] / scale:.3g}"
        rows.append(row)
    return pd.DataFrame(rows)
