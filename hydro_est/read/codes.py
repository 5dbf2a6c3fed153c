"""What a file's code for a trace, and its months, mean for one variable's rows."""

from dataclasses import replace

import numpy as np

from hydro_est.read.choose import Choice
from hydro_est.read.contents import Request, Rows, flags_where
from hydro_est.read.tables.times import last_days


def spelt_out(request: Request, choice: Choice) -> Rows:
    """The rows of a choice. Only amounts of rain have traces, and cover their whole month."""
    rows, stated = choice.channel.load(), choice.channel.cumulative
    counter = request.source.cumulative if stated is None else stated
    if choice.variable == "precipitation" and not counter:
        return _over_months(_with_traces(rows, request.source.trace))
    if rows.stamps.monthly:
        request.file.notes.append(f"Each month's {choice.variable} is dated its first day.")
    return rows


def _with_traces(rows: Rows, codes: list[float | str]) -> Rows:
    numbers = [code for code in codes if not isinstance(code, str)]
    if not numbers:
        return rows
    trace = np.isin(rows.value, numbers)
    flag = flags_where(trace=trace) | (0 if rows.flag is None else rows.flag)
    return replace(rows, value=np.where(trace, 0.0, rows.value), flag=flag)


def _over_months(rows: Rows) -> Rows:
    if not rows.stamps.monthly:
        return rows
    first = rows.stamps.times
    return replace(rows, stamps=replace(rows.stamps, times=last_days(first)), start=first)
