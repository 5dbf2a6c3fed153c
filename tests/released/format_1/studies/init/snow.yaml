# Snow water equivalent in a simulated mountain basin.
studies:
  simulated_snow:
    kind: snow
    simulated: true  # labels every output; remove it for real data
    observations: {path: data/swe.csv, units: mm}  # site, time, value
    sites: {path: data/sites.csv}  # site, lat, lon, elevation
    basins: {path: data/basin.geojson}  # optional
    terrain: {path: data/terrain.tif}  # optional
    season: {ends: "04-01", weeks: 6}
    models:
      auto: {method: auto}
      kriging: {method: ordinary_kriging}  # Huang & Cressie's case 1
      kalman: {method: kalman, order: 1}  # their case 2
