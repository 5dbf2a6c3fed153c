studies:
  excerpt:
    kind: areal_rain
    observations:
      path: data/gauges/{site}.csv.gz
      columns:
        time: DateTime
        value: Rain
      units: mm
      missing:
      - -99
      timezone: Europe/Berlin
    sites:
      path: data/gauges.xlsx
      columns:
        site: Name
        x: Easting
        y: Northing
      crs: EPSG:32632
