"""Which of a file's series a study reads, as what, and in which units."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from hydro_est.config.units import (
    INTERNAL_UNITS,
    Conversion,
    clash,
    conversion,
    differ,
    quantity_of,
    rate_of,
)
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.contents import Channel, Request
from hydro_est.read.statements.rates import as_depths
from hydro_est.read.tables.names import best_matches, fold

_HEIGHT = re.compile(r"\d[ _]?(m|cm|ft|in)[)\]]?$")
"""Of a sensor, as in 'Temp 2 m' or 'DO (5 ft)'."""


@dataclass(frozen=True)
class Choice:
    variable: str
    channel: Channel
    units: str
    """Once converted."""
    conversion: Conversion


def choose(request: Request, channels: list[Channel]) -> list[Choice]:
    choices, assigned = [], list(_assigned(request, channels))
    for variable, channel in assigned:
        declared = _declared(request, variable)
        parts = [other for name, other in assigned if name == variable] if channel.part else []
        if any(_is_in(part, declared) for part in parts) and not _is_in(channel, declared):
            declared = None  # rows in other units are converted
        if variable == "precipitation":
            channel, declared = _as_rain(request, channel, declared)
        if choice := _with_units(request, variable, channel, declared):
            choices.append(choice)
    used = {id(channel) for _, channel in assigned}
    left = [c for c in channels if id(c) not in used and c.has_numbers and c.has_numbers()]
    lack_units = not (request.source.variables or main_variable(request))
    note_unread(request, [channel.names[0] for channel in left], lack_units)
    return choices


def _declared(request: Request, variable: str) -> str | None:
    declared = (request.source.variables or {}).get(variable)
    return declared or (request.source.units if variable == main_variable(request) else None)


def _is_in(channel: Channel, units: str | None) -> bool:
    stated = channel.units
    return bool(stated and units and conversion(stated, units) and not differ(stated, units))


def note_unread(request: Request, names: list[str], lack_units: bool = False) -> None:
    if names := list(dict.fromkeys(names)):
        request.file.notes.append(
            f"Numbers that were not read: {listing(names, most=len(names))}."
            + (" To read one, give its units under observations.variables." if lack_units else "")
        )


def _as_rain(
    request: Request, channel: Channel, declared: str | None
) -> tuple[Channel, str | None]:
    """The channel and the declared units, as depths if either is a rate."""
    label, stated = channel.names[0], channel.units
    in_file, in_study = rate_of(stated or ""), rate_of(declared or "")
    if in_study and stated and (in_file is None or in_file.hours != in_study.hours):
        raise _disagreement(request, "precipitation", channel, declared)
    if rate := in_file or in_study:
        depth = in_study.depth if in_study else declared
        if depth and differ(depth, rate.depth):
            raise _disagreement(request, "precipitation", channel, declared)
        return as_depths(request, channel, rate), depth
    if not stated and re.search(r"(?i)(\b|_|rain)(rate|intensity)(\b|_)", label):
        problem = f"'{label}' is named as a rate. If it is one, give units such as mm/h"
        if not {"value", "precipitation"} & request.source.columns.keys():
            raise request.file.error(f"{problem}; if not, name it as observations.columns.value.")
        request.file.notes.append(f"{problem}.")
    return channel, declared


def main_variable(request: Request) -> str | None:
    """The variable that `value` and `units` speak of."""
    source = request.source
    if request.wanted or len(source.variables or ()) == 1:
        return next(iter(request.wanted or source.variables or ()))
    if not source.variables and (source.units or "value" in source.columns):
        return source.columns.get("value", "value")
    return None


def absence(request: Request, channels: list[Channel], variable: str | None) -> InputError:
    """The error for a variable that a file does not have."""
    labels = list(dict.fromkeys(channel.names[0] for channel in channels))
    if not labels:
        return request.file.error("holds no readings.")
    if variable is None:
        return request.file.error(
            "does not state its units. List the variables to read with their units, as in "
            f"observations.variables: {{{labels[0]}: its units}}. "
            f"It has {listing(labels, most=30)}."
        )
    key, name = _key_and_name(request, variable)
    may_be_wide = key == "value" and key not in request.source.columns
    return request.file.error(
        f"there is no column '{name}'. {suggest(name, labels)} Give the right one as "
        f"observations.columns.{key}"
        + (
            ", or, if each column is a site, list the sites in a sites file."
            if may_be_wide
            else "."
        )
    )


def _key_and_name(request: Request, variable: str) -> tuple[str, str]:
    columns = request.source.columns
    key = "value" if variable == main_variable(request) and variable not in columns else variable
    return key, columns.get(key, variable)


def _assigned(request: Request, channels: list[Channel]) -> Iterator[tuple[str, Channel]]:
    main = main_variable(request)
    variables = list(request.wanted or request.source.variables or ([main] if main else []))
    if not variables:
        yield from _all_described(channels)
    by_site: dict[str | None, list[Channel]] = {}
    for channel in channels:
        by_site.setdefault(channel.site, []).append(channel)
    for variable in variables:
        key, name = _key_and_name(request, variable)
        for own in by_site.values():
            found = _named(name, _allowed(own, name, _declared(request, variable)))
            found = found or _named(name, own)
            if key not in request.source.columns:
                found = [channel for channel in own if channel.variable == variable] or found
            found = _in_units(found, _declared(request, variable))
            if variable == "precipitation":  # a station's own totals are better than its rates
                found = [c for c in found if c.part or not rate_of(c.units or "")] or found
            if len({c.names[0] if c.part else id(c) for c in found}) > 1:
                raise request.file.error(
                    f"{listing(channel.names[0] for channel in found)} could each be {variable}. "
                    f"Give one of them as observations.columns.{key}."
                    if len({channel.names[0] for channel in found}) > 1
                    else f"has two columns named '{found[0].names[0]}'. Rename or remove one."
                )
            yield from ((variable, channel) for channel in found)


def _allowed(channels: list[Channel], name: str, units: str | None) -> list[Channel]:
    """'DO' in mg/L is not 'DO (%)', though names match whatever their punctuation."""
    if not units or any(name == channel.names[0] for channel in channels):
        return channels
    return [c for c in channels if not (c.units and clash(c.units, units))]


def _in_units(found: list[Channel], units: str | None) -> list[Channel]:
    """Of namesakes such as 'ODO % sat' and 'ODO mg/L', those that the units allow, best first."""
    if len(found) < 2 or not units:
        return found
    fitting = [c for c in found if not (c.units and clash(c.units, units))] or found
    if all(c.part for c in fitting):
        fitting = [c for c in fitting if c.units and conversion(c.units, units)] or fitting
    return sorted(fitting, key=lambda channel: not _is_in(channel, units))


def _named(name: str, channels: list[Channel]) -> list[Channel]:
    places = best_matches(name, [channel.names[0] for channel in channels])
    return [channels[place] for place in places] or [
        channel
        for channel in channels
        if fold(name) in map(fold, (*channel.names, channel.variable or channel.names[0]))
    ]


def _all_described(channels: list[Channel]) -> Iterator[tuple[str, Channel]]:
    """Every series that has units, under its plainest name that no other at its site shares."""
    named = [(c.variable or c.names[-1], c) for c in channels if c.units]
    twins = Counter((c.names[0], c.site) for _, c in named if not c.part)
    count = Counter((name, site) for name, site, _ in {(n, c.site, c.names[0]) for n, c in named})
    met: Counter[str] = Counter()
    for name, channel in named:
        label = channel.names[0]
        if twins[label, channel.site] > 1:  # a sonde with two probes of one kind
            met[label] += 1
            yield f"{label} #{met[label]}", channel
        else:
            yield name if count[name, channel.site] == 1 else label, channel


def _units_key(request: Request, variable: str) -> str:
    main = variable == main_variable(request) and variable not in (request.source.variables or ())
    return "observations.units" if main else f"observations.variables.{variable}"


def _disagreement(
    request: Request, variable: str, channel: Channel, declared: str | None
) -> InputError:
    return request.file.error(
        f"gives '{channel.names[0]}' in {channel.units}, but {_units_key(request, variable)} says "
        f"{declared}. Correct or remove that key"
        + ("; output_units sets the units of the results." if request.wanted else ".")
    )


def _are_alike(units: str, other: str) -> bool:
    kind = quantity_of(other)
    return (
        kind == "pH" or bool(kind and kind == quantity_of(units)) or bool(conversion(units, other))
    )


def _with_units(
    request: Request, variable: str, channel: Channel, declared: str | None
) -> Choice | None:
    label, stated = channel.names[0], channel.units
    target = INTERNAL_UNITS[variable] if request.wanted else None
    key = _units_key(request, variable)
    if declared and stated and _HEIGHT.search(label) and not _are_alike(declared, stated):
        stated = None
    if declared and stated and (differ(declared, stated) or clash(declared, stated)):
        raise _disagreement(request, variable, channel, declared)
    if declared and stated and not _are_alike(declared, stated):
        request.file.notes.append(f"'{label}' is in '{stated}', which is taken to be {declared}.")
    units = declared or stated
    found = conversion(units, target) if units and target else Conversion()
    if units and found:
        return Choice(variable, channel, target or units, found)
    problem = (
        f"'{label}' is in '{units}', not a unit of {variable}"
        if units
        else f"the units of '{label}' are not stated"
    )
    if request.wanted and not request.wanted[variable] and variable not in request.source.columns:
        request.file.notes.append(f"Not used, as {problem}; set {key} to use it.")
        return None
    if stated and quantity_of(stated):  # to set other units would only hide the slip
        raise request.file.error(f"{problem}. Name the right column under observations.columns.")
    tips = ", such as 0.2 mm if it counts a gauge's tips" if variable == "precipitation" else ""
    raise request.file.error(f"{problem}. Set {key}{tips}.")
