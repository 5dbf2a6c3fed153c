studies:
  yampa:
    kind: snow
    observations: {download: {service: snotel, within_km: 20, start: 1990-10-01}}
    basins: {download: {service: nldi, gauge: "09251000"}}  # Yampa River near Maybell
    terrain: {download: {service: 3dep}}
