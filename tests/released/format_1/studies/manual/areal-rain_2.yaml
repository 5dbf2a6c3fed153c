studies:
  excerpt:
    kind: areal_rain
    observations:
      path: readings.csv
    models:
      fitted:
        method: unknown_input
      given:
        method: unknown_input
        parameters:
          covariance: exponential
          sill: 0.6
          range_km: 30
          rho: 0.4
          noise_variance: 0.15
      weeks:
        method: weekly
        model:
          method: kalman
          order: 1
