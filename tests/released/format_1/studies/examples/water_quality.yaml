# Abrupt changes in a simulated record: the Table 1 experiment of Kawamura, Jinno, Ueda & Medina.
studies:
  simulated_water_quality:
    kind: water_quality
    simulated: true  # remove for real data
    observations:
      path: results/_simulated/water_quality/readings.csv  # site, time, then a column a variable
      variables: {indicator: "1"}  # each column to watch, with its units
    models:
      # For a real sensor, this line is all that is needed in place of the model below:
      # adaptive: {method: adaptive, alarms_per_year: 25}
      paper:
        method: adaptive
        periods: [36h, 18h, 9h, 7h, 6h]
        level: false
        robust: false
        window: 15  # l
        threshold: 7  # eta
        onset: paper
        parameters:
          noise_variance: 0.0625
          cycle_variance: 0
          initial_state: [-0.7, -2.5, 0, 0, 0, 1.2, -0.6, -1.1, 0.6, 0.6]
          initial_variance: 5
          initial_covariance: 1
