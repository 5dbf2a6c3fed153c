"""The checks of what a caller gives to a public function, class or method.

Each takes the argument's name, and returns the argument in the form that the core works with or
raises an InputError. None reshapes an argument or writes to it.
"""

import reprlib
from collections.abc import Collection
from math import inf, isinf, isnan
from typing import Any

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError, suggest

Shape = tuple[int | str, ...]
"""The length of each axis, or a word for any length. Axes of one word are equally long."""

_ROUNDING_OF_EACH, _ROUNDING_OF_LARGEST = 1e-6, 1e-9
"""How far rounding may move a covariance, as shares of a variance. The first allows float32."""


def number(
    name: str,
    given: Any,
    *,
    least: float = -inf,
    above: float | None = None,
    most: float = inf,
    infinite: bool = False,
) -> float:
    """One number within limits."""
    if not isinstance(given, float):
        if isinstance(given, str | bytes | bool) or (values := floats(name, given)).size != 1:
            raise InputError(f"{name} must be one number; got {_shown(given)}.")
        given = values.item()
    if isnan(given) or (isinf(given) and not infinite):
        raise InputError(f"{name} must be a finite number; got {given}.")
    if above is not None and given <= above:
        wanted = "positive" if above == 0 else f"above {above:g}"
        raise InputError(f"{name} must be {wanted}; got {given:g}.")
    _require_within(name, given, given, least, most)
    return float(given)


def whole_number(name: str, given: Any, *, least: float = 0, most: float = inf) -> int:
    value = number(name, given, least=least, most=most)
    if not value.is_integer():
        raise InputError(f"{name} must be a whole number; got {value:g}.")
    return int(value)


def flag(name: str, given: Any) -> bool:
    if not (isinstance(given, int | np.integer | np.bool_) and given in (0, 1)):
        raise InputError(f"{name} must be True or False; got {_shown(given)}.")
    return bool(given)


def choice(name: str, given: Any, choices: Collection[str]) -> None:
    if not (isinstance(given, str) and given in choices):
        raise InputError(f"{name} cannot be {_shown(given)}. {suggest(given, choices)}")


def instance(name: str, given: Any, *kinds: type, source: str = "") -> None:
    """An object of one of these classes. `source` is what makes one, if not its constructor."""
    if isinstance(given, kinds):
        return
    parts = [key for key, part in getattr(given, "__dict__", {}).items() if isinstance(part, kinds)]
    fix = f"Pass its `.{parts[0]}`." if parts else source and f"Get one from `{source}`."
    wanted = " or ".join(kind.__name__ for kind in kinds)
    raise InputError(f"{name} must be of class {wanted}; got {_shown(given)}. {fix}".strip())


def pair(name: str, given: Any, parts: str) -> tuple[Any, Any]:
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"{name} must be a pair, ({parts}); got {_shown(given)}.")
    return given[0], given[1]


def settle(frozen: object, **checked: Any) -> None:
    """Give a frozen dataclass the checked form of its fields, from its `__post_init__`."""
    vars(frozen).update(checked)


def floats(name: str, given: Any) -> Array:
    """Real numbers of any shape, with NaN for whatever is masked, None or pandas' NA."""
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given
    try:
        return _floats(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be real numbers, in rows of one length; got {_shown(given)}. "
            "Leave out names and dates, and give times and shapes as numbers."
        ) from None


def _floats(given: Any) -> Array:
    if given is None:
        raise TypeError
    if isinstance(given, list | tuple) and _may_hide_masks(given):
        return np.array([np.nan if row is None else _floats(row) for row in given])
    values = np.asanyarray(given)
    if isinstance(values, np.ma.MaskedArray):
        known, filled = ~np.ma.getmaskarray(values), np.full(values.shape, np.nan)
        filled[known] = _floats(np.asarray(values)[known])
        return filled
    if values.dtype.kind == "O":
        return np.reshape([_float(cell) for cell in np.asarray(values).flat], values.shape)
    if values.dtype.kind in "cmMV":  # numpy would drop the imaginary part, or count nanoseconds
        raise TypeError
    return np.asarray(values, dtype=float)


def _may_hide_masks(rows: list[Any] | tuple[Any, ...]) -> bool:
    """numpy drops the masks of arrays that stand in a list."""
    kinds = set(map(type, rows))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    nested = (row for row in rows if isinstance(row, list | tuple))
    return bool(kinds & {list, tuple}) and _may_hide_masks([cell for row in nested for cell in row])


def _float(cell: Any) -> float:
    # Known by name, as the core does not import pandas.
    if cell is None or cell is np.ma.masked or type(cell).__name__ == "NAType":
        return np.nan
    if isinstance(cell, np.datetime64 | np.timedelta64 | np.complexfloating):
        raise TypeError
    return float(cell)


