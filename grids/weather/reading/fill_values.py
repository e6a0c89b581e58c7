"""Fill values and valid ranges, by which a variable or a band marks its missing data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from grids.space.grid import Array

# What NetCDF leaves in cells that were never written. Those of floats are beyond any weather.
DEFAULT_FILLS = {"i1": -127, "u1": 255, "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
# °C or mm: the width of a range that a file could give for the weather.
NARROWEST_RANGE, WIDEST_RANGE = 60, 2000


def numbers_in(attribute: Any) -> Array:
    """Return an attribute's numbers as an array, even from text such as `{0,500}`, which GDAL writes."""
    if not isinstance(attribute, str):
        return np.ravel(attribute)
    found = re.findall(r"(?<!\d)-?\d+\.?\d*(?:[eE][-+]?\d+)?", attribute)
    return np.array(found, "f8").astype("i8" if re.fullmatch(r"[^.eE]*", attribute) else "f8")


def undeclared_fills(dtype: np.dtype[Any], scale: float, offset: float) -> list[int]:
    """Return the stored integers that mean no value in a file that declares no fill value."""
    default = DEFAULT_FILLS.get(dtype.str[1:])
    if default is None:
        return []
    fills = [default]
    if dtype.kind == "i" and dtype.itemsize > 1:
        fills += [default - 1] + ([] if offset else [-9999])
    # Rain packed over the type's whole range has its dry days at the lowest number.
    return [fill for fill in fills if abs(fill * scale + offset) > abs(scale) / 2]


def _is_range_packed(ends: list[Array], dtype: np.dtype[Any], scale: float) -> bool:
    """Return whether a valid range is given in packed values rather than in the physical unit."""
    # CF says that it is, but some providers mean unpacked values, and then give a type other than the data's.
    limits = np.concatenate([end for end in ends if end.size])
    if dtype.kind == "f" or limits.dtype == dtype:
        return True
    if limits.dtype.kind == "f":
        return False
    width = float(limits.max()) - float(limits.min() if limits.size > 1 else 0)
    return not width * abs(scale) < NARROWEST_RANGE <= width <= WIDEST_RANGE


def valid_limits(
    attributes: Mapping[Any, Any], dtype: np.dtype[Any], scale: float, offset: float
) -> tuple[float, float] | None:
    """Return the valid range in unpacked values, or None if it is absent or a placeholder of one value.

    For integers, the range is widened by half a packing step at each end.
    """
    valid_range = numbers_in(attributes.get("valid_range", []))
    ends = [valid_range[:1], valid_range[1:]] if valid_range.size == 2 else []
    ends = ends or [numbers_in(attributes.get(key, [])) for key in ("valid_min", "valid_max")]
    if not any(end.size for end in ends):
        return None
    unsigned = str(attributes.get("_Unsigned")).lower() == "true"
    if unsigned:
        ends = [end % np.int64(256**dtype.itemsize) if end.dtype.kind == "i" else end for end in ends]
    limits = [
        float(end[0]) if end.size else no_limit for end, no_limit in zip(ends, (-np.inf, np.inf), strict=True)
    ]
    if limits[0] == limits[1]:
        return None
    if _is_range_packed(ends, dtype, scale):
        limits = [limit * scale + offset for limit in limits]
    slack = abs(scale) / 2 if dtype.kind in "iu" else 0
    return min(limits) - slack, max(limits) + slack


def drop_invalid(values: Array, limits: tuple[float, float] | None) -> None:
    """Set the values outside the limits to NaN, in place."""
    if limits:
        with np.errstate(over="ignore"):
            lowest, highest = np.array(limits).astype(values.dtype)
        values[(values < lowest) | (values > highest)] = np.nan
