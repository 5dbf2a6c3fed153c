# Road-salt pulses in Plumtree Run near Bel Air, Maryland, from five-minute USGS readings.
# The first run downloads them to data/downloads/; later runs are offline.
studies:
  plumtree_run:
    kind: water_quality
    observations:
      download:
        service: usgs
        sites: ["01581752"]
        parameters: ["00095"]  # specific conductance
        start: 2017-01-01
        end: 2018-12-31
