studies:
  logan_airport:
    kind: station_rain
    observations: {path: data/boston.csv, format: noaa_lcd, timezone: "-05:00"}
