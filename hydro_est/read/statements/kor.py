"""YSI's KOR heads an EXO's dates 'MM/DD/YYYY', but writes them as the computer's locale does."""

import re

import numpy as np
import pandas as pd

from hydro_est.read.contents import Request
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.times import Stamps


def check_dates(request: Request, grid: Grid, stamps: Stamps) -> None:
    """Doubt the heading if nothing else shows that the month comes first."""
    names = [name.lower() for name in grid.names]
    if request.source.date_order or not {"date (mm/dd/yyyy)", "site name"} <= set(names):
        return
    column, dates = names.index("date (mm/dd/yyyy)"), pd.DatetimeIndex(stamps.times).normalize()
    if not re.match(r"\d\d?\W\d\d?\W", grid.first_text(column)):
        return
    if (dates.day > 12).any() or not (open_rows := dates.day != dates.month).any():
        return
    swapped = pd.to_datetime({"year": dates.year, "month": dates.day, "day": dates.month})
    key = grid.file.key("date_order")
    if np.ptp(swapped.to_numpy()) < np.ptp(dates.to_numpy()):
        problem = (
            "seems to have its day first, whatever the heading says, since the record would "
            f"otherwise leap by months. Set {key} to dmy, or to mdy if it does."
        )
        raise grid.error(open_rows & (open_rows.cumsum() == 1), column, problem)
    grid.file.notes.append(
        "Dates are read month first, as their heading says. KOR writes that heading in every "
        f"locale, so set {key} to dmy if the day comes first."
    )
