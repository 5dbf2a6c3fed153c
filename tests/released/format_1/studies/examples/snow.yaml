# Snow water equivalent in a simulated mountain basin.
studies:
  simulated_snow:
    kind: snow
    simulated: true  # labels every output; remove it for real data
    observations: {path: results/_simulated/snow/swe.csv, units: mm}  # site, time, value
    sites: {path: results/_simulated/snow/sites.csv}  # site, lat, lon, elevation
    basins: {path: results/_simulated/snow/basin.geojson}  # optional
    terrain: {path: results/_simulated/snow/terrain.tif}  # optional
    season: {ends: "04-01", weeks: 6}
    models:
      auto: {method: auto}
      kriging: {method: ordinary_kriging}  # Huang & Cressie's case 1
      kalman: {method: kalman, order: 1}  # their case 2
