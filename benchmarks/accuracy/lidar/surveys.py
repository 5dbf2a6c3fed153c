"""What earlier flights add to later ones."""

from functools import cache

import numpy as np

from benchmarks.accuracy.lidar.fitting import Found
from hydro_est.core.snow.surveys import Departures, Surveyed

CHOICES = ("earlier years", "this winter and earlier years", "the last flight alone")


def with_surveys(flight, choice):
    """The flight's map from some of its area's earlier surveys; None if there are none such."""
    mapped = flight.area.mapped
    day, new_year = mapped.area.day_numbers([flight.time, flight.time.replace(month=1, day=1)])
    surveyed, known_on = mapped.departures.days, new_year if choice == "earlier years" else day
    earlier = np.flatnonzero(surveyed < known_on)
    if not len(earlier) or (choice != "earlier years" and surveyed[earlier[-1]] < new_year):
        return None
    alone = choice == "the last flight alone"
    departures = _of_one(flight.area, earlier[-1]) if alone else mapped.departures
    snow = Surveyed(flight.area.snow([flight.time]), departures, np.array([day]), known_on)
    estimate, sample = snow.at(flight.places), flight.places[:: len(flight.places) // 200 + 1]
    return Found(estimate.mean[0], estimate.sd[0], snow.sd_of_mean(sample)[0])


@cache
def _of_one(area, number):
    mapped = area.mapped
    rows = mapped.surveys[
        mapped.area.day_numbers(mapped.surveys["time"]) == mapped.departures.days[number]
    ]
    one = mapped.area.gather(rows)[0]
    return Departures(one, area.snow(mapped.area.dates_of(one.days)), mapped.domain.cell_km)
