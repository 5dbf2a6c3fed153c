"""Which variable each of a table's columns, or each of its rows, holds."""

import re
from dataclasses import replace

from hydro_est.config.units import differ, is_unit
from hydro_est.read.choose import main_variable, note_unread
from hydro_est.read.contents import Channel, Request
from hydro_est.read.roster import Roster
from hydro_est.read.statements.labels import names_another
from hydro_est.read.statements.series import VALUE_NAMES, VARIABLE_NAMES, Series, holds_numbers
from hydro_est.read.statements.titles import stated_in
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import best_matches, split_units

_OTHER_NAMES = {
    "swe": ("wteq", "snow_water_equivalent"),
    "precipitation": ("precip", "prcp", "rain", "rainfall"),
}
_UNITS_IN_TITLE = r"^(?:data )?units?(?: are| in)?|\b(?:values|data|amounts)(?: are)? in"
_OF_THE_SITE = re.compile(r"(?i)\b(elev|altitude|coordinate|distance|position)\w* (values|data)")
_VARIABLE_IN_TITLE = r"^(?:variable|parameter|element)(?: name)?"


def stacked_channels(
    request: Request, series: Series, rest: Grid, free: list[int]
) -> list[Channel] | None:
    """The channels of a table with a column that names each row's variable, if it is one."""
    grid, columns = series.grid, request.source.columns
    values = [columns["value"]] if "value" in columns else VALUE_NAMES
    variable = rest.role("variable", columns)
    by_usual_name = variable is None
    if variable is None:
        variable = rest.role("variable", columns, VARIABLE_NAMES)
        if variable is None or grid.find(*values) is None:
            return None
    value = grid.require(*values, role="value")
    channels = list(series.stacked(variable, value))
    main, labels = main_variable(request), [channel.names[-1] for channel in channels]
    if main and main not in columns and not best_matches(main, labels):
        if by_usual_name and len(set(labels)) == 1:
            _check_variable(request, labels[0], main)
            return None
        channels = _under_other_name(channels, main) or channels
    others = (column for column in free if column not in (variable, value))
    note_unread(request, [grid.names[column] for column in others if holds_numbers(grid, column)])
    return channels


def channels_of(
    request: Request, series: Series, columns: list[int], titles: list[str], one_site: bool
) -> list[Channel]:
    """A channel for each column, with what titles and a column of units say of the values."""
    main, named = main_variable(request), request.source.columns
    channels = _with_main_variable(request, list(map(series.channel, columns)), one_site)
    names = (named.get(main or "") or named.get("value") or main or "value", "value")
    labels = [channel.names[0] for channel in channels]
    values = [n for n, channel in enumerate(channels) if channel.variable]
    values = values or best_matches(names[0], labels) or best_matches(names[1], labels)
    values = values or ([0] if len(channels) == 1 else [])
    units = _only([line for line in titles if _may_be_of(line, main)], _UNITS_IN_TITLE)
    variable = _only(titles, _VARIABLE_IN_TITLE)
    if variable and main and any(channels[n].variable for n in values):
        _check_variable(request, variable, main)
    for n in values:
        said = [split_units(variable or "")[1], units, split_units(units or "")[0]]
        found = next((text for text in said if text and is_unit(text)), None)
        if found and (own := channels[n].units) and differ(own, found):
            raise request.file.error(
                f"gives '{labels[n]}' in {own}, but a line above the header says {found}. "
                "Correct either."
            )
        channels[n] = replace(channels[n], units=channels[n].units or found)
        if variable and not main and channels[n].names[-1].lower() == "value":
            channels[n] = replace(channels[n], names=(*channels[n].names, split_units(variable)[0]))
    return [
        part
        for n, (channel, column) in enumerate(zip(channels, columns, strict=True))
        for part in series.by_units(channel, column, is_value=n in values)
    ]


def _may_be_of(line: str, main: str | None) -> bool:
    """'Elevation values in feet' and 'Snow depth data in cm' say nothing of the snow's water."""
    subject = re.split(r"(?i)\b(?:values|data|amounts|units?)\b", line)[0]
    return not (_OF_THE_SITE.search(line) or names_another(subject, main or ""))


def _only(titles: list[str], lead: str) -> str | None:
    """Lines that differ speak of different columns, and do not say of which."""
    said = stated_in(titles, lead)
    return said[0] if len(said) == 1 else None


def _check_variable(request: Request, said: str, main: str) -> None:
    if names_another(said, main):
        raise request.file.error(
            f"holds '{said}', but the study needs {main}. Is it the right file? If so, give the "
            f"file's name for it as observations.columns.{main}."
        )


def _under_other_name(channels: list[Channel], main: str) -> list[Channel] | None:
    for name in ("value", *_OTHER_NAMES.get(main, ())):
        places = best_matches(name, [channel.names[0] for channel in channels])
        if places := places or best_matches(name, [channel.names[-1] for channel in channels]):
            return [replace(c, variable=main) if n in places else c for n, c in enumerate(channels)]
    return None


def _with_main_variable(request: Request, channels: list[Channel], one_site: bool) -> list[Channel]:
    """The channels, with those marked that hold the study's main variable under another name."""
    source, labels = request.source, [channel.names[0] for channel in channels]
    main = next(iter(request.wanted or source.variables or ["value"]))
    if {main, "value"} & source.columns.keys() or best_matches(main, labels):
        return channels
    if not request.wanted and len(source.variables or ()) > 1:
        return channels
    if main_variable(request) and (marked := _under_other_name(channels, main)):
        return marked
    if one_site and any(request.roster.lists(name) for c in channels for name in c.names):
        return [_as_site(channel, main, request.roster) for channel in channels]
    claimed = [source.columns.get(name, name) for name in request.wanted or ()]
    free = [c for c in channels if not any(best_matches(name, c.names) for name in claimed)]
    if len(free) == 1 and (request.wanted or source.units):
        _check_variable(request, free[0].names[0], main)
        request.file.notes.append(f"The column '{free[0].names[0]}' is taken for {main}.")
        return [replace(c, variable=main, by_default=True) if c is free[0] else c for c in channels]
    return channels


def _as_site(channel: Channel, variable: str, roster: Roster) -> Channel:
    """A column of a wide table."""
    label = channel.names[0]
    if roster.lists(label):  # then the 'M' of 'Gauge M' is no unit
        in_name = label.rstrip(")]").endswith(channel.units or "")
        channel = replace(channel, names=(label,), units=None if in_name else channel.units)
    site, load = channel.names[-1], channel.load
    return replace(channel, variable=variable, site=site, load=lambda: replace(load(), site=site))
