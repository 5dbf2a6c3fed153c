# Mean areal rainfall from a gauge network: the example of Kitanidis (1987), on a simulated storm.
studies:
  simulated_areal_rain:
    kind: areal_rain
    simulated: true
    observations:
      path: data/rain.csv # site, time, value
      units: mm
    sites: {path: data/sites.csv} # site, lat, lon
    basins: {path: data/basin.geojson, name: name}
    # Optional: basin rain from elsewhere to compare with. Here it is the simulation's truth.
    reference: {path: data/truth.csv} # basin, time, value
    # For your own gauges, leave out `parameters` or all of `models`. Everything is then fitted,
    # and the error bars follow the storm's intensity.
    models:
      kitanidis:
        method: unknown_input
        parameters: # the paper's
          {covariance: linear, sill: 100, rho: 0.8, noise_variance: 50, initial_covariance: 30}
      kriging:
        method: ordinary_kriging
        parameters: {covariance: linear, sill: 100, noise_variance: 50}
      kalman: # expects steady rain, so it lags in a storm
        method: kalman
        parameters:
          {covariance: linear, sill: 100, rho: 0.8, noise_variance: 50,
           input_mean: 4, input_variance: 10}
