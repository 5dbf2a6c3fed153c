# Huang & Cressie (1996) on the 13 SNOTEL sites nearest the Animas River above Durango.
# The first run downloads readings, outline and terrain to data/downloads/; later runs are offline.
studies:
  animas:
    kind: snow
    observations:
      download:
        service: snotel
        sites: ["327:CO:SNTL", "386:CO:SNTL", "387:CO:SNTL", "465:CO:SNTL", "538:CO:SNTL",
                "586:CO:SNTL", "629:CO:SNTL", "632:CO:SNTL", "713:CO:SNTL", "739:CO:SNTL",
                "780:CO:SNTL", "797:CO:SNTL", "843:CO:SNTL"]
        start: 1986-10-01
        end: 1993-09-30
    basins: {download: {service: nldi, gauge: "09361500"}}  # Animas River at Durango
    terrain: {download: {service: 3dep}}
    season: {ends: "04-01", weeks: 6}
    years: {fit: [1987, 1993], test: [1993, 1993]}
    output_units: in
    tasks: [paper]
    models:
      case1: {method: ordinary_kriging}
      case2: {method: kalman, order: 1, window: 3}
      case3: {method: kalman, order: 2, window: 3, year_effect: true}
      # The same three with the parameters printed in the paper.
      case1_published:
        method: ordinary_kriging
        parameters: {theta: [0.2585, 1.4426, 0.0010]}
      case2_published:
        method: kalman
        window: 3
        parameters: {alpha: [0.82267], phi: [0.2462, 0.0141, 0.0285], noise_variance: 0}
      case3_published:
        method: kalman
        window: 3
        year_effect: true
        parameters: {alpha: [0.8497, -0.1090], phi: [0.0067, 0.0501, 0.0419], noise_variance: 0}
