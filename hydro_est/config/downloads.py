"""The `download` block: which service to ask, and for what."""

import os
import re
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    model_validator,
)

from hydro_est.config.base import NonNegative, Settings


def _spelt(pattern: str, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text.strip(), re.IGNORECASE | re.ASCII):
            raise ValueError(f"'{text}' is not {what}.")
        return text.strip().upper()

    return AfterValidator(check)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_day(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"'{value}' is not a date. Write it like 2020-10-01.") from None


_ONE_OR_MORE = BeforeValidator(_as_list, json_schema_input_type=list[str] | str)
Day = Annotated[date, BeforeValidator(_as_day)]
Triplet = Annotated[str, _spelt(r"\w+:[A-Z]{2}:[A-Z]+", "a station triplet, like 713:CO:SNTL")]
Station = Annotated[str, _spelt(r"[A-Z0-9]{2,5}", "a CDEC station id, like DAN")]
Huc = Annotated[str, _spelt(r"(\d\d){1,6}", "a hydrologic unit code of 2, 4, ... or 12 digits")]
ParameterCode = Annotated[str, _spelt(r"\d{5}", "a five-digit parameter code, like 00095")]
Gauge = Annotated[
    str,
    _spelt(r"(USGS-)?\d{8,15}", "a USGS site number of 8 to 15 digits, like 09361500"),
    AfterValidator(lambda number: f"USGS-{number.removeprefix('USGS-')}"),
]


class Request(Settings):
    """What every download has."""

    service: str
    url: str | None = Field(default=None, pattern=r"^https?://[^\s/?#]+[^\s?#]*$")
    """The service's base address. By default HYDRO_EST_<SERVICE>_URL, or else the public one."""

    public_url: ClassVar[str]
    suffix: ClassVar[str]
    """Of the cached file."""
    block: ClassVar[str] = "observations"
    """The block of a study that the service can fill."""

    def address(self) -> str:
        from_environment = os.environ.get(f"HYDRO_EST_{self.service.upper()}_URL")
        return (self.url or from_environment or self.public_url).rstrip("/")

    def needs_outline(self) -> bool:
        return False


class Period(Request):
    """A download of readings."""

    start: Day | None = None
    """The first day. By default, the start of the record."""
    end: Day | None = None
    """The last day. By default, the day of the download or of its latest update."""
    overlap_days: int = Field(default=30, ge=0, le=36_500)
    """`hydro-est update` asks again for this many days before each site's last reading."""
    version: NonNegativeInt | None = None
    """Read the download as it stood after this many updates. By default, after all of them."""

    suffix: ClassVar[str] = ".json.gz"

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) comes after end ({self.end}). Swap them.")
        return self


ABOUT_UPDATES = {"overlap_days", "version"}
"""The keys that decide which files a download has, and not what is made of them."""


class Snotel(Period):
    """Daily snow water equivalent from the NRCS, at every site that any of the keys selects."""

    service: Literal["snotel"]
    sites: Annotated[list[Triplet], _ONE_OR_MORE] = []
    """Station triplets, such as 713:CO:SNTL."""
    huc: Annotated[list[Huc], _ONE_OR_MORE] = []
    """The SNOTEL sites in these hydrologic units."""
    within_km: NonNegative | None = None
    """The SNOTEL sites within this distance of the study's basins; 0 for those inside."""

    public_url: ClassVar[str] = "https://wcc.sc.egov.usda.gov/awdbRestApi/services/v1"

    def needs_outline(self) -> bool:
        return self.within_km is not None

    @model_validator(mode="after")
    def _check_selection(self) -> Self:
        if not (self.sites or self.huc or self.needs_outline()):
            raise ValueError("say which sites to download, with 'sites', 'huc' or 'within_km'.")
        return self


class Cdec(Period):
    """Readings from the California Data Exchange Center, by default of its snow pillows."""

    service: Literal["cdec"]
    sites: Annotated[list[Station], _ONE_OR_MORE] = []
    """Station ids, such as DAN."""
    within_km: NonNegative | None = None
    """The stations with these sensors within this distance of the study's basins."""
    sensors: Annotated[
        list[PositiveInt],
        BeforeValidator(_as_list, json_schema_input_type=list[int] | int),
        Field(min_length=1),
    ] = [3, 82]
    """CDEC's sensor numbers: 3 and 82 are snow, raw and revised; 45 and 2 are precipitation."""
    duration: Literal["daily", "hourly", "event", "monthly"] = "daily"
    """Snow courses are monthly."""

    public_url: ClassVar[str] = "https://cdec.water.ca.gov/dynamicapp"
    suffix: ClassVar[str] = ".csv.gz"

    @property
    def code(self) -> str:
        """CDEC's letter for the duration."""
        return self.duration[0].upper()

    def needs_outline(self) -> bool:
        return self.within_km is not None

    @model_validator(mode="after")
    def _check_selection(self) -> Self:
        if not (self.sites or self.needs_outline()):
            raise ValueError("say which stations to download, with 'sites' or 'within_km'.")
        if self.start is None and self.duration in ("hourly", "event"):
            raise ValueError(f"{self.duration} records are long. Add the key 'start'.")
        return self


class Usgs(Period):
    """Continuous sensor readings from the USGS Water Data service."""

    service: Literal["usgs"]
    sites: Annotated[list[Gauge], _ONE_OR_MORE, Field(min_length=1)]
    """USGS site numbers."""
    parameters: Annotated[list[ParameterCode], _ONE_OR_MORE, Field(min_length=1)]
    """USGS parameter codes, such as 00095 for specific conductance."""
    start: Day
    """The first day, in UTC."""

    public_url: ClassVar[str] = "https://api.waterdata.usgs.gov/ogcapi/v1"


class Nldi(Request):
    """The land that drains to USGS stream gauges, from the Network-Linked Data Index."""

    service: Literal["nldi"]
    gauge: Annotated[list[Gauge], _ONE_OR_MORE, Field(min_length=1)]
    """A USGS site number, or several: one basin for each."""

    public_url: ClassVar[str] = "https://api.water.usgs.gov/nldi"
    suffix: ClassVar[str] = ".geojson"
    block: ClassVar[str] = "basins"


class ThreeDep(Request):
    """Terrain under the study's basins, from the USGS 3D Elevation Program."""

    service: Literal["3dep"]

    public_url: ClassVar[str] = (
        "https://elevation.nationalmap.gov/arcgis/rest/services/3DEPElevation/ImageServer"
    )
    suffix: ClassVar[str] = ".tif"
    block: ClassVar[str] = "terrain"

    def needs_outline(self) -> bool:
        return True


Download = Annotated[Snotel | Cdec | Usgs | Nldi | ThreeDep, Field(discriminator="service")]
