"""Every file of an `observations` block, as one table."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from hydro_est.config.as_of import Cutoff
from hydro_est.config.observations import Observations
from hydro_est.config.units import conversion
from hydro_est.errors import InputError, listing
from hydro_est.read.batches import Batch, in_utc, load
from hydro_est.read.choose import Choice, absence, choose, main_variable
from hydro_est.read.contents import Contents, Request
from hydro_est.read.cutoff import LaterFileError
from hydro_est.read.files import InputFile
from hydro_est.read.formats import table
from hydro_est.read.limits import check_readings, check_sites
from hydro_est.read.merge import merge
from hydro_est.read.moves import moves
from hydro_est.read.nothing import NothingReadError, OutOfRangeError, TooEarlyError, why_empty
from hydro_est.read.odd_files import Outcome, is_without_table, passed_over
from hydro_est.read.recognize import format_of
from hydro_est.read.roster import Roster
from hydro_est.read.tables.names import tidy
from hydro_est.read.updates import with_updates


@dataclass(frozen=True)
class Observed:
    table: pd.DataFrame
    units: dict[str, str]
    sites: pd.DataFrame
    """What the files say of their sites."""
    daily: bool
    notes: list[str]
    faults: pd.DataFrame


@dataclass
class _Gathered:
    batches: list[Batch] = field(default_factory=list)
    count: int = 0
    ids: set[str] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)
    sites: list[pd.DataFrame] = field(default_factory=list)
    places: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By file."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """The files to which each note applies."""
    absent: dict[str | None, InputError] = field(default_factory=dict)
    """For each needed variable that some file lacks, what to say if they all do."""
    outcomes: list[Outcome] = field(default_factory=list)
    dates: dict[str, object] = field(default_factory=dict)
    cut_from: list[datetime] = field(default_factory=list)


def read_observations(
    source: Observations,
    wanted: Mapping[str, bool] | None,
    roster: Roster,
    cutoff: Cutoff | None = None,
) -> Observed:
    gathered = _gather_all(source, wanted, roster, cutoff, {})
    odd = passed_over(gathered.outcomes)
    by_default = any(one.read for one in gathered.outcomes if one.path in odd)
    if _join_respellings(roster, gathered.batches) or by_default:  # rare, so simply read again
        gathered = _gather_all(source, wanted, roster, cutoff, odd)
    for variable, error in gathered.absent.items():
        if variable not in gathered.units and (variable or not gathered.units):
            raise error
    batches = [batch for batch in gathered.batches if len(batch.rows)]
    if not any(batch.rows["value"].notna().any() for batch in batches):
        if gathered.cut_from and not batches:
            raise TooEarlyError(
                f"{source.path}: has no reading yet as of {cutoff}; its first is of "
                f"{min(gathered.cut_from):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
                + ". Set a later as_of, or remove it."
            )
        raise _nothing_read(source, roster, cutoff)

    notes = _notes(gathered, odd, source.named_files())
    daily = all(batch.dated for batch in batches)
    if not daily:
        if source.timezone is None and any(b.standard_time and not b.in_utc for b in batches):
            notes.append("The times are local, but are taken as UTC: set observations.timezone.")
        batches = [in_utc(batch, source.timezone) for batch in batches]
    latest = pd.concat([pd.DataFrame(), *gathered.sites]).groupby(level=0).last()
    merged, mended = merge(batches, daily, notes)
    faults = pd.concat([mended, moves(batches, gathered.places)], ignore_index=True)
    return Observed(merged, gathered.units, latest, daily, notes, faults)


def _gather_all(
    source: Observations,
    wanted: Mapping[str, bool] | None,
    roster: Roster,
    cutoff: Cutoff | None,
    but: Collection[str],
) -> _Gathered:
    paths, gathered = source.named_files(), _Gathered()
    names, common = _sites_in_names(paths, source.path, roster), _common_name(paths)
    common = common if roster.lists(common) else roster.only_site() or common
    _meet_names(paths, names, roster)
    for path, named in zip(paths, names, strict=True):
        if path not in but and (named is None or roster.uses(named)):
            file = InputFile(path, source, dates_of_pattern=gathered.dates, cutoff=cutoff)
            file.cut_from = gathered.cut_from
            file = with_updates(file)
            try:
                _gather(Request(file, source, wanted, roster, named, named or common), gathered)
            except LaterFileError:
                continue
            except InputError as error:
                if not is_without_table(file, error):
                    raise
                gathered.outcomes.append(Outcome(path, lack=error))
    return gathered


def _gather(request: Request, gathered: _Gathered) -> None:
    file = request.file
    if reason := why_empty(file):
        raise OutOfRangeError(reason)
    reader, preset = format_of(file, request.source.format)
    request = preset.applied_to(request) if preset else request
    contents: Contents = table.read(request, preset) if preset else reader.read(request)
    choices = _choices(request, contents, gathered, bool(preset) or reader is not table)
    for choice in _as_first_spelt(choices, gathered.units):
        choice = _in_first_units(choice, file, gathered.units)
        gathered.batches.append(load(request, choice, contents.standard_time))
        gathered.count += len(gathered.batches[-1].rows)
        gathered.ids.update(gathered.batches[-1].rows["site"].cat.categories)
        check_readings(file.path, gathered.count)
        check_sites(file.path, len(gathered.ids))
    if contents.sites is not None:
        gathered.sites.append(contents.sites.rename(index=request.roster.resolve))
    places = contents.places
    if places is None and contents.sites is not None:
        places = contents.sites.rename_axis("site").reset_index().assign(line=0)
    if places is not None and len(places):
        gathered.places[file.path] = places.assign(site=places["site"].map(request.roster.resolve))
    for note in dict.fromkeys(file.notes):
        gathered.notes.setdefault(note, []).append(file.path)


def _choices(
    request: Request, contents: Contents, gathered: _Gathered, any_may_lack: bool
) -> list[Choice]:
    """An agency's station may not measure a variable; a table without any has a slip in it."""
    if contents.stacked:  # `value` was the column of all variables, not the name of one
        columns = {key: name for key, name in request.source.columns.items() if key != "value"}
        request = replace(request, source=request.source.model_copy(update={"columns": columns}))
    request.roster.meet(channel.site for channel in contents.channels if channel.site)
    in_use = [c for c in contents.channels if c.site is None or request.roster.uses(c.site)]
    if contents.none_chosen or (contents.channels and not in_use):
        return []
    choices, outcome = choose(request, in_use), Outcome(request.file.path)
    found = {choice.variable for choice in choices}
    if not any_may_lack:
        read = [choice.channel.names[0] for choice in choices]
        unread = [channel.names[0] for channel in in_use if channel.names[0] not in read]
        by_default = len(choices) == 1 and choices[0].channel.by_default
        outcome = replace(outcome, read=read, unread=unread, by_default=by_default)
    for variable in _needed(request):
        if variable not in found and (variable or not found):
            error = absence(request, in_use, variable)
            gathered.absent.setdefault(variable, error)
            if found or any_may_lack:
                request.file.notes.append(f"No {variable or 'variable with units'} was found.")
            else:
                outcome = replace(outcome, lack=outcome.lack or error)
    gathered.outcomes.append(outcome)
    return choices


