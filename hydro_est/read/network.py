"""One `observations` block, read and with its sites placed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydro_est.config.as_of import Cutoff
from hydro_est.config.observations import Observations
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.directory import Directory, directory_for_unlisted, directory_of
from hydro_est.read.entries import about_entry, naming_entries
from hydro_est.read.nothing import NothingReadError
from hydro_est.read.observations import Observed, read_observations
from hydro_est.read.positions import SAME_SITE_KM, in_degrees, km_between
from hydro_est.read.roster import Roster
from hydro_est.read.sites import SiteList


@dataclass(frozen=True)
class Network:
    """The readings of the sites in use, and those sites in degrees."""

    block: str
    source: Observations
    table: pd.DataFrame
    sites: pd.DataFrame
    units: dict[str, str]
    daily: bool
    faults: pd.DataFrame


@dataclass(frozen=True)
class Attempt:
    """What came of reading a block."""

    block: str
    source: Observations
    directory: Directory
    roster: Roster
    observed: Observed | None
    ids: pd.Index
    """The sites that have readings."""
    problem: NothingReadError | None = None
    """Why there are none."""

    def notes(self) -> list[str]:
        return [about_entry(n, self.block) for n in self.observed.notes] if self.observed else []


def read_blocks(
    blocks: Mapping[str, Observations],
    lists: Sequence[SiteList],
    wanted: Mapping[str, bool] | None,
    cutoff: Cutoff | None = None,
) -> list[Attempt]:
    alone, attempts = len(blocks) == 1, []
    all_placed = alone and bool(lists) and all(one.has_positions for one in lists)
    for place, (block, source) in enumerate(blocks.items()):
        directory = directory_of(lists, lists[place] if len(lists) == len(blocks) else None)
        own = wanted if alone else _wanted_of(source, wanted)
        attempt = _attempt(block, source, own, directory, all_placed, cutoff)
        is_listed = any(map(attempt.roster.lists, attempt.roster.met))
        if not (alone or is_listed) and (other := directory_for_unlisted(lists)):
            again = (
                _attempt(block, source, own, other, False, cutoff) if attempt.problem else attempt
            )
            attempt = replace(again, directory=other)
        attempts.append(attempt)
    return attempts


def _wanted_of(
    source: Observations, wanted: Mapping[str, bool] | None
) -> Mapping[str, bool] | None:
    """Beside other blocks, one may hold only the optional variables, such as the weather."""
    own = source.variables
    if wanted and own and not source.units and not any(wanted[name] for name in own):
        return dict.fromkeys(own, True)
    return wanted


def _attempt(
    block: str,
    source: Observations,
    wanted: Mapping[str, bool] | None,
    directory: Directory,
    has_positions: bool,
    cutoff: Cutoff | None,
) -> Attempt:
    roster = directory.roster(has_positions)
    try:
        with naming_entries(block):
            observed = read_observations(source, wanted, roster, cutoff)
    except NothingReadError as error:
        return Attempt(block, source, directory, roster, None, pd.Index([], dtype=str), error)
    site = observed.table["site"].cat
    read = np.bincount(site.codes[observed.table["value"].notna()], minlength=len(site.categories))
    if not read.any():
        raise InputError(f"{source.path}: a counter needs two readings to give an amount.")
    return Attempt(block, source, directory, roster, observed, site.categories[read > 0])


def place_sites(
    attempt: Attempt, shared_ids: Collection[str], on_a_map: bool, ranges: dict[str, str]
) -> Network | None:
    """The block's sites that are in range, if any is. `shared_ids` are in other blocks too.

    `ranges` gets, for each `sites` block, why it has no site in range; or '' once it has one.
    """
    observed, directory, path = attempt.observed, attempt.directory, attempt.source.path
    if observed is None:
        return None
    directory.check_one_place(attempt.ids, path)
    parts = []
    for speaker, ids in directory.groups(attempt.ids):
        own = observed.sites.reindex(ids)
        if speaker is None:
            sites = in_degrees(own, None, path)
        else:
            listed = speaker.listed.reindex(ids)
            if speaker is not directory.partner:
                listed = listed.drop(_namesakes(speaker, own, shared_ids, path)).reindex(ids)
            sites = speaker.in_degrees(listed.combine_first(own), path)
            sites = _in_range(speaker, sites, ranges)
        parts.append((speaker, sites))
    sites = pd.concat([part for _, part in parts]).groupby(level=0).first()
    for speaker, part in parts if on_a_map else ():
        _require_positions(sites.loc[part.index], speaker, path)
    if sites.empty:
        return None
    table = _of_sites(observed.table, sites.index)
    units = {variable: observed.units[variable] for variable in table["variable"].cat.categories}
    faults = observed.faults[observed.faults["site"].isin(sites.index)].reset_index(drop=True)
    return Network(attempt.block, attempt.source, table, sites, units, observed.daily, faults)


def _in_range(speaker: SiteList, sites: pd.DataFrame, ranges: dict[str, str]) -> pd.DataFrame:
    kept = speaker.in_range(sites)
    if speaker.source.within_km is not None:
        kept |= sites[["lat", "lon"]].isna().any(axis=1)  # to be refused, not lost in silence
    if kept.any():
        ranges[speaker.block] = ""
    else:
        ranges.setdefault(speaker.block, speaker.why_none(sites))
    return sites[kept]


def _namesakes(
    speaker: SiteList, own: pd.DataFrame, shared_ids: Collection[str], path: str
) -> pd.Index:
    """The ids that a sites file lists for another network: these readings are from elsewhere."""
    if not (speaker.has_positions and {"lat", "lon"} <= set(own)):
        return own.index[:0]
    own = own.loc[own.index.isin(shared_ids), ["lat", "lon"]]
    km = km_between(in_degrees(own, None, path), speaker.candidates.reindex(own.index))
    return own.index[km > SAME_SITE_KM]


def _require_positions(sites: pd.DataFrame, speaker: SiteList | None, path: str) -> None:
    unplaced = sites.index[sites["lat"].isna() | sites["lon"].isna()]
    if not len(unplaced):
        return
    if speaker is None or not len(speaker.listed):
        fix = "Add a 'sites' file with the columns site, lat and lon."
    elif not speaker.has_positions:
        fix = "Name its columns for lat and lon (or x and y) under sites.columns."
    else:
        fix = "Add them, or choose the sites to use with sites.include or sites.bbox."
        if unplaced[0] not in speaker.listed.index:
            hint = suggest(unplaced[0], speaker.listed.index)
            lists = f"The file lists {listing(speaker.listed.index)}."
            fix += f" {hint if hint.startswith('Did') else lists}"
    path, block = (speaker.source.path or path, speaker.block) if speaker else (path, "sites")
    raise InputError(
        f"{path}: has no coordinates for site {listing(unplaced)}. {about_entry(fix, block)}"
    )


def _of_sites(table: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """The rows of some sites, with no category left over."""
    site = table["site"].cat.set_categories(ids.rename(None))
    table = table.assign(site=site)
    if site.hasnans:
        table = table[site.notna()].reset_index(drop=True)
    variable = table["variable"].cat
    present = np.bincount(variable.codes, minlength=len(variable.categories)) > 0
    return table.assign(variable=variable.set_categories(variable.categories[present]))
