"""The rain at the end of a record, for the report of either kind of rain study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from hydro_est.config.base import seconds
from hydro_est.config.station_rain import Storms
from hydro_est.config.study import MM_PER_UNIT, Study
from hydro_est.core.station.totals import Totals
from hydro_est.errors import listing, long_date
from hydro_est.present.latest import TITLE, moment, overdue, record_ends, span
from hydro_est.present.page import Plot, Section, Table, number
from hydro_est.present.style import BLUE, MUTED, panels
from hydro_est.store.faults import KEPT, read_faults
from hydro_est.store.job import Job

_DAY = pd.Timedelta(days=1)
_WINDOWS = (_DAY, 7 * _DAY, 30 * _DAY)
_MOST_ROWS, _FEWEST_DRAWN = 12, 30
_LEAST_SHOWN_MM = 0.05


@dataclass(frozen=True)
class Rain:
    """The rain that is known over some steps."""

    mm: float
    steps: int
    unknown: int
    """Steps with no total, or in a wet total that began before them."""


def rain_between(totals: Totals, first: int, stop: int) -> Rain:
    """Over the steps from `first` up to `stop`. Those before the record are unknown."""
    shared = np.minimum(totals.last + 1, stop) - np.maximum(totals.first, first)
    counted = totals.known & ((shared == totals.lengths) | (totals.values == 0)) & (shared > 0)
    steps = stop - first
    return Rain(totals.values[counted].sum(), steps, steps - int(shared[counted].sum()))


@dataclass(frozen=True)
class Place:
    """A basin or a gauge."""

    name: str
    totals: Totals
    interval: Callable[[int, int], tuple[float, float]] | None = None
    """The 90% interval, in mm, of the rain from one step up to another; NaN if it is unknown."""

    @cached_property
    def stop(self) -> int:
        """The step after its last known total."""
        return int(self.totals.last[self.totals.known].max(initial=-1)) + 1


@dataclass(frozen=True)
class LatestRain:
    job: Job[Study]
    what: str
    """'basin' or 'gauge'."""
    places: Sequence[Place]
    start: pd.Timestamp
    """When the first step began."""
    step: pd.Timedelta
    daily: bool
    storms: Storms
    trace_mm: float = 0.0
    """A step with less does not keep a storm going."""

    def paragraph(self) -> str:
        """For the top of the report."""
        place, usual = self._wettest, self._wettest.totals.usual_length * self.step
        silence = overdue(self.job.study, self._time(self._stop), usual)
        amounts = ", ".join(
            self._amount(place, steps, f" in the last {self._span(steps)}")
            for steps in self._windows
        )
        over = f" over the last {self._span(self._ranked_by)}" * (len(self._windows) > 1)
        among = f", the wettest of {len(self.places):,} {self.what}s{over},"
        sentences = [
            record_ends(self._until(self._stop), silence),
            f"Up to then, {place.name}{among * (len(self.places) > 1)} had {amounts}.",
            self._storm_sentence(place),
            *self._silences(),
            *self._doubts(),
        ]
        return " ".join(sentences)

    def section(self, *remarks: str) -> Section:
        rows = [
            {
                self.what.capitalize(): place.name,
                "Known to": self._until(place.stop) if place.stop else "never",
                **{
                    f"Last {self._span(steps)}": self._amount(place, steps)
                    for steps in self._windows
                },
                "Last storm": self._last_storm(place) or "none on record",
            }
            for place in self.places
        ]
        traces = " but traces" * (self.trace_mm > 0)
        caption = (
            f"Rain up to {self._until(self._stop)}. A storm brings {self._least} or more, and "
            f"ends with {span(self._dry_gap * self.step)} of no known rain{traces}."
        )
        table = Table(pd.DataFrame(rows), caption, folded=len(rows) > _MOST_ROWS)
        return Section(TITLE, [table, *remarks, self._plot(self._wettest)])

    @cached_property
    def _stop(self) -> int:
        return max(place.stop for place in self.places)

    @cached_property
    def _windows(self) -> list[int]:
        """In steps: those that the usual totals fill and the record spans, or else one total."""
        usual = min(place.totals.usual_length for place in self.places if place.stop)
        fitting = [w // self.step for w in _WINDOWS if not w % (usual * self.step)]
        return [steps for steps in fitting if steps <= self._stop] or [usual]

    @property
    def _ranked_by(self) -> int:
        return self._windows[len(self._windows) // 2]

    @cached_property
    def _wettest(self) -> Place:
        def rank(place: Place) -> tuple[bool, float]:
            return not self._is_silent(place), self._in_last(place, self._ranked_by).mm

        return max(self.places, key=rank)

    @property
    def _least(self) -> str:
        return self._depth(self.storms.least_total_mm)

    def _is_silent(self, place: Place) -> bool:
        """A gauge that is read daily is not late until a day has passed."""
        return not place.stop or self._stop - place.stop >= place.totals.usual_length

    def _end_of(self, place: Place) -> int:
        return self._stop if self._is_silent(place) else place.stop

    def _in_last(self, place: Place, steps: int) -> Rain:
        return rain_between(place.totals, self._end_of(place) - steps, self._end_of(place))

    def _amount(self, place: Place, steps: int, when: str = "") -> str:
        rain, stop = self._in_last(place, steps), self._end_of(place)
        if not rain.unknown:
            return self._depth(rain.mm) + self._interval(place, stop - steps, stop) + when
        if rain.unknown == rain.steps:
            return f"an unknown amount{when}"
        known = f"at least {self._depth(rain.mm)}" if rain.mm else "no known rain"
        return f"{known}{when} ({span(rain.unknown * self.step)} unknown)"

    def _interval(self, place: Place, first: int, stop: int) -> str:
        lower, upper = place.interval(first, stop) if place.interval else (np.nan, np.nan)
        if not upper >= _LEAST_SHOWN_MM:
            return ""
        return f" ({self._number(lower * (lower >= _LEAST_SHOWN_MM))} to {self._number(upper)})"

    def _storm_steps(self, place: Place) -> range:
        values, lengths = place.totals.values, place.totals.lengths
        wet = Totals(np.where(values < self.trace_mm, 0.0, values), lengths)
        numbers = wet.storms(self._dry_gap, self.storms.least_total_mm)
        steps = np.flatnonzero(numbers == max(numbers.max(), 1))
        return range(steps[0], steps[-1] + 1) if len(steps) else range(0)

    @property
    def _dry_gap(self) -> float:
        return seconds(self.storms.dry_gap) / self.step.total_seconds()

    def _last_storm(self, place: Place) -> str:
        if not (steps := self._storm_steps(place)):
            return ""
        # A gap beside the storm may hide more of it.
        reach = int(np.ceil(self._dry_gap))
        around = max(steps.start - reach, 0), min(steps.stop + reach, self._end_of(place))
        whole = place.totals.each_step(place.totals.known)[slice(*around)].all()
        depth = self._depth(rain_between(place.totals, steps.start, steps.stop).mm)
        depth += self._interval(place, steps.start, steps.stop) if whole else ""
        text = (
            f"{'' if whole else 'at least '}{depth} in the {self._span(len(steps))} to "
            f"{self._until(steps.stop)}"
        )
        is_open = self._end_of(place) - steps.stop < self._dry_gap
        return text + ", and may not be over" * is_open

    def _storm_sentence(self, place: Place) -> str:
        if not (steps := self._storm_steps(place)):
            return f"Its record has no storm of {self._least} or more."
        unknown = rain_between(place.totals, steps.stop, self._end_of(place)).unknown
        if not unknown:
            return f"Its last storm brought {self._last_storm(place)}."
        return (
            f"Its last known storm brought {self._last_storm(place)}; since then the record lacks "
            f"{span(unknown * self.step)}."
        )

    def _silences(self) -> list[str]:
        silent = [
            f"{place.name} since {self._until(place.stop)}" if place.stop else place.name
            for place in self.places
            if self._is_silent(place)
        ]
        return [f"Nothing is known of {listing(silent, most=3)}."] if silent else []

    def _doubts(self) -> list[str]:
        faults, steps = read_faults(self.job.paths.faults).table, self._windows[-1]
        doubted = faults[
            (faults["action"] == KEPT)
            & (faults["kind"] != "moved")
            & (faults["variable"] == "precipitation")
            & (faults["end"] >= self._time(self._stop - steps))
        ]
        if doubted.empty:
            return []
        sites, kinds = (listing(doubted[key].unique(), most=3) for key in ("site", "kind"))
        return [f"Screening doubts readings of {sites} in the last {self._span(steps)}: {kinds}."]

    def _plot(self, place: Place) -> Plot:
        totals, units = place.totals, self.job.study.output_units
        drawn = max(_WINDOWS[-1] // self.step, _FEWEST_DRAWN)
        first = max(self._stop - drawn, 0)
        rain = totals.evenly()[first : self._stop] * totals.usual_length / MM_PER_UNIT[units]
        edges = pd.date_range(self._time(first), periods=len(rain) + 1, freq=self.step)
        figure, (axes,) = panels(height=2.2)
        held = np.append(rain, rain[-1])
        axes.fill_between(edges, np.nan_to_num(held), step="post", color=BLUE, lw=0.5)
        gaps = np.isnan(held)
        shade = {"color": MUTED, "alpha": 0.25, "lw": 1, "transform": axes.get_xaxis_transform()}
        axes.fill_between(edges, 1, where=gaps | np.append(False, gaps[:-1]), **shade)
        locator = AutoDateLocator(minticks=3, maxticks=9)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        per = span(totals.usual_length * self.step).removeprefix("1 ")
        top = 1.05 * np.nan_to_num(rain).max() or 1
        axes.set(xlim=edges[[0, -1]], ylim=(0, top), ylabel=f"{units} per {per}")
        grey = " Grey is unknown, not dry." * bool(gaps.any())
        caption = f"The last {self._span(len(rain))} of rain: {place.name}.{grey}"
        return Plot("latest", figure, caption)

    def _time(self, stop: int) -> pd.Timestamp:
        return self.start + stop * self.step

    def _until(self, stop: int) -> str:
        return long_date(self._time(stop) - _DAY) if self.daily else moment(self._time(stop))

    def _span(self, steps: int) -> str:
        return span(steps * self.step).removeprefix("1 ")

    def _depth(self, mm: float) -> str:
        units = self.job.study.output_units
        if 0 < mm < _LEAST_SHOWN_MM:
            return f"under {0.1 / MM_PER_UNIT[units]:.1g} {units}"
        return f"{self._number(mm)} {units}"

    def _number(self, mm: float) -> str:
        return number(mm / MM_PER_UNIT[self.job.study.output_units], 2 if mm < 10 else 3)
