studies:
  animas:
    kind: snow
    observations: {download: {service: snotel, within_km: 20, start: 1990-10-01}}
    basins: {download: {service: nldi, gauge: "09361500"}}
    terrain: {download: {service: 3dep}}
