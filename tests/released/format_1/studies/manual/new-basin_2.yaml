studies:
  my_basin:
    kind: snow
    observations:
      path: data/swe.csv
      columns: {site: station, time: date, value: swe_cm}
      units: cm
    sites:
      path: data/sites.csv
      columns: {site: station, lat: latitude, lon: longitude, elevation: elevation_m}
    basins: {path: data/basin.geojson}
    terrain: {path: data/terrain.tif}
