studies:
  my_basin:
    kind: snow
    observations: {path: data/swe.csv, units: cm}
    sites: {path: data/sites.csv}
