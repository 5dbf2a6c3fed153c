"""A study's observation and site files to `Readings`."""

from collections import Counter
from collections.abc import Sequence

from shapely.geometry.base import BaseGeometry

from hydro_est.config.study import NetworkStudy, Study
from hydro_est.errors import InputError, listing
from hydro_est.read.join import join
from hydro_est.read.moves import notes_on_moves
from hydro_est.read.network import Attempt, Network, place_sites, read_blocks
from hydro_est.read.nothing import OutOfRangeError, TooEarlyError
from hydro_est.read.positions import check_together, crs_of, notes_on_neighbours, on_map
from hydro_est.read.sites import SiteList, read_site_list
from hydro_est.store.job import Job, checksums_of
from hydro_est.store.json_file import write_json
from hydro_est.store.readings import Readings, write_readings


def run(job: Job[Study]) -> None:
    write_readings(read_study(job.study), job.paths.readings)
    write_json({"sha256": checksums_of(job.study.reading_sources())}, job.paths.checksums)


def read_study(study: Study) -> Readings:
    """Read and check a study's observations and sites."""
    notes, outline = list[str](), _outline(study)
    lists = [read_site_list(*block, outline, notes) for block in study.site_blocks().items()]
    attempts = read_blocks(
        study.observation_blocks(), lists, study.wanted_variables(), study.cutoff
    )
    networks = _networks(attempts, lists, study, notes)
    whole = join(networks, notes)
    _require_variables(study, whole)

    sites = whole.sites
    if isinstance(study, NetworkStudy):
        paths = listing(one.source.path for one in lists if one.source.path)
        notes += check_together(sites, paths or study.observation_paths)
    sites["name"] = sites["name"].astype(str).fillna(sites.index.to_series())
    systems = {one.source.crs for one in lists}
    crs = crs_of(systems.pop() if len(systems) == 1 else None)
    sites, wkt = on_map(sites.rename_axis("site"), crs)
    notes += (
        _notes_on_ids(attempts, lists) + notes_on_neighbours(sites) + notes_on_moves(whole.faults)
    )
    return Readings(whole.table, sites, whole.units, wkt, whole.daily, notes, whole.faults)


def _outline(study: Study) -> BaseGeometry | None:
    if not (isinstance(study, NetworkStudy) and study.chooses_by_basins and study.basins):
        return None
    from hydro_est.read.outlines import whole_outline  # slow, and most studies do without

    return whole_outline(study.basins)


def _networks(
    attempts: Sequence[Attempt], lists: Sequence[SiteList], study: Study, notes: list[str]
) -> list[Network]:
    """The blocks that have sites in use. The others are noted, unless there is none left."""
    ranges = {one.block: one.why_none(one.candidates) for one in lists if one.chosen == set()}
    if any(attempt.observed for attempt in attempts):
        met = {site for a in attempts for site in map(a.roster.resolve, a.roster.met)}
        for one in lists:
            one.check_included(met, study.as_of)
    counts = Counter(site for attempt in attempts for site in attempt.ids)
    shared_ids = {site for site, count in counts.items() if count > 1}
    on_a_map = isinstance(study, NetworkStudy)
    placed = [place_sites(attempt, shared_ids, on_a_map, ranges) for attempt in attempts]
    problems = list(filter(None, ranges.values()))
    if not any(placed):
        raise InputError("\n".join(dict.fromkeys(problems or [str(a.problem) for a in attempts])))
    notes += problems
    for attempt, network in zip(attempts, placed, strict=True):
        notes += attempt.notes()
        if isinstance(attempt.problem, OutOfRangeError | TooEarlyError):
            notes.append(f"Nothing is used of {attempt.block}: {attempt.problem}")
        elif network is None:
            notes.append(
                f"Nothing is used of {attempt.block}, {attempt.source.path}: none of the sites "
                "chosen has a reading in it."
            )
    return [network for network in placed if network]


def _require_variables(study: Study, whole: Network) -> None:
    for variable, required in (study.wanted_variables() or {}).items():
        if required and variable not in whole.units:
            raise InputError(
                f"{study.observation_paths}: no site in use has {variable}. Add it to the "
                "'variables' of the block that holds it."
            )


def _notes_on_ids(attempts: Sequence[Attempt], lists: Sequence[SiteList]) -> list[str]:
    renamed, unlisted = list[str](), set[str]()
    expected = {site for one in lists for site in (one.ids if one.chosen is None else one.chosen)}
    for attempt in attempts:
        roster = attempt.roster
        used = sorted(filter(roster.uses, roster.met))
        renamed += [f"{s} as {roster.resolve(s)}" for s in used if roster.resolve(s) != s]
        unlisted |= {site for site in roster.met if not (roster.uses(site) or roster.lists(site))}
        if attempt.observed:
            expected |= set(filter(roster.uses, attempt.observed.table["site"].cat.categories))
    silent = expected.difference(*(attempt.ids for attempt in attempts))
    # Beside an `include` alone, the ids that it does not name are left out on purpose.
    by_range_or_mixed = any(one.source.within_km is not None for one in lists) or (
        len(lists) > 1 and not all(one.included for one in lists)
    )
    findings = {
        "Site ids were matched loosely": list(dict.fromkeys(renamed)),
        "Ids that stand side by side are separate sites, unless they are spelt the same": [
            " and ".join(ids) for attempt in attempts for ids in attempt.roster.kept_apart()
        ],
        "Left out for having no readings": sorted(silent),
        "Left out for being in no sites file": sorted(unlisted) if by_range_or_mixed else [],
    }
    return [f"{finding}: {listing(ids)}." for finding, ids in findings.items() if ids]
