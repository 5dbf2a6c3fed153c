"""The exception that users are meant to see, and words for its messages."""

from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches


class InputError(ValueError):
    """A problem with the user's files or settings.

    The message names the file, the place and the fix, and is shown without a traceback.
    """


class RefitNeededError(Exception):
    """An update cannot keep the stored fit. The message completes 'running in full, as ...'."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence naming the choice nearest to a misspelt word, or else all the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), most=30)}."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Names for a message, cut short where there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def long_date(day: date, *, year: bool = True) -> str:
    """As in '1 April 2021'."""
    return f"{day.day} {day:%B}" + (f" {day.year}" if year else "")
