studies:
  my_river:
    kind: areal_rain
    observations: {path: data/rain.csv, units: mm}    # site, time, value
    sites: {path: data/gauges.csv}                    # site, lat, lon
    basins: {path: data/catchments.gpkg, name: name}