def _join_respellings(roster: Roster, batches: list[Batch]) -> bool:
    """Unlisted ids that differ in punctuation are one site if one record follows the other."""
    joined = False
    for spellings in roster.respellings():
        rows = [batch.rows[batch.rows["site"].isin(spellings)] for batch in batches]
        if not any(map(len, rows)):
            continue
        times = pd.concat(filter(len, rows)).astype({"site": str}).groupby("site")["time"]
        spans = times.agg(["min", "max"]).sort_values("min")
        if len(spans) > 1 and (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all():
            roster.join(spans.index, spans.index[-1])
            joined = True
    return joined


def _notes(gathered: _Gathered, odd: Mapping[str, str], paths: list[str]) -> list[str]:
    """Files go by their paths from the folder that they share, since their names may repeat."""
    folder = os.path.commonpath([Path(path).absolute().parent for path in paths])
    names = {path: str(Path(path).absolute().relative_to(folder)) for path in paths}
    notes = [
        f"{listing(used, most=3)}: {note}"
        for note, files in gathered.notes.items()
        if (used := [names[path] for path in files if path not in odd])
    ]
    for note in dict.fromkeys(odd.values()):
        files = [names[path] for path in odd if odd[path] == note]
        notes.append(f"{listing(files, most=20)}: {note}")
    return notes


def _nothing_read(source: Observations, roster: Roster, cutoff: Cutoff | None) -> NothingReadError:
    until = f" as of {cutoff}" if cutoff else ""
    if roster.met and not any(map(roster.uses, roster.met)):
        return NothingReadError(
            f"{source.path}: has none of the sites chosen under 'sites'{until}. Its sites are "
            f"{listing(sorted(roster.met))}. Check the `site` of both blocks' columns."
        )
    return NothingReadError(
        f"{source.path}: holds no reading{until}; every value is blank or missing."
    )


def _needed(request: Request) -> list[str | None]:
    """The variables that some file must have; None for any at all."""
    source, wanted = request.source, request.wanted or {}
    named = [name for name, required in wanted.items() if required or name in source.columns]
    return list(dict.fromkeys([*named, *(source.variables or ())])) or [main_variable(request)]


def _as_first_spelt(choices: list[Choice], earlier: Collection[str]) -> list[Choice]:
    """A sonde's newer software writes 'Depth' as 'DEPTH'."""
    own = {choice.variable for choice in choices}
    spelt = {name.casefold(): name for name in earlier if name not in own}
    return [
        choice
        if choice.variable in earlier
        else replace(choice, variable=spelt.get(choice.variable.casefold(), choice.variable))
        for choice in choices
    ]


def _in_first_units(choice: Choice, file: InputFile, units: dict[str, str]) -> Choice:
    """Where variables keep their own units, all files take those of the first."""
    first = units.setdefault(choice.variable, choice.units)
    if first == choice.units:
        return choice
    if (found := conversion(choice.units, first)) is None:
        raise file.error(
            f"gives {choice.variable} in {choice.units}, but an earlier file has {first}. If they "
            "are the same, declare one under observations.variables."
        )
    return replace(choice, conversion=found)


def _sites_in_names(paths: list[str], pattern: str, roster: Roster) -> Sequence[str | None]:
    """What `{site}` stands for in each path; or the files' names, if these are sites' ids."""
    if "{site}" not in pattern:
        stems = [_stem(path) for path in paths]
        return stems if "*" in pattern and any(map(roster.lists, stems)) else [None] * len(paths)
    expression = re.escape(str(Path(pattern).expanduser())).replace(r"\*", "[^/]*?")
    expression = expression.replace(r"\{site\}", "([^/]+)", 1).replace(r"\{site\}", r"\1")
    matches = (re.fullmatch(expression, path) for path in paths)
    return [tidy(match[1]) if match else None for match in matches]


def _meet_names(paths: list[str], names: Sequence[str | None], roster: Roster) -> None:
    """Ids stand side by side where their paths are otherwise the same."""
    series: dict[str, list[str]] = {}
    for path, name in zip(paths, names, strict=True):
        if name:
            series.setdefault("".join(path.rsplit(name, 1)), []).append(name)
    for side_by_side in series.values():
        roster.meet(side_by_side)


def _common_name(paths: list[str]) -> str:
    """'main_street' for main_street_2017.csv and main_street_2018.csv."""
    stems = [_stem(path) for path in paths]
    shared = os.path.commonprefix(stems)  # noqa: RUF071
    name = stems[0] if len(set(stems)) == 1 else re.sub(r"[\W_\d]+$", "", shared)
    return name or tidy(Path(paths[0]).parent.name) or "site"


def _stem(path: str) -> str:
    return tidy(re.sub(r"(\.[A-Za-z]\w{0,6})?(\.(gz|bz2|xz|zip))?$", "", Path(path).name, count=1))
