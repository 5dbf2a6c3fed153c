"""One `sites` block: the sites that it lists, and those of them that it chooses."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
from shapely.geometry.base import BaseGeometry

from hydro_est.config.observations import Sites
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.entries import about_entry, naming_entries
from hydro_est.read.files import InputFile
from hydro_est.read.positions import crs_of, in_degrees, km_from
from hydro_est.read.roster import Roster
from hydro_est.read.site_table import read_site_table
from hydro_est.read.tables.names import tidy


@dataclass(frozen=True)
class SiteList:
    block: str
    """Its name in messages, such as `sites[1]`."""
    source: Sites
    listed: pd.DataFrame
    """The sites in its files, as written there."""
    outline: BaseGeometry | None
    """Of the study's basins, in degrees, if a block has `within_km`."""

    @cached_property
    def included(self) -> list[str]:
        return _included(self.source, self.listed)

    @cached_property
    def ids(self) -> set[str]:
        """Those that the block spells out."""
        return {*self.listed.index, *self.included}

    @cached_property
    def names(self) -> dict[str, str]:
        return self.listed["name"].dropna().to_dict() if "name" in self.listed else {}

    @property
    def has_positions(self) -> bool:
        return {"lat", "lon"} <= set(self.listed) or {"x", "y"} <= set(self.listed)

    @property
    def has_range(self) -> bool:
        return self.source.bbox is not None or self.source.within_km is not None

    @cached_property
    def chosen(self) -> set[str] | None:
        """The sites to read, where that is known before reading; None for any."""
        if self.has_range and self.has_positions:
            return set(self.candidates.index[self.in_range(self.candidates)])
        return set(self.included) or None

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The listed sites that `include` allows, in degrees."""
        listed = self.listed
        return self.in_degrees(listed[listed.index.isin(self.included or listed.index)])

    def allows(self, site: str) -> bool:
        return not self.included or site in self.included

    def in_degrees(self, sites: pd.DataFrame, path: str = "") -> pd.DataFrame:
        with naming_entries(self.block):
            return in_degrees(sites, crs_of(self.source.crs), self.source.path or path)

    def in_range(self, sites: pd.DataFrame) -> pd.Series:
        """Whether each site, in degrees, passes both `bbox` and `within_km`."""
        passes = self._in_box(sites)
        if self.source.within_km is not None:
            passes &= km_from(self.outline, sites) <= self.source.within_km
        return passes

    def why_none(self, sites: pd.DataFrame) -> str:
        """What to say when none of these sites is in range."""
        lon, lat, boxed = sites["lon"], sites["lat"], sites[self._in_box(sites)]
        if self.source.bbox and boxed.empty:
            problem = "bbox: no site lies in this box, which is [west, south, east, north]."
            detail = f"They span [{lon.min():g}, {lat.min():g}, {lon.max():g}, {lat.max():g}]."
        else:
            gaps = km_from(self.outline, boxed).dropna().sort_values()
            problem = f"within_km: no site lies within {self.source.within_km:g} km of the basins."
            detail = "".join(
                f"The nearest, {s}, is {km:,.1f} km away." for s, km in gaps[:1].items()
            )
        return f"{self.block}.{problem} {detail if lon.notna().any() else 'None has coordinates.'}"

    def check_included(self, met: set[str], as_of: str | None = None) -> None:
        """Refuse an id under `include` that is in no file."""
        listed, known = self.listed, {*self.listed.index, *met}
        for site in self.included:
            if site not in known:
                named = listed.index[listed["name"] == site] if "name" in listed else []
                hint = f"Its id is '{named[0]}'." if len(named) else suggest(site, sorted(known))
                until = f" as of {as_of}" if as_of else ""
                raise InputError(
                    f"{self.block}.include: no file has a site '{site}'{until}. {hint}"
                )

    def _in_box(self, sites: pd.DataFrame) -> pd.Series:
        """A box may cross the date line: its east is then less than its west."""
        if self.source.bbox is None:
            return pd.Series(True, sites.index)
        west, south, east, north = self.source.bbox
        return sites["lat"].between(south, north) & (
            (sites["lon"] - west) % 360 <= ((east - west) % 360 or 360)
        )


def read_site_list(
    block: str, source: Sites, outline: BaseGeometry | None, notes: list[str]
) -> SiteList:
    files = [InputFile(path, source) for path in source.files()]
    with naming_entries(block):
        crs_of(source.crs)
        sites = SiteList(block, source, _listed(files, source), outline)
    notes += [about_entry(f"{Path(f.path).name}: {note}", block) for f in files for note in f.notes]
    if source.within_km is not None and sites.has_positions:
        unplaced = sites.candidates.index[sites.candidates[["lat", "lon"]].isna().any(axis=1)]
        if len(unplaced):
            notes.append(
                f"{block}.within_km leaves out sites with no position: {listing(unplaced)}."
            )
    return sites


def _listed(files: list[InputFile], source: Sites) -> pd.DataFrame:
    if not files:
        return pd.DataFrame(index=pd.Index([], dtype=str))
    listed = pd.concat([read_site_table(file, source) for file in files])
    listed = listed[~listed.reset_index(names="id").duplicated().to_numpy()]
    repeated = listed.index[listed.index.duplicated()].unique()
    if source.include:
        repeated = repeated.intersection(_included(source, listed))
    if len(repeated):
        raise InputError(
            f"{source.path}: site {listing(repeated)} is listed twice, with different details. "
            "Keep one row, or give each site its own id."
        )
    return listed[~listed.index.duplicated()]


def _included(source: Sites, listed: pd.DataFrame) -> list[str]:
    """`include`, spelt as in the sites file."""
    roster = Roster(listed.index)
    included = list(map(tidy, source.include or ()))
    roster.meet(included)
    return list(map(roster.resolve, included))
