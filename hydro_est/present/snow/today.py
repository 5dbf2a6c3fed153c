"""The latest day of a snow study in words: how things stand, and the outlook."""

import numpy as np
import pandas as pd

from hydro_est.errors import long_date
from hydro_est.estimate.doubts import DOUBT
from hydro_est.present.latest import overdue, record_ends
from hydro_est.present.page import Block, Headline, Section, Table, number, percent
from hydro_est.present.snow.results import Results
from hydro_est.present.snow.standing import EXCEEDANCES, Standing
from hydro_est.present.snow.water import snow_maps, volume, without_traces
from hydro_est.present.snow.water_year import water_year_plot
from hydro_est.store.netcdf import notes_of

_MOST_CHARTS, _MOST_ROWS_UNFOLDED = 3, 12
_NO_CHANGE_MM, _LINGERING_MM = 0.5, 10.0
_DAY = pd.Timedelta(days=1)
_OF_THE_OUTLOOK = (
    "The outlook comes from how earlier winters went on from this day, and knows no weather "
    "forecast. It is of what this study will estimate then. That estimate's own error comes on "
    "top, but it is much the same in every winter, and hardly moves the chance of normal."
)


def leads(results: Results) -> bool:
    """Whether the report opens with the latest day, and not with the season's end."""
    season_is_set = results.job.study.season.model_dump(exclude_defaults=True)
    return bool(results.standing.current.attrs["ends_in_winter"]) and not season_is_set


def has_snow(results: Results) -> bool:
    """Whether the latest day is in a winter, or the ground still has snow when the sites do not."""
    in_winter = results.standing.current.attrs["ends_in_winter"]
    return bool(in_winter or _main(results).so_far[-1, 0] > _LINGERING_MM)


def todays_answer(results: Results) -> tuple[list[str], list[Headline]]:
    """Paragraphs, of which the first stands on its own."""
    main, notes = _main(results), notes_of(results.standing.current)
    row = without_traces(main.days).iloc[-1]
    answer = [_amount(results, main, row), _comparison(results, main, row), _evidence(results)]
    answer += [note for note in notes if note.startswith(DOUBT)]
    paragraphs = [" ".join(filter(None, answer)), _outlook_sentence(results, main)]
    if silence := overdue(results.job.study, main.today + _DAY, _DAY):
        paragraphs.insert(1, record_ends(long_date(main.today), silence))
    paragraphs += [note for note in notes if not note.startswith(DOUBT)]
    return list(filter(None, paragraphs)), _headlines(results, main, row)


def _main(results: Results) -> Standing:
    """Of one area: the basins together, or if they overlap, the one with most water."""
    standing = results.standing
    if standing.current.sizes["basin"] == 1:
        return standing
    if not results.basins_overlap:
        return standing.together()
    return Standing(standing.current.sel(basin=[_latest(standing)["basin"].iloc[0]]), standing.span)


def _latest(standing: Standing) -> pd.DataFrame:
    rows = standing.days[standing.days["time"] == standing.today]
    return rows.sort_values("volume_m3", ascending=False)


def _amount(results: Results, main: Standing, row: pd.Series) -> str:
    day, count = long_date(main.today), len(results.domain.basins)
    mean, lower, upper = (row[name] / results.mm_per_unit for name in ("mean", "lower", "upper"))
    if not count:
        return f"On {day} the sites held {results.depth(mean)} of water on average."
    water = (
        f"{results.depth(mean)} of water on average (90% interval: {number(lower)} to "
        f"{results.depth(upper)}), or {volume(row['volume_m3'])}"
    )
    if results.basins_overlap:
        return f"On {day}, of {count} basins that overlap, {row['basin']} held the most: {water}."
    where = row["basin"] if count == 1 else f"the {count} basins"
    return f"On {day} the snow in {where} held {water}."


def _comparison(results: Results, main: Standing, row: pd.Series) -> str:
    parts = []
    if np.isfinite(row["percent_of_normal"]):
        parts.append(
            f"{row['percent_of_normal']:.0f}% of the {main.normal_years} median for the day"
        )
    if np.isfinite(row["percent_of_peak"]):
        parts.append(f"{row['percent_of_peak']:.0f}% of the usual peak")
    sentences = [f"That is {' and '.join(parts)}."] if parts else []
    if np.isfinite(rank := row["percentile"]):
        side, share = ("more", rank) if rank >= 50 else ("less", 100 - rank)
        among = f"{side} than in {'any' if share == 100 else percent(share / 100)}"
        sentences.append(f"It is {among} of the winters of {main.earlier_years} on that day.")
    if abs(change := row["week_change"]) >= _NO_CHANGE_MM:
        amount = f"{number(abs(change) / results.mm_per_unit, 2)} {results.units}"
        sentences.append(f"It {'rose' if change > 0 else 'fell'} by {amount} in the last week.")
    return " ".join(sentences)


