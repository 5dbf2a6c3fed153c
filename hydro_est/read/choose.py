"""Which of a file's series a study reads, as what, and in which units."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from hydro_est.config.units import INTERNAL_UNITS, Conversion, conversion, differ
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.contents import Channel, Request
from hydro_est.read.tables.names import best_matches, fold


@dataclass(frozen=True)
class Choice:
    variable: str
    channel: Channel
    units: str
    """Once converted."""
    conversion: Conversion


def choose(request: Request, channels: list[Channel]) -> list[Choice]:
    source, choices = request.source, []
    for variable, channel in _assigned(request, channels):
        declared = (source.variables or {}).get(variable)
        if declared is None and variable == main_variable(request):
            declared = source.units
        if choice := _with_units(request, variable, channel, declared):
            choices.append(choice)
    return choices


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
            f"observations.variables: {{{labels[0]}: mg/L}}. It has {listing(labels, most=30)}."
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
            found = _named(name, own)
            if key not in request.source.columns:
                found = [channel for channel in own if channel.variable == variable] or found
            if len(found) > 1:
                raise request.file.error(
                    f"{listing(channel.names[0] for channel in found)} could each be {variable}. "
                    f"Give one of them as observations.columns.{key}."
                    if len({channel.names[0] for channel in found}) > 1
                    else f"has two columns named '{found[0].names[0]}'. Rename or remove one."
                )
            yield from ((variable, channel) for channel in found)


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
    count = Counter((name, channel.site) for name, channel in named)
    return ((name if count[name, c.site] == 1 else c.names[0], c) for name, c in named)


def _with_units(
    request: Request, variable: str, channel: Channel, declared: str | None
) -> Choice | None:
    label, stated = channel.names[0], channel.units
    target = INTERNAL_UNITS[variable] if request.wanted else None
    main = variable == main_variable(request) and variable not in (request.source.variables or ())
    key = "observations.units" if main else f"observations.variables.{variable}"
    if declared and stated and differ(declared, stated):
        raise request.file.error(
            f"gives '{label}' in {stated}, but {key} says {declared}. Correct or remove that key"
            + ("; output_units sets the units of the results." if target else ".")
        )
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
    tips = ", such as 0.2 mm if it counts a gauge's tips" if variable == "precipitation" else ""
    raise request.file.error(f"{problem}. Set {key}{tips}.")
