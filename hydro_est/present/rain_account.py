"""Where the gauges' rain went, for the report of either kind of rain study."""

import xarray as xr

from hydro_est.present.page import Block, Table
from hydro_est.standardize.rain_account import balance, losses_by_site


def account_blocks(series: xr.Dataset) -> list[Block]:
    if "rain_read" not in series:  # written by an earlier release
        return []
    rows = losses_by_site(series).set_index("site")
    if rows.empty:  # or else the series' notes give the balance, with its causes
        return [f"Rain over all gauges: {balance(series)}."]
    frame = rows.map("{:,.1f}".format).reset_index()
    frame = frame.rename(columns=lambda name: name.replace("_", " ").capitalize())
    caption = "The gauges that lost rain, and to what, in mm"
    if "long_total" in series:
        caption += ". Totals that are too long for a step are not lost to auto, unless in real time"
    return [Table(frame, caption, folded=len(rows) > 12)]
