"""The sentences of water-quality events, from simulated readings and given changes."""

import numpy as np
import pandas as pd
import pytest

from hydro_est.present.water_quality import events, figures, report
from tests.present.test_water_quality import study_of
from tests.sensors import sensor
from tests.studies import run_study

HOURS = pd.date_range("2021-01-01", periods=200, freq="h")
STEP = pd.Series(np.where(np.arange(200) < 100, 10.0, 15.0), HOURS)


def sentence(readings, *changes, log=()):
    """Each change is the position of its onset, its size and its kind."""
    table = pd.DataFrame(changes, columns=["at", "size", "kind"])
    table = table.assign(model="m", site="s", variable="do", units="mg/L", index=9, threshold=3)
    table = table.assign(onset=readings.index[table["at"]], decided=readings.index[table["at"] + 8])
    entries = pd.DataFrame(log, columns=["variable", "start", "end", "kind"]).assign(site="s")
    series = {("s", "do"): readings}
    table = events.with_circumstances(events.with_context(table, series), series, entries)
    (summary,) = events.event_table(events.with_events(table))["summary"]
    return summary


def test_only_a_reading_a_day_on_is_called_a_day_later():
    assert sentence(STEP, (100, 5, "step")) == "do rose by 5 mg/L from 10 (15 a day later)"
    monthly = STEP.set_axis(pd.date_range("2001", periods=200, freq="MS"))
    assert sentence(monthly, (100, 5, "step")) == "do rose by 5 mg/L from 10"
    before_a_gap = STEP.mask(HOURS[110] <= HOURS, 99).drop(HOURS[110:180])
    assert sentence(before_a_gap, (100, 5, "step")) == "do rose by 5 mg/L from 10"


def test_a_change_across_a_gap_says_so_and_no_line_bridges_it():
    readings = STEP.drop(HOURS[29:100])
    assert sentence(readings, (29, 5, "step")) == "do rose by 5 mg/L from 10 across a gap of 3 days"
    steps = pd.DataFrame(dict.fromkeys(("observed", "ordinary", "predicted"), readings))
    for axis in figures.predictions(steps, None, "do").axes:
        assert all(np.isnan(line.get_ydata()).any() for line in axis.lines[-2:])


def test_a_slope_is_told_by_how_far_it_went_in_what_time():
    told = "do turned down, to 4 mg/L below its old course within 8 hours"
    assert sentence(STEP, (100, -4, "slope")) == told


def test_a_pulse_is_told_from_its_foot_and_in_its_own_direction():
    readings = pd.Series(10.0, HOURS)
    readings.iloc[100:105] = [11, 20, 40, 70, 30]
    told = sentence(readings, (100, 1, "step"), (103, 30, "step"))
    assert told.startswith("do rose by 1 mg/L from 10, and reached 70")
    readings.iloc[98:100] = 9
    told = sentence(readings, (98, -1, "step"), (100, 2, "step"))
    assert told.startswith("do fell by 1 mg/L from 10, then rose to 70")


@pytest.mark.parametrize(
    ("variable", "start", "end", "kind", "explains"),
    [
        ("do", 0, 99, "calibration", True),
        ("ph", 0, 99, "calibration", False),
        ("do", 100, 150, "calibration", False),
        ("do", 100, 150, "offset", True),
        ("do", 50, 150, "offset", False),
        ("do", 90, 110, "visit", True),
    ],
)
def test_which_entries_of_the_log_explain_a_change(variable, start, end, kind, explains):
    told = sentence(STEP, (100, 5, "step"), log=[(variable, HOURS[start], HOURS[end], kind)])
    assert (f"at a logged {kind}" in told) == explains


def test_a_logged_calibration_does_not_lead_the_report(tmp_path):
    readings = sensor(20, "1h", seed=1)
    readings.iloc[200:] += 8
    readings.iloc[350:] -= 3
    (tmp_path / "log.csv").write_text(f"end,gap\n{readings.index[199]},8\n")
    keys = {"calibrations": str(tmp_path / "log.csv"), "models": {"m": {"threshold": 7}}}
    settings = study_of(readings.to_frame("level"), tmp_path, {"level": "1"}, **keys)
    page = run_study(settings, tmp_path / "study").report.read_text()
    assert f"explains 1. The clearest of the rest began on {readings.index[350]:%Y-%m-%d}" in page


@pytest.mark.parametrize(
    ("minutes", "told"), [(-15, "at once"), (30, "30 min after"), (1826 * 1440, "5 years after")]
)
def test_the_alarms_delay_is_never_negative_nor_in_powers_of_ten(minutes, told):
    change = pd.Series({"onset": HOURS[0], "alarm": HOURS[0] + pd.Timedelta(minutes=minutes)})
    assert report._promptness(change).startswith(told)
