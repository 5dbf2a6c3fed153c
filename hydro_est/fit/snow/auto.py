"""Fit `auto`, and say how ordinary the network turned out to be."""

from dataclasses import asdict

from hydro_est.core.snow.calibration import FEWEST_YEARS, calibrate
from hydro_est.core.snow.winters import Winters
from hydro_est.store.fits import Check, Fit


def fit_auto(training: Winters) -> Fit:
    (calibration, sizes), years = calibrate(training), len(training.values)
    checks = [
        Check("enough years to check itself", years >= FEWEST_YEARS, f"{years} fitting years")
    ]
    for name, size in sizes.items():
        detail = f"errors in the last fitting years are {size:.2f} times the usual size"
        checks.append(Check(f"{name} is ordinary", 0.4 < size < 2.5, detail))
    return Fit(asdict(calibration), checks)
