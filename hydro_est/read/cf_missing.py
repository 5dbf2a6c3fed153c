"""The missing values of a NetCDF file that xarray leaves in: CF conventions, section 2.5.1."""

import re
from typing import TYPE_CHECKING

import numpy as np

from hydro_est.read.tables.grid import Mask

if TYPE_CHECKING:
    from xarray import Variable

_UNITS_OF_COORDINATES = re.compile(r".* since .*|degrees?_?(north|east|N|E)")


def mark_missing(stored: "Variable") -> int:
    """Give unwritten and invalid cells a declared fill value, and count the invalid ones.

    This comes before decoding, since the limits are of packed values, and an unwritten time
    overflows.
    """
    from netCDF4 import default_fillvals

    if stored.dtype.kind not in "fiu" or "cf_role" in stored.attrs:
        return 0
    values, attrs = stored.to_numpy(), stored.attrs
    fill = np.array(attrs.get("_FillValue", default_fillvals[values.dtype.str[1:]]), values.dtype)
    # Bytes have too few values to spare one by default.
    unwritten = (values == fill) & ("_FillValue" in attrs or values.itemsize > 1)
    declared = np.isin(values, _numbers(stored, "missing_value"))
    invalid = _out_of_range(stored) & ~unwritten & ~declared
    if invalid.any() or ("_FillValue" not in attrs and unwritten.any()):
        stored.data = np.where(invalid, fill, values)
        attrs["_FillValue"] = fill[()]
    return int(invalid.sum())


def _out_of_range(stored: "Variable") -> Mask:
    values, attrs = stored.to_numpy(), stored.attrs
    limits = _numbers(stored, "valid_range")
    low, high = (
        (limits[:1], limits[1:])
        if len(limits) == 2
        else (_numbers(stored, "valid_min"), _numbers(stored, "valid_max"))
    )
    outside = np.zeros(values.shape, bool)
    # A range that was not renewed as the file grew must not take its times or places away.
    if _UNITS_OF_COORDINATES.fullmatch(str(attrs.get("units"))):
        return outside
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if len(limit):
            outside |= beyond(*_comparable(stored, limit[:1].reshape(())))
    return outside


def _comparable(stored: "Variable", limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and a limit, on one scale and at one precision."""
    values, attrs = stored.to_numpy(), stored.attrs
    if values.dtype.kind == "f":
        return values, limit.astype(values.dtype)
    if str(attrs.get("_Unsigned")).lower() == "true":
        values = values.astype(f"u{values.itemsize}")
        limit = limit.astype(values.dtype) if limit.dtype.kind == "i" else limit
    if limit.dtype.kind == "f":  # integers with such a limit have it in their unpacked units
        unpacked = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
        return np.where(np.isclose(unpacked, limit, rtol=1e-6), limit, unpacked), limit
    return values, limit


def _numbers(stored: "Variable", attribute: str) -> np.ndarray:
    found = np.ravel(stored.attrs.get(attribute, ()))
    return found if found.dtype.kind in "fiu" else np.array([])
