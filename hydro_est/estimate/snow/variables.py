"""Arrays with their descriptions, as xarray takes them."""

from typing import Any

from hydro_est.core.arrays import Array

Variables = dict[str, tuple[Any, Any, Any]]


def variable(dims: Any, values: Any, long_name: str, units: str = "mm") -> tuple[Any, Any, Any]:
    return dims, values, {"long_name": long_name, "units": units}


def with_sd(name: str, dims: Any, mean: Array, sd: Array, long_name: str) -> Variables:
    return {
        name: variable(dims, mean, long_name),
        f"{name}_sd": variable(dims, sd, f"standard deviation of the {long_name}"),
    }
