"""Several networks as one, in which a site that two of them list counts once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.config.units import conversion
from hydro_est.config.zones import zone_of
from hydro_est.errors import InputError, listing
from hydro_est.read.clock import standard_to_utc
from hydro_est.read.limits import check_readings, check_sites
from hydro_est.read.network import Network
from hydro_est.read.positions import SAME_SITE_KM, TOGETHER_KM, km_between
from hydro_est.read.tables.times import DAY, TIME
from hydro_est.read.twins import FEWEST_SHARED, Comparison, Record, compare, fill_gaps, trusted_rows

_MOST_NAMED = 100

Records = dict[str, Record]
"""One site's, by variable."""


@dataclass(frozen=True)
class _Pair:
    """A site so far, and a site of the next network that may be the same."""

    kept: str
    other: str
    km: float
    comparisons: dict[str, dict[int, Comparison]]
    """By variable, and by lag in days."""

    @property
    def best(self) -> list[tuple[int, Comparison]]:
        """For each variable that the two share readings of, the lag that fits best."""
        by_variable = (lags.items() for lags in self.comparisons.values())
        best = (max(lags, key=lambda at: (at[1].agrees, at[1].share_equal)) for lags in by_variable)
        return [(lag, comparison) for lag, comparison in best if len(comparison.times)]

    @property
    def agrees(self) -> bool:
        return bool(self.best) and all(comparison.agrees for _, comparison in self.best)

    @property
    def is_one_site(self) -> bool:
        if self.kept != self.other or self.agrees:
            return self.agrees
        differ = (len(c.times) >= FEWEST_SHARED and not c.agrees for _, c in self.best)
        return self.km <= TOGETHER_KM or not any(differ)

    def describe(self) -> str:
        details = [f"{self.km:.1f} km apart"] if self.km > TOGETHER_KM else []
        if self.agrees and any(lag for lag, _ in self.best):
            details.append("often dated a day apart")
        name = self.kept if self.kept == self.other else f"{self.other} is {self.kept}"
        return f"{name} ({', '.join(details)})" if details else name


@dataclass
class _Whole:
    sites: pd.DataFrame
    records: dict[str, Records] = field(default_factory=dict)
    faults: list[pd.DataFrame] = field(default_factory=list)


def join(networks: Sequence[Network], notes: list[str]) -> Network:
    """Where blocks overlap, the earlier one's ids, positions and readings are kept."""
    first = networks[0]
    if len(networks) == 1:
        return first
    daily = all(network.daily for network in networks)
    units = {name: unit for n in reversed(networks) for name, unit in n.units.items()}
    units = {name: units[name] for network in networks for name in network.units}
    whole = _Whole(first.sites[:0].assign(source=""))
    for network in networks:
        table = _in_units(network, units)
        table = _with_clock(table, network.source.timezone) if network.daily > daily else table
        notes += _add(whole, network, _records(table, daily))
    sites = whole.sites.sort_index()
    table = _table(whole.records, sites.index, list(units))
    check_readings(networks[-1].source.path, len(table))
    check_sites(networks[-1].source.path, len(sites))
    faults = pd.concat(whole.faults).drop_duplicates(
        ["site", "variable", "start", "end", "kind"], ignore_index=True
    )
    return replace(first, table=table, sites=sites, units=units, daily=daily, faults=faults)


def _in_units(network: Network, units: dict[str, str]) -> pd.DataFrame:
    table = network.table
    for variable, own in network.units.items():
        if own == units[variable]:
            continue
        if (found := conversion(own, units[variable])) is None:
            raise InputError(
                f"{network.source.path}: gives {variable} in {own}, but an earlier block has "
                f"{units[variable]}. If they are the same, declare that under "
                f"{network.block}.variables."
            )
        converted = table["value"] * found.scale + found.offset
        table = table.assign(value=table["value"].mask(table["variable"] == variable, converted))
    return table


def _with_clock(table: pd.DataFrame, timezone: str | None) -> pd.DataFrame:
    """A daily table among instants.

    A total runs from one local midnight to the next. Any other reading stays at 00:00 UTC, since
    east of Greenwich its local midnight would fall on the day before.
    """
    if "start" not in table:
        return table
    is_rain = table["variable"] == "precipitation"
    spans = {"start": table["start"].fillna(table["time"]), "time": table["time"] + DAY}
    for name, local in spans.items():
        times = standard_to_utc(local.to_numpy(), zone_of(timezone)) if timezone else local
        table = table.assign(**{name: table[name].mask(is_rain, times)})
    return table


def _records(table: pd.DataFrame, daily: bool) -> dict[str, Records]:
    records: dict[str, Records] = {}
    values = table.drop(columns=["site", "variable"])
    for (site, variable), rows in values.groupby([table["site"], table["variable"]], observed=True):
        records.setdefault(site, {})[variable] = Record(variable, rows, daily)
    return records