def _evidence(results: Results) -> str:
    """What the day's figure rests on, where that is less than it seems."""
    current = results.standing.current
    read, used = current["reading"].dropna("site"), int(current["swe"][-1].count())
    sentences = []
    if len(read) < used:
        sentences.append(f"{len(read)} of the {used} sites reported; the rest are estimated.")
    if results.domain.basins and not read.max() > 0:
        sentences.append("No site read any snow, so any higher up is inferred from their peaks.")
    return " ".join(sentences)


def _outlook_sentence(results: Results, main: Standing) -> str:
    if main.outlook.empty:
        return ""
    row = results.converted(main.outlook).iloc[0]
    if row["target"] == "peak" and number(row["exceed_90"]) == number(row["exceed_10"]):
        day = long_date(main.current.indexes["time"][np.nanargmax(main.so_far)], year=False)
        return f"The peak is very likely past: {results.depth(row['exceed_50'])}, on {day}."
    when = "at its peak" if row["target"] == "peak" else f"on {_target(main, row['target'])}"
    sentence = (
        f"Outlook: {results.depth(row['exceed_50'])} {when}, with an 80% chance of "
        f"{number(row['exceed_90'])} to {results.depth(row['exceed_10'])}."
    )
    if np.isfinite(chance := row["chance_of_normal"]):
        normal = results.depth(row["normal"])
        sentence += f" The chance of reaching the normal of {normal} is {_chance(chance)}."
    return sentence


def _target(standing: Standing, target: str) -> str:
    return "Peak" if target == "peak" else long_date(standing.end_of_winter, year=False)


def _chance(in_percent: float) -> str:
    return {0.0: "under 1%", 100.0: "over 99%"}.get(in_percent, percent(in_percent / 100))


def _headlines(results: Results, main: Standing, row: pd.Series) -> list[Headline]:
    mean, sd = (results.depth(row[name] / results.mm_per_unit) for name in ("mean", "sd"))
    headlines = [Headline(mean, "mean at the sites")]
    if results.domain.basins:
        headlines = [
            Headline(mean, f"basin mean, ± {sd} (one sd)"),
            Headline(volume(row["volume_m3"]), "water in the snowpack"),
        ]
    shares = {
        f"of the {main.normal_years} median": row["percent_of_normal"],
        "of the usual peak": row["percent_of_peak"],
    }
    known = {label: share for label, share in shares.items() if np.isfinite(share)}
    return headlines + [Headline(f"{share:.0f}%", label) for label, share in known.items()]


def winter_section(results: Results) -> Section:
    standing, current = results.standing, results.standing.current
    latest, day = _latest(standing), long_date(standing.today)
    charted = [_main(results)]
    if 1 < len(latest) <= _MOST_CHARTS:
        charted = [Standing(current.sel(basin=[name]), standing.span) for name in latest["basin"]]
    blocks: list[Block] = [water_year_plot(charted, results)]
    if has_snow(results):
        maps = current["swe_map"], current["swe_map_sd"], current["reading"]
        blocks.append(snow_maps(results, "current_maps", day, *maps, model=None))
    folded = len(latest) > _MOST_ROWS_UNFOLDED
    blocks.append(Table(_standing_table(results, latest), f"On {day}", folded=folded))
    if current.attrs["ends_in_winter"] and len(standing.outlook):
        blocks += [
            Table(
                _outlook_table(results, latest["basin"]),
                f"The outlook in {results.units}, by the chance of exceeding it",
                folded=folded,
            ),
            _OF_THE_OUTLOOK,
        ]
    return Section("The latest winter", blocks)


def _standing_table(results: Results, latest: pd.DataFrame) -> pd.DataFrame:
    rows, units = results.converted(without_traces(latest)), results.units
    table = pd.DataFrame(
        {
            "Basin": rows["basin"],
            f"Mean SWE ({units})": rows["mean"],
            "90% interval": [f"{number(r.lower)} to {number(r.upper)}" for r in rows.itertuples()],
            "Million m³": rows["volume_m3"] / 1e6,
            "Of normal": (rows["percent_of_normal"] / 100).map(percent),
            "Percentile": rows["percentile"].round().astype("Int64"),
            "Of usual peak": (rows["percent_of_peak"] / 100).map(percent),
            f"Last week ({units})": rows["week_change"],
        }
    )
    # The mean of the sites has no volume, and no error but that of the silent ones.
    return table if results.domain.basins else table.drop(columns=["90% interval", "Million m³"])


def _outlook_table(results: Results, order: pd.Series) -> pd.DataFrame:
    standing = results.standing
    rows = results.converted(standing.outlook)
    rows = rows.iloc[np.argsort(pd.Index(order).get_indexer(rows["basin"]), kind="stable")]
    return pd.DataFrame(
        {
            "Basin": rows["basin"],
            "When": [_target(standing, target) for target in rows["target"]],
            **{f"{chance}%": rows[name] for name, chance in EXCEEDANCES.items()},
            "Normal": rows["normal"],
            "Chance of normal": rows["chance_of_normal"].map(_chance),
        }
    )
