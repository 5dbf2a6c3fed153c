"""A loopback stand-in for the five data services, with their documented limits and made-up data."""

import ipaddress
import json
import math
import socket
import threading
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from fnmatch import fnmatch
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
import shapely
from rasterio.io import MemoryFile
from rasterio.transform import from_bounds

GAUGE = "09361500"
BASIN = shapely.box(-107.9, 37.4, -107.6, 37.8)
CDEC_STATIONS = {"INS": (-107.75, 37.7), "NTH": (-107.7, 37.9), "FAR": (-107.7, 38.3)}
UNITS = {"00095": "uS/cm", "00010": "degC"}


def station(triplet, lon, lat, huc="140801040101", end="2100-01-01"):
    return {
        "stationTriplet": triplet,
        "name": f"Made-up {triplet.split(':')[0]}",
        "huc": huc,
        "longitude": lon,
        "latitude": lat,
        "elevation": 10_000.0,
        "beginDate": "1985-10-01 00:00",
        "endDate": f"{end} 00:00",
    }


def swe_inches(triplet, day):
    site, season_day = int(triplet.split(":")[0]), (day - date(day.year - 1, 10, 1)).days % 365
    wobble = math.sin(day.year * 2.3) + 0.5 * math.sin(site * day.year + day.toordinal() / 9)
    return round(max(math.sin(season_day / 75), 0) * (15 + site % 7 + 3 * wobble), 1)


def elevation_m(lon, lat):
    return 2500 + 1000 * (lat - 37.4) + 500 * (lon + 107.9)


