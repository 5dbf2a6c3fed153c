studies:
  river:
    kind: water_quality
    observations:
      path: data/sonde_*.csv
      variables: {cond: uS/cm, ph: "1", do: mg/L}
      timezone: "-07:00"
    models:                      # optional
      adaptive: {method: adaptive, periods: [24h, 12h], alarms_per_year: 25}
