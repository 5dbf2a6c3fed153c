"""The time in a file's name, or in a band's description."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from hydro_est.config.zones import fixed_offset
from hydro_est.errors import InputError
from hydro_est.read.radar.contents import Stamps

_YEAR_FIRST = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_.T ]?(\d\d)(?:[-_.:h]?(\d\d)(?:[-_.:]?(\d\d)(?:\.0+)?)?)?"
    r"(Z| ?UTC|[-+]\d\d:\d\d|\+\d{4})?)?(?!\d|min|km)"
)
_FIELDS = {"%Y": r"\d{4}", "%j": r"\d{3}", "%b": "[A-Za-z]{3}", "%z": r"(?:Z|[-+]\d\d:?\d\d)"}


def stamps_in(path: str, texts: Sequence[str], form: str | None) -> Stamps | None:
    """One time from each text; None unless all have one."""
    moments, dated = [], True
    for text in texts:
        found = set(_by_format(text, form) if form else _year_first(text))
        if len(found) > 1:
            raise InputError(
                f"{path}: '{text}' holds several times. Set radar.time_format to the frame's own, "
                'with the text beside it, such as "_to_%Y%m%d%H%M".'
            )
        if not found:
            return None
        moment, has_clock = found.pop()
        moments.append(moment)
        dated &= not has_clock
    plain = [(m.astimezone(UTC) if m.tzinfo else m).replace(tzinfo=None) for m in moments]
    return Stamps(np.array(plain, "M8[s]"), all(m.tzinfo for m in moments), dated=dated)


def _year_first(text: str) -> list[tuple[datetime, bool]]:
    found = []
    for *parts, zone in _YEAR_FIRST.findall(text):
        try:
            moment = datetime.strptime(" ".join(p or "0" for p in parts), "%Y %m %d %H %M %S")
        except ValueError:
            continue
        if zone and (offset := fixed_offset(zone)) is not None:
            moment = (moment - offset).replace(tzinfo=UTC)
        found.append((moment, bool(parts[3])))
    return found


def _by_format(text: str, form: str) -> list[tuple[datetime, bool]]:
    pattern = re.sub("%[A-Za-z]", lambda field: _FIELDS.get(field[0], r"\d\d"), re.escape(form))
    found = []
    for spelt in re.findall(pattern, text):
        try:
            found.append((datetime.strptime(spelt, form), "%H" in form))
        except (ValueError, re.error):
            continue
    return found