def array(
    name: str,
    given: Any,
    *shapes: Shape,
    gaps: bool = False,
    infinite: bool = False,
    least: float = -inf,
    most: float = inf,
    layout: str = "",
) -> Array:
    """Numbers in one of `shapes`, or in any if none is given. `layout` says what the axes are."""
    values = floats(name, given)
    if shapes and not _fits(values.shape, shapes):
        wanted = " or ".join(dict.fromkeys(map(_written, shapes)))
        fix = " Transpose it." if _fits(values.shape[::-1], shapes) else ""
        raise InputError(
            f"{name} has shape {values.shape}, but must be {wanted}{layout and ': '}{layout}.{fix}"
        )
    if not gaps and not infinite:
        _require_known(name, values, ~np.isfinite(values))
    elif not gaps:
        _require_known(name, values, np.isnan(values))
    elif not infinite and np.isinf(values).any():
        raise InputError(
            f"{name} must be finite or NaN, but is infinite{_place(np.isinf(values))}. "
            "Mark a gap by NaN."
        )
    if values.size and (least > -inf or most < inf):
        lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        _require_within(name, lowest, highest, least, most)
    return values


def coordinates(name: str, given: Any, dimensions: int | None = None, fewest: int = 0) -> Array:
    """One row for each place. Those of one call have the same number of `dimensions`."""
    shape = ("places", dimensions or "dimensions")
    places = array(name, given, shape, layout="one row of coordinates for each place")
    if len(places) < fewest or not places.shape[1]:
        raise InputError(f"{name} is empty. Give the coordinates of at least one place.")
    if not dimensions and 0 < len(places) <= 3 < places.shape[1]:
        raise InputError(
            f"{name} has shape {places.shape}, but needs one row for each place. Transpose it."
        )
    return places


def at_sites(name: str, given: Any, sites: Any, *shapes: Shape, gaps: bool = True) -> Array:
    """Numbers whose axis "sites" follows the checked `sites`, which are passed as they were given.

    Where both are pandas objects with the sites' names, the names must not contradict the order.
    """
    axis = shapes[-1].index("sites")
    exact = (tuple(len(sites) if size == "sites" else size for size in shape) for shape in shapes)
    layout = f"one {('row', 'column')[axis]} of {name} for each site"
    values = array(name, given, *exact, gaps=gaps, layout=layout)
    names, labels = _names(sites, 0), _names(given, axis)
    if names and names != labels:
        if set(names) == set(labels):
            raise InputError(f"{name} names the sites in another order than `sites`. Reindex it.")
        if set(names) == set(_names(given, 1 - axis)):
            raise InputError(f"{name} needs {layout}. Transpose it.")
    return values


def _names(table: Any, axis: int) -> list[str]:
    """Whole numbers are left out: pandas makes them up, so they may mean nothing."""
    axes = getattr(table, "axes", ())
    return [label for label in axes[axis] if isinstance(label, str)] if axis < len(axes) else []


def require_covariance(
    name: str, matrices: Array, *, free: Array | None = None, scale: float = 0.0
) -> None:
    """That (..., n, n) matrices are symmetric, and give no combination a negative variance.

    Along the columns of `free` a variance may be anything, as in a generalized covariance.
    `scale` is the size of the variances from which they were computed, whose rounding they carry.
    """
    if not matrices.size:
        return
    largest = np.maximum(np.abs(matrices).max(axis=(-2, -1), keepdims=True), scale or 1e-200)
    if (np.abs(matrices - matrices.mT) > _ROUNDING_OF_EACH * largest).any():
        raise InputError(f"{name} must be symmetric. Give the covariance itself, not a factor.")
    identity = np.eye(matrices.shape[-1])
    if free is not None and free.size:
        lengths = np.linalg.norm(free, axis=-2, keepdims=True)
        free = free / np.where(lengths > 0, lengths, 1.0)
        contrasts = identity - free @ np.linalg.pinv(free)
        matrices = contrasts @ matrices @ contrasts
    slack = identity * (_ROUNDING_OF_EACH * np.abs(matrices) + _ROUNDING_OF_LARGEST * largest)
    try:
        np.linalg.cholesky(matrices + slack)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{name} must be positive semidefinite. Give variances that are not negative, and "
            "covariances that they allow."
        ) from None


def _fits(found: tuple[int, ...], shapes: tuple[Shape, ...]) -> bool:
    for shape in shapes:
        lengths: dict[str, int] = {}
        if len(shape) == len(found) and all(
            length == (lengths.setdefault(size, length) if isinstance(size, str) else size)
            for size, length in zip(shape, found, strict=True)
        ):
            return True
    return False


def _require_known(name: str, values: Array, unknown: Any) -> None:
    if unknown.any():
        raise InputError(
            f"{name} has missing or infinite values: {values[unknown][0]}{_place(unknown)}. "
            "Fill them in or leave them out; only readings may have gaps."
        )


def _require_within(name: str, lowest: float, highest: float, least: float, most: float) -> None:
    if lowest < least:
        wanted = "not be negative" if least == 0 else f"be at least {least:g}"
        raise InputError(f"{name} must {wanted}; got {lowest:g}.")
    if highest > most:
        wanted = "negative or zero" if most == 0 else f"at most {most:g}"
        raise InputError(f"{name} must be {wanted}; got {highest:g}.")


def _place(wrong: Any) -> str:
    return f" at {np.argwhere(wrong)[0].tolist()}" if wrong.ndim else ""


def _written(shape: Shape) -> str:
    sizes = ", ".join(map(str, shape)) + "," * (len(shape) == 1)
    return f"({sizes})" if shape else "one number"


def _shown(given: Any) -> str:
    plain = given is None or isinstance(given, str | int | float | complex | list | tuple)
    return reprlib.repr(given) if plain else f"an object of class {type(given).__name__}"
