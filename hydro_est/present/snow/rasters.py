"""Each model's maps as GeoTIFF, one band a week, and the latest day's."""

from pathlib import Path

from hydro_est.config.snow import SnowStudy
from hydro_est.present.geotiff import write_geotiff
from hydro_est.store.atomic import atomic_folder
from hydro_est.store.domain import Domain, read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset


def run(job: Job[SnowStudy]) -> None:
    domain = read_domain(job.paths.domain)
    with atomic_folder(job.paths.maps) as folder:
        for model in job.study.models:
            maps = read_dataset(job.paths.estimate(model), ["swe_map", "swe_map_sd"])
            # A GIS shows the first band, so the latest week comes first.
            maps = maps.isel(map_time=slice(None, None, -1))
            for variable, suffix in (("swe_map", "swe"), ("swe_map_sd", "sd")):
                write_geotiff(
                    domain,
                    maps[variable].to_numpy(),
                    folder / f"{model}_{suffix}.tif",
                    units="mm",
                    descriptions=list(maps.indexes["map_time"].strftime("%Y-%m-%d")),
                    tags={"title": job.provenance()["title"], "quantity": maps[variable].long_name},
                )
        _write_current(job, domain, folder / "current.tif")


def _write_current(job: Job[SnowStudy], domain: Domain, path: Path) -> None:
    current = read_dataset(job.paths.current, ["swe_map", "swe_map_sd", "time"])
    day = f"{current.indexes['time'][-1]:%Y-%m-%d}"
    write_geotiff(
        domain,
        [current[name].to_numpy() for name in ("swe_map", "swe_map_sd")],
        path,
        units="mm",
        descriptions=[day, f"{day} standard deviation"],
        tags={"title": job.provenance()["title"], "quantity": current["swe_map"].long_name},
    )
