"""Each model's maps as GeoTIFF, one band a week."""

from hydro_est.config.snow import SnowStudy
from hydro_est.present.geotiff import write_geotiff
from hydro_est.store.atomic import atomic_folder
from hydro_est.store.domain import read_domain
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
