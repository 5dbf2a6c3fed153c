"""The `observations` and `sites` blocks."""

from hydro_est.config.source import Source


class Observations(Source):
    """The readings."""

    format: str | None = None
    """An agency or logger format. By default it is recognized from the content."""
    columns: dict[str, str] = {}
    """The file's names for `site`, `time` and `value`."""
    units: str | None = None
    """Units of `value`, unless the format states them."""
    variables: dict[str, str] | None = None
    """For files with several variables: each variable's units."""
    missing: list[float | str] = []
    """Values that stand for a missing reading."""
    timezone: str | None = None
    """The zone of times that carry none: a name or an offset. UTC by default."""
    cumulative: bool = False
    """The values are a running counter of rain, not amounts."""


class Sites(Source):
    """Where the readings were taken."""

    columns: dict[str, str] = {}
    """The file's names for `site`, `name`, `lat`, `lon` (or `x`, `y`) and `elevation`."""
    crs: str | None = None
    """The coordinate system of `x` and `y`, such as EPSG:32632."""
    include: list[str] | None = None
    """Use these sites only."""
    bbox: tuple[float, float, float, float] | None = None
    """Use the sites within west, south, east, north (degrees) only."""
