"""A first run of the Colorado study, and its daily updates, against a stand-in for the NRCS.

./run python -m benchmarks.update [FIRST_DAY [DAYS]] [--folder DIR]

The stand-in serves the real readings in ../shared/data, as they would have grown day by day.
"""

import argparse
import json
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from hydro_est.config.document import read_document
from tests.places import PROJECT, SHARED
from tests.services import Services, station
from tests.studies import repoint

_CM_PER_INCH, _METRES_PER_FOOT = 2.54, 0.3048
_COMMAND = [sys.executable, "-c", "import sys, hydro_est.cli as c; sys.exit(c.main())"]


class Nrcs(Services):
    def __init__(self, sites: pd.DataFrame, readings: pd.DataFrame) -> None:
        super().__init__()
        self.stations = [
            station(s.station, s.longitude, s.latitude)
            | {"name": s.name, "elevation": s.elevation_m / _METRES_PER_FOOT}
            | {"beginDate": f"{s.first_swe} 00:00"}
            for s in sites.itertuples()
        ]
        readings = readings[readings["station"].isin(sites["station"])].dropna()
        inches = (readings["wteq_cm"] / _CM_PER_INCH).round(1).set_axis(readings["date"].map(str))
        self.inches = dict(iter(inches.groupby(readings["station"].to_numpy())))

    def snow_values(self, site: dict[str, Any], days: list[date], _lag: timedelta) -> list[Any]:
        if not days or (own := self.inches.get(site["stationTriplet"])) is None:
            return []
        own = own.sort_index()[str(days[0]) : str(days[-1])]
        return [{"date": day, "value": value} for day, value in own.items()]


def prepare(folder: Path) -> Nrcs:
    """Write the study with its readings as a download, and start the service."""
    content = read_document(PROJECT / "benchmarks" / "colorado.yaml").content
    study = repoint(content["studies"]["colorado"], "../shared", SHARED.resolve())
    west, south, east, north = study["sites"]["bbox"]
    sites = pd.read_csv(study.pop("sites")["path"]).dropna(subset="first_swe")
    sites = sites[sites["longitude"].between(west, east) & sites["latitude"].between(south, north)]
    columns = ["station", "date", "wteq_cm"]
    server = Nrcs(sites, pd.read_parquet(study["observations"]["path"], columns=columns))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    study["observations"] = {"download": {"service": "snotel", "sites": list(sites["station"])}}
    (folder / "study.yaml").write_text(json.dumps({"studies": {"colorado": study}}))
    return server


def measure(server: Nrcs, folder: Path, command: str) -> tuple[float, float, float]:
    """Megabytes sent, and the seconds of wall clock and of processor that the command took."""
    sent, start = server.sent, time.perf_counter()
    address = {"HYDRO_EST_SNOTEL_URL": f"{server.url}/snotel", "no_proxy": "*"}
    words, used = [*_COMMAND, command, "study.yaml"], dict[int, float]()
    with psutil.Popen(words, cwd=folder, env=os.environ | address, stdout=sys.stderr) as child:
        while child.poll() is None:  # nobody waits for a run's forks, so their time is sampled
            with suppress(psutil.Error):
                for process in (child, *child.children(recursive=True)):
                    used[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(0.1)
    if child.returncode:
        sys.exit(f"{command} failed")
    return (server.sent - sent) / 1e6, time.perf_counter() - start, sum(used.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first_day", nargs="?", type=date.fromisoformat, default=date(2026, 3, 2))
    parser.add_argument("days", nargs="?", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="an empty one, to keep the results in")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.folder or Path(temporary)
        server = prepare(folder)
        server.today = options.first_day
        first = measure(server, folder, "run")
        print("| Command | Readings to | MB | Wall, s | Processor, s |\n|---|---|---|---|---|")
        print(f"| run | {server.today} | {' | '.join(f'{x:.1f}' for x in first)} |", flush=True)
        for _ in range(options.days):
            server.today += timedelta(1)
            pairs = zip(measure(server, folder, "update"), first, strict=True)
            cells = " | ".join(f"{own:.1f} ({own / whole:.1%})" for own, whole in pairs)
            print(f"| update | {server.today} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
