"""A study's observation and site files to `Readings`."""

import numpy as np
import pandas as pd

from hydro_est.config.study import NetworkStudy, Study
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.observations import Observed, read_observations
from hydro_est.read.positions import check_together, crs_of, in_degrees, notes_on_neighbours, on_map
from hydro_est.read.roster import Roster
from hydro_est.read.sites import check_included, included, read_listed, roster_of, within_box
from hydro_est.store.job import Job, checksums_of
from hydro_est.store.json_file import write_json
from hydro_est.store.readings import Readings, write_readings


def run(job: Job[Study]) -> None:
    write_readings(read_study(job.study), job.paths.readings)
    write_json({"sha256": checksums_of(job.study.reading_sources())}, job.paths.checksums)


def read_study(study: Study) -> Readings:
    """Read and check a study's observations and sites."""
    wanted, notes = study.wanted_variables(), list[str]()
    crs = crs_of(study.sites.crs if study.sites else None)
    listed = read_listed(study.sites, notes)
    roster = roster_of(study.sites, listed)
    observed = read_observations(study.observations, wanted, roster)
    check_included(study.sites, listed, roster)
    notes += observed.notes

    ids = _sites_with_readings(observed.table, study.observations.path)
    path = (study.sites and study.sites.path) or study.observations.path
    sites = in_degrees(listed.reindex(ids).combine_first(observed.sites.reindex(ids)), crs, path)
    sites = within_box(sites, study.sites) if study.sites else sites
    if isinstance(study, NetworkStudy):
        _require_positions(sites, listed, path)
        notes += check_together(sites, path)
    sites["name"] = sites["name"].astype(str).fillna(sites.index.to_series())
    sites, wkt = on_map(sites.rename_axis("site"), crs)

    table = _of_sites(observed.table, sites.index)
    units = {variable: observed.units[variable] for variable in table["variable"].cat.categories}
    notes += _notes_on_ids(study, observed, listed, roster, ids) + notes_on_neighbours(sites)
    return Readings(table, sites, units, wkt, observed.daily, notes)


def _sites_with_readings(table: pd.DataFrame, path: str) -> pd.Index:
    site = table["site"].cat
    read = np.bincount(site.codes[table["value"].notna()], minlength=len(site.categories))
    if not read.any():
        raise InputError(f"{path}: a counter needs two readings to give an amount.")
    return site.categories[read > 0]


def _require_positions(sites: pd.DataFrame, listed: pd.DataFrame, path: str) -> None:
    unplaced = sites.index[sites["lat"].isna() | sites["lon"].isna()]
    if not len(unplaced):
        return
    if not len(listed):
        fix = "Add a 'sites' file with the columns site, lat and lon."
    elif not ({"lat", "lon"} <= set(listed) or {"x", "y"} <= set(listed)):
        fix = "Name its columns for lat and lon (or x and y) under sites.columns."
    else:
        fix = "Add them, or choose the sites to use with sites.include or sites.bbox."
        if unplaced[0] not in listed.index:
            hint = suggest(unplaced[0], listed.index)
            fix += (
                f" {hint}"
                if hint.startswith("Did")
                else f" The file lists {listing(listed.index)}."
            )
    raise InputError(f"{path}: has no coordinates for site {listing(unplaced)}. {fix}")


def _of_sites(table: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    site = table["site"].cat.set_categories(ids.rename(None))
    table = table.assign(site=site)
    if site.hasnans:
        table = table[site.notna()].reset_index(drop=True)
    variable = table["variable"].cat
    present = np.bincount(variable.codes, minlength=len(variable.categories)) > 0
    return table.assign(variable=variable.set_categories(variable.categories[present]))


def _notes_on_ids(
    study: Study, observed: Observed, listed: pd.DataFrame, roster: Roster, read: pd.Index
) -> list[str]:
    renamed = [
        f"{site} as {roster.resolve(site)}"
        for site in sorted(roster.met)
        if roster.resolve(site) != site and roster.uses(site)
    ]
    expected = {*listed.index, *observed.table["site"].cat.categories}
    expected |= set(included(study.sites, listed) if study.sites else ())
    silent = sorted(site for site in expected - set(read) if roster.uses(site))
    notes = [f"Site ids were matched loosely: {listing(renamed)}."] if renamed else []
    return notes + ([f"Left out for having no readings: {listing(silent)}."] if silent else [])
