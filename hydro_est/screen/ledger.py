"""The account of one study's screening: its rules, and the faults found so far."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from hydro_est.config.screening import Screening
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.verdicts import DOUBTFUL, WRONG, Finding
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.periods import read_periods
from hydro_est.read.roster import Roster
from hydro_est.screen.wording import describe
from hydro_est.store.faults import KEPT, MISSING, SET_ASIDE, Faults, fault_table
from hydro_est.store.flags import FLAG_DTYPE, Flag
from hydro_est.store.readings import Readings

_OWN_FLAGS = {
    "out_of_range": Flag.IMPOSSIBLE,
    "spike": Flag.SPIKE,
    "flat_line": Flag.STUCK,
    "false_zero": Flag.STUCK,
}


@dataclass(frozen=True)
class Series:
    """One site's readings of one variable, without gaps."""

    site: str
    variable: str
    times: np.ndarray
    values: Array


@dataclass
class Ledger:
    settings: Screening
    periods: pd.DataFrame
    units: dict[str, str]
    _tables: list[pd.DataFrame] = field(default_factory=list)
    _applied: set[int] = field(default_factory=set)
    """The periods that met a reading."""

    @classmethod
    def open(cls, settings: Screening, readings: Readings) -> Self:
        for variable in settings.limits.keys() - readings.units.keys():
            hint = suggest(variable, readings.units)
            raise InputError(f"screening.limits: the study has no variable '{variable}'. {hint}")
        periods, roster = read_periods(settings.periods), Roster(readings.sites.index)
        periods["site"] = periods["site"].map(lambda site: site and roster.resolve(site))
        return cls(settings, periods, readings.units, [readings.faults])

    def runs(self, kind: str) -> bool:
        return kind not in self.settings.skip

    def during(
        self,
        action: str,
        site: str,
        variable: str,
        times: np.ndarray,
        reach: tuple[float, float] = (0, 0),
    ) -> Mask:
        """Which of the rising `times` the user rejects, or trusts. Of two rows, the later wins.

        Each time stands for the readings from `reach` seconds before it to as many after it.
        """
        inside = np.zeros(len(times), bool)
        if len(periods := self.periods):
            own = periods["site"].isin(["", site]) & periods["variable"].isin(["", variable])
            times = times.astype("datetime64[us]")
            before, after = (np.timedelta64(int(seconds), "s") for seconds in reach)
            for row in periods[own].itertuples():
                first = np.searchsorted(times, row.start.to_datetime64() - after)
                stop = np.searchsorted(times, row.end.to_datetime64() + before, "right")
                inside[first:stop] = row.action == action
                if stop > first:
                    self._applied.add(row.Index)
        return inside

    def enter(self, series: Series, finding: Finding, size: float | None = None) -> Indices:
        """List a finding's runs of readings, and return their flags."""
        verdicts, flags = finding.verdicts, np.zeros(len(series.values), FLAG_DTYPE)
        starts = np.flatnonzero(np.diff(verdicts, prepend=0, append=0))
        rows = []
        for first, stop in pairwise(starts):
            if verdicts[first]:
                run = slice(first, stop)
                expected = None if finding.expected is None else finding.expected[run]
                detail = describe(
                    self._reason(
                        finding.kind, verdicts[first], series.variable, series.values[run]
                    ),
                    series.variable,
                    self.units[series.variable],
                    series.values[run],
                    expected,
                    size if verdicts[first] == verdicts.max() else None,  # it is of the gravest
                )
                action = SET_ASIDE if verdicts[first] == WRONG else KEPT
                times = series.times[[first, stop - 1]]
                rows.append(
                    (
                        series.site,
                        series.variable,
                        *times,
                        finding.kind,
                        stop - first,
                        action,
                        detail,
                    )
                )
        if rows:
            self._tables.append(fault_table(rows))
        flags[verdicts == DOUBTFUL] = Flag.DOUBTED
        flags[verdicts == WRONG] = Flag.SET_ASIDE | _OWN_FLAGS.get(finding.kind, 0)
        return flags

    def enter_gaps(
        self, site: str, variable: str, first: np.ndarray, last: np.ndarray, counts: Indices
    ) -> None:
        detail = "The sensor gave no reading, though the site's record goes on."
        runs = zip(first, last, counts, strict=True)
        self._tables.append(
            fault_table(
                (site, variable, *ends, "gap", count, MISSING, detail) for *ends, count in runs
            )
        )

    def _reason(self, kind: str, verdict: int, variable: str, values: Array) -> str:
        if kind != "out_of_range":
            return kind
        low, high = np.array(self.settings.limits.get(variable, (None, None)), float)
        if ((values < low) | (values > high)).any():
            return "beyond_limits"
        return kind if verdict == WRONG else "rare"

    def close(self, series: pd.DataFrame) -> Faults:
        table = pd.concat(self._tables).sort_values(
            ["site", "variable", "start"], ignore_index=True
        )
        idle = self.periods.drop(list(self._applied))
        note = (
            f"Caution: no reading of the study lies in the period at {listing(idle['place'], 3)}, "
            "so it has no effect. Check its site, variable and times."
        )
        return Faults(table, series, [note] if len(idle) else [])


def only_once(findings: list[Finding], exempt: Mask) -> list[Finding]:
    """Each reading goes to the first finding that calls it wrong, or else that doubts it."""
    verdicts, taken = [np.zeros_like(finding.verdicts) for finding in findings], exempt.copy()
    for level in (WRONG, DOUBTFUL):
        for own, finding in zip(verdicts, findings, strict=True):
            found = (finding.verdicts == level) & ~taken
            own[found], taken = level, taken | found
    return [
        Finding(f.kind, own, f.expected, f.sizes)
        for f, own in zip(findings, verdicts, strict=True)
        if own.any()
    ]