def _add(whole: _Whole, network: Network, records: dict[str, Records]) -> list[str]:
    """Take in one more network, and say what was done with the sites that were there already."""
    pairs = _twins(whole, network.sites, records)
    filled = sum(_absorb(whole.records[pair.kept], records[pair.other], pair) for pair in pairs)
    twins = network.sites.loc[[p.other for p in pairs]].set_axis([p.kept for p in pairs])
    whole.sites = whole.sites.combine_first(twins)[whole.sites.columns]
    whole.sites.loc[twins.index, "source"] += f", {network.block}"

    new = network.sites.drop([pair.other for pair in pairs]).assign(source=network.block)
    taken = {*whole.records, *new.index}
    renamed = {site: _free_id(site, taken) for site in new.index if site in whole.records}
    whole.records |= {renamed.get(site, site): records[site] for site in new.index}
    whole.sites = pd.concat([whole.sites, new.rename(index=renamed)])
    ids = renamed | {pair.other: pair.kept for pair in pairs}
    whole.faults.append(network.faults.replace({"site": ids}))
    return [f"{_label(network)}: {note}" for note in _notes(pairs, filled, renamed)]


def _twins(whole: _Whole, sites: pd.DataFrame, records: dict[str, Records]) -> list[_Pair]:
    """No site is in two pairs: a network that lists two sites at one place knows of two."""
    pairs = []
    for site, own in records.items():
        km = km_between(whole.sites, sites.loc[[site]])
        near = (km <= SAME_SITE_KM) | (np.isnan(km) & (whole.sites.index == site))
        for kept, apart in zip(whole.sites.index[near], km[near], strict=True):
            known = whole.records[kept]
            compared = {name: compare(known[name], own[name]) for name in own if name in known}
            pairs.append(_Pair(kept, site, apart, compared))
    pairs = [pair for pair in pairs if pair.is_one_site]
    pairs.sort(key=lambda p: (p.kept != p.other, -sum(c.share_equal for _, c in p.best)))
    by_kept, paired = dict[str, _Pair](), set[str]()
    for pair in pairs:
        if pair.kept not in by_kept and pair.other not in paired:
            by_kept[pair.kept] = pair
            paired.add(pair.other)
    return sorted(by_kept.values(), key=lambda pair: pair.other)


def _absorb(kept: Records, other: Records, pair: _Pair) -> int:
    """Fill a site's gaps from its twin, and count the readings that this adds."""
    filled = 0
    for variable, record in other.items():
        if variable not in kept:
            kept[variable], added = record, len(record.read)
        else:
            comparisons = pair.comparisons[variable]
            if any(comparison.agrees for comparison in comparisons.values()):
                record = trusted_rows(record, comparisons)
            kept[variable], added = fill_gaps(kept[variable], record)
        filled += added
    return filled


def _label(network: Network) -> str:
    source = network.source
    return source.download.service if source.download else Path(source.path).name


def _free_id(site: str, taken: set[str]) -> str:
    return next(name for number in count(2) if (name := f"{site} ({number})") not in taken)


def _notes(pairs: list[_Pair], filled: int, renamed: dict[str, str]) -> Iterator[str]:
    if pairs:
        yield (
            f"Sites that an earlier block has too count once ({len(pairs)}), with that block's "
            f"readings and {filled:,} more from this one in its gaps: "
            f"{listing((pair.describe() for pair in pairs), _MOST_NAMED)}."
        )
    unlagged = {p.kept: [lags[0] for lags in p.comparisons.values()] for p in pairs if not p.agrees}
    counts = {site: sum((~c.close).sum() for c in own) for site, own in unlagged.items()}
    if differing := [f"{site} ({count:,} readings)" for site, count in counts.items() if count]:
        yield (
            f"Disagrees with an earlier block under the same id, at {listing(differing)}. "
            "If these are different sites, give them different ids."
        )
    if renamed:
        names = (f"{site} is now '{name}'" for site, name in renamed.items())
        yield (
            f"An earlier block uses the same id for another site, so {listing(names, _MOST_NAMED)}."
        )


def _table(records: dict[str, Records], sites: pd.Index, variables: list[str]) -> pd.DataFrame:
    series = [(site, name) for site in sites for name in variables if name in records[site]]
    parts = [records[site][name].rows for site, name in series]
    lengths = [len(part) for part in parts]
    site_of, variable_of = zip(*series, strict=True)
    keys = {
        "site": pd.Categorical(site_of, pd.Index(sites, dtype=str)).repeat(lengths),
        "variable": pd.Categorical(variable_of, pd.Index(variables, dtype=str)).repeat(lengths),
    }
    table = pd.concat([pd.DataFrame(keys), pd.concat(parts, ignore_index=True)], axis=1)
    return table.astype({name: TIME for name in ("time", "start") if name in table})
