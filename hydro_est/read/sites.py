"""The `sites` block: which sites a study uses, and what is known of them."""

from pathlib import Path

import pandas as pd

from hydro_est.config.observations import Sites
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.files import InputFile
from hydro_est.read.positions import crs_of, in_degrees
from hydro_est.read.roster import Roster
from hydro_est.read.site_table import read_site_table
from hydro_est.read.tables.names import tidy


def read_listed(source: Sites | None, notes: list[str]) -> pd.DataFrame:
    """The sites in the sites files, as written there."""
    files = [InputFile(path, source) for path in source.files()] if source else []
    if source is None or not files:
        return pd.DataFrame(index=pd.Index([], dtype=str))
    listed = pd.concat([read_site_table(file, source) for file in files])
    notes += [f"{Path(file.path).name}: {note}" for file in files for note in file.notes]
    listed = listed[~listed.reset_index(names="id").duplicated().to_numpy()]
    repeated = listed.index[listed.index.duplicated()].unique()
    if source.include:
        repeated = repeated.intersection(included(source, listed))
    if len(repeated):
        raise InputError(
            f"{source.path}: site {listing(repeated)} is listed twice, with different details. "
            "Keep one row, or give each site its own id."
        )
    return listed[~listed.index.duplicated()]


def included(source: Sites, listed: pd.DataFrame) -> list[str]:
    """`include`, spelt as in the sites file."""
    roster = Roster(listed.index)
    return [roster.resolve(tidy(site)) for site in source.include or ()]


def roster_of(source: Sites | None, listed: pd.DataFrame) -> Roster:
    has_positions = {"lat", "lon"} <= set(listed) or {"x", "y"} <= set(listed)
    chosen = included(source, listed) if source and source.include else None
    known = [*listed.index, *(chosen or ())]
    if source and source.bbox and has_positions:
        candidates = listed if chosen is None else listed[listed.index.isin(chosen)]
        chosen = list(
            within_box(in_degrees(candidates, crs_of(source.crs), source.path), source).index
        )
    return Roster(known, chosen, has_positions)


def within_box(sites: pd.DataFrame, source: Sites) -> pd.DataFrame:
    """A box may cross the date line: its east is then less than its west."""
    if source.bbox is None:
        return sites
    west, south, east, north = source.bbox
    inside = sites["lat"].between(south, north) & (
        (sites["lon"] - west) % 360 <= ((east - west) % 360 or 360)
    )
    if not inside.any():
        lon, lat = sites["lon"], sites["lat"]
        extent = f"They span [{lon.min():g}, {lat.min():g}, {lon.max():g}, {lat.max():g}]."
        raise InputError(
            "sites.bbox: no site lies in this box, which is [west, south, east, north]. "
            + (extent if lon.notna().any() else "None has coordinates.")
        )
    return sites[inside]


def check_included(source: Sites | None, listed: pd.DataFrame, roster: Roster) -> None:
    """Refuse an id under `include` that is in no file."""
    known = {*listed.index, *map(roster.resolve, roster.met)}
    for site in included(source, listed) if source else ():
        if site not in known:
            named = listed.index[listed["name"] == site] if "name" in listed else []
            hint = f"Its id is '{named[0]}'." if len(named) else suggest(site, sorted(known))
            raise InputError(f"sites.include: no file has a site '{site}'. {hint}")
