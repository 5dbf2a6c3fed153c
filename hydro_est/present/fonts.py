"""Fonts for users' names in scripts that the figures' own font lacks, such as Japanese."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> list[str]:
    """Give each label the installed fonts that it needs. Returns the labels that none can draw."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_ticklabels()  # they have no text until they are asked for
    undrawn = []
    for label in figure.findobj(Text):
        if label.get_text().isascii():
            continue
        own = font_manager.findfont(label.get_fontproperties())
        lacking = (c for c in label.get_text() if c.isprintable() and not _has(own, c))
        families = list(dict.fromkeys(map(_family_with, lacking)))
        label.set_fontfamily([*label.get_fontfamily(), *filter(None, families)])
        if None in families and label.get_visible():
            undrawn.append(label.get_text())
    return list(dict.fromkeys(undrawn))


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, file in _installed() if _has(file, character)), None)


def _has(file: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return False


def _installed() -> Iterator[tuple[str, str]]:
    """Each family and file, upright sans-serif faces first."""
    _add_new_fonts()
    fonts = sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name, font.fname),
    )
    # Last Resort has a box for every character.
    return ((font.name, font.fname) for font in fonts if "Last Resort" not in font.name)


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the system's fonts only once, so it misses any installed since."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):  # a damaged or a bitmap font
            font_manager.fontManager.addfont(file)
