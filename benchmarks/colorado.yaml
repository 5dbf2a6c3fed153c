# Snow in each of the 332 forecast basins of Colorado.
studies:
  colorado:
    kind: snow
    observations:
      path: ../shared/data/snow/snotel_swe.parquet
      columns: {site: station, time: date, value: wteq_cm}
      units: cm
    sites:
      path: ../shared/data/snow/snotel_sites.csv
      columns: {site: station, name: name, lat: latitude, lon: longitude, elevation: elevation_m}
      bbox: [-110, 36, -104, 42]
    basins: {path: ../shared/data/snow/basins/colorado_forecast_basins.zip, name: LOCAL_ID}
    terrain: {path: ../shared/data/snow/terrain/conus_4km.tif}
    years: {fit: [1991, 2020], test: [2021, 2025]}
    tasks: [missing_season, outage]
    models:
      auto: {method: auto}
