"""The date, or the date and time, after which a study reads nothing."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator

_SPELLING = re.compile(r"[12]\d{3}-\d\d-\d\d(?P<clock>[ T]\d\d:\d\d(:\d\d)?(?P<zone> ?[-+ZU].*)?)?")


@dataclass(frozen=True)
class Cutoff:
    """On the clock of whatever is read."""

    moment: datetime
    whole_day: bool = False
    """Only a date was given, and `moment` is the midnight that ends it."""
    of_totals: bool = False
    """Rain is stamped when it has fallen, so that midnight's reading is the day's last."""

    @classmethod
    def parse(cls, text: str, of_totals: bool = False) -> Self:
        match = _SPELLING.fullmatch(text)
        if match and match["zone"]:
            raise ValueError(
                f"'{text}' has a zone, but it is read on the readings' own clock. Remove the zone."
            )
        try:
            moment = datetime.fromisoformat(match[0] if match else "")
        except ValueError:
            raise ValueError(
                f"'{text}' is not a date. Write it like 2024-12-20, or 2024-12-20 08:00."
            ) from None
        whole_day = not (match and match["clock"])
        return cls(moment + timedelta(days=whole_day), whole_day, of_totals)

    @property
    def day(self) -> date:
        return (self.moment - timedelta(days=self.whole_day)).date()

    def __str__(self) -> str:
        clock = "" if self.whole_day else f" {self.moment.time()}".removesuffix(":00")
        return f"{self.day}{clock}"


def _spelt(given: Any) -> str:
    """Python's dates, and those of Snakemake's YAML, are no text."""
    return str(Cutoff.parse(str(given).strip()))


AsOf = Annotated[str, BeforeValidator(_spelt)]
