"""A local minimum, without making every importer pay for scipy.optimize."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from hydro_est.core.arrays import Array


def minimum(cost: Callable[[Array], Any], start: ArrayLike, **options: Any) -> Array:
    """Where a smooth cost is least. `options` are scipy's, such as `bounds` and `jac`."""
    from scipy.optimize import minimize

    return minimize(cost, start, method="L-BFGS-B", **options).x
