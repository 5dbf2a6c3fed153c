# Rain at a station, read as totals: Georgakakos' filters, and hourly rain from long totals.
# The simulated gauge is read hourly, then six-hourly, daily and every third day.
studies:
  simulated_station_rain:
    kind: station_rain
    simulated: true
    observations:
      # For a NOAA Local Climatological Data file, `path` and `timezone` are enough.
      path: results/_simulated/station_rain/station.csv # site, time and these columns:
      variables: {precipitation: mm, temperature: degC, dew_point: degC, pressure: hPa}
    gaps: accumulated # after empty hours, a reading holds all the rain since the last one
    intervals: [1h, 3h, 6h]
    models: # climatology, persistence and an even split are always scored too
      exact: {method: aggregate}
      ordinary: {method: instantaneous}
      # `method: auto` corrects the exact filter with the weather, and does best on real rain.
      # Constants (mm and hours) may replace the weather; what is left out is fitted:
      #   {method: aggregate, parameters: {f: 1.1, h: -0.7, phi: 0.4}}