class Services(ThreadingHTTPServer):
    """`faults` are served first, each as (status, headers, body); None lets one request pass.

    Readings end on `today`. `revised` replaces those of a date, or with None withdraws them.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.asked, self.faults = [], []
        self.most_values, self.page_size, self.step = 500_000, 10_000, timedelta(hours=6)
        self.next_page_host, self.snow_flags = self.url, {}
        self.today, self.revised, self.sent = date.max, {}, 0
        self.stations = [
            station("1:CO:SNTL", -107.7, 37.6),
            station("2:CO:SNTL", -107.8, 37.5, end="2005-09-30"),
            station("3:CO:SNTL", -107.75, 37.89, huc="140200060201"),  # 10 km north of BASIN
            station("4:CO:SNTL", -107.75, 38.25, huc="140200060202"),  # 50 km north
        ]

    def answer(self, path, query):
        match path.strip("/").split("/"):
            case ["snotel", "stations"]:
                return 200, self._stations(query, query.get("activeOnly") != "false")
            case ["snotel", "data"]:
                return self._snow(query)
            case ["cdec", "req", "CSVDataServlet"]:
                return 200, _cdec_readings(query, self.today, self.revised)
            case ["cdec", "req", "CSVMetaDataServlet"]:
                return 200, _cdec_sensors(query["Stations"])
            case ["cdec", "staSearch"]:
                return 200, _cdec_search()
            case ["usgs", "collections", "continuous", "items"]:
                return self._continuous(path, query)
            case ["nldi", "linked-data", "nwissite", gauge, "basin"] if gauge == f"USGS-{GAUGE}":
                feature = {"type": "Feature", "geometry": BASIN.__geo_interface__, "properties": {}}
                return 200, {"type": "FeatureCollection", "features": [feature]}
            case ["3dep", "exportImage"]:
                return 200, _image(query)
        return 404, {"description": "not found"}

    def _stations(self, query, active_only):
        return [
            s
            for s in self.stations
            if any(fnmatch(s["stationTriplet"], t) for t in query["stationTriplets"].split(","))
            and (s["endDate"] > "2099" or not active_only)
        ]

    def _snow(self, query):
        first, last = (date.fromisoformat(query[key]) for key in ("beginDate", "endDate"))
        days = [first + timedelta(n) for n in range((min(last, self.today) - first).days + 1)]
        stations = self._stations(query, active_only=False)
        if len(stations) * len(days) > self.most_values:
            return 413, {"message": "too many values"}
        lag = timedelta(0 if query.get("periodRef") == "START" else 1)
        element = {"elementCode": "WTEQ", "durationName": "DAILY", "storedUnitCode": "in"}
        reply = []
        for s in stations:
            values = self.snow_values(s, days, lag)
            if query.get("returnFlags") == "true":
                values = [{**v, "qcFlag": self.snow_flags.get(v["date"], "V")} for v in values]
            series = {"stationElement": element} | ({"values": values} if values else {})
            reply.append({"stationTriplet": s["stationTriplet"], "data": [series]})
        return 200, reply

    def snow_values(self, site, days, lag):
        values = {
            str(day): self.revised.get(day, swe_inches(site["stationTriplet"], day + lag))
            for day in days
            if site["beginDate"][:10] <= str(day) < site["endDate"]
        }
        return [{"date": day, "value": v} for day, v in values.items() if v is not None]

    def _continuous(self, path, query):
        first, last = map(datetime.fromisoformat, query["time"].split("/"))
        if last - first > timedelta(3 * 365):
            return 400, {"description": "at most three years"}
        last = min(last, datetime.combine(self.today, datetime.max.time(), UTC))
        count = (last - first) // self.step + 1 if query["parameter_code"] in UNITS else 0
        offset, size = int(query.get("cursor", 0)), min(int(query["limit"]), self.page_size)
        times = (first + n * self.step for n in range(offset, min(offset + size, count)))
        following = f"{self.next_page_host}{path}?{urlencode({**query, 'cursor': offset + size})}"
        return 200, {
            "type": "FeatureCollection",
            "features": [
                _reading(query, time, self.revised)
                for time in times
                if self.revised.get(time.date(), 0) is not None
            ],
            "links": [{"rel": "next", "href": following}] if offset + size < count else [],
        }


def _reading(query, time, revised):
    seconds = time.timestamp()
    value = 400 + 20 * math.sin(seconds / 86_400 * math.tau) + 3 * math.sin(seconds**1.1)
    properties = {
        "monitoring_location_id": query["monitoring_location_id"],
        "parameter_code": query["parameter_code"],
        "time_series_id": query["parameter_code"],
        "time": time.astimezone(UTC).isoformat(),
        "value": f"{revised.get(time.date(), value):.1f}",
        "unit_of_measure": UNITS[query["parameter_code"]],
        "approval_status": "Approved",
        "qualifier": None,
    }
    return {"type": "Feature", "geometry": None, "properties": properties}


def _cdec_readings(query, today, revised):
    """Both ends are the first instant of their day. The revised snow is 0.5 in above the raw."""
    site, code = query["Stations"], query["dur_code"]
    first, last = (datetime.fromisoformat(query[key]) for key in ("Start", "End"))
    first, step = max(first, datetime(1999, 10, 1)), timedelta(hours=1 if code == "H" else 24)
    times = [first + n * step for n in range((last - first) // step + 1)]
    times = [t for t in times if t.date() <= today and revised.get(t.date(), 0) is not None]
    lines = [
        "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS"
    ]
    for sensor in query["SensorNums"].split(",") if site in CDEC_STATIONS else ():
        name, offset = {"3": ("SNOW WC", 0), "82": ("SNO ADJ", 0.5)}[sensor]
        for time in times:
            value = revised.get(time.date(), swe_inches(str(ord(site[0])), time.date())) + offset
            stamp = f"{time:%Y%m%d %H%M}"
            lines.append(f"{site},{code},{sensor},{name},{stamp},{stamp},{value:.2f}, ,INCHES")
    return "\r\n".join(lines).encode()


def _cdec_sensors(site):
    lines = ["STATION_ID,SENSOR_NUMBER,DURATION,ELEVATION,LATITUDE,LONGITUDE"]
    if site in CDEC_STATIONS:
        lon, lat = CDEC_STATIONS[site]
        lines += [f"{site},{sensor},D,10000,{lat},{lon}" for sensor in (3, 82)]
    return "\r\n".join(lines).encode()


def _cdec_search():
    header = ("ID", "Station Name", "Longitude", "Latitude", "Elevation<br>Feet", "Map")
    rows = ["".join(f"<th>{name}</th>" for name in header)]
    for site, (lon, lat) in CDEC_STATIONS.items():
        cells = (f"<a href='#'>{site}</a>", f"MADE UP, {site} &amp; CO", lon, lat, "10,000", "")
        rows.append("".join(f"<td>\n{cell}</td>" for cell in cells))
    return f"<html><table><tr>{'</tr><tr>'.join(rows)}</tr></table></html>".encode()


def _image(query):
    width, height = map(int, query["size"].split(","))
    if max(width, height) > 2048:
        return {"error": {"code": 400, "message": "The requested image exceeds the size limit."}}
    transform = from_bounds(*map(float, query["bbox"].split(",")), width, height)
    lon, lat = transform @ np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    with MemoryFile() as memory:
        with memory.open("GTiff", width, height, 1, "EPSG:4326", transform, "float32") as image:
            image.write(elevation_m(lon, lat), 1)
        return memory.read()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.asked.append((url.path, query, dict(self.headers)))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault:
            status, headers, body = fault
        else:
            (status, body), headers = self.server.answer(url.path, query), {}
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.server.sent += len(body)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def require_loopback(host):
    try:
        is_loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    assert is_loopback, f"a test tried to reach {host}"


@contextmanager
def serving(monkeypatch):
    """Point every service at a new stand-in, here and in child processes; refuse other hosts."""
    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        require_loopback(host)
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("API_USGS_PAT", raising=False)
    with Services() as server:
        for service in ("snotel", "cdec", "usgs", "nldi", "3dep"):
            monkeypatch.setenv(f"HYDRO_EST_{service.upper()}_URL", f"{server.url}/{service}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
