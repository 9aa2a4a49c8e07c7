"""A variable's unit and description, as other programs can read them."""

import re
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any


def unit_and_description(attrs: Mapping[Any, Any], style: str) -> tuple[str, str]:
    """In astropy's `style`, "generic" or "fits". A unit that it lacks joins the description."""
    units, description = str(attrs.get("units", "1")), str(attrs.get("long_name", ""))
    if units in ("1", ""):
        return "", description
    if spelled := _spelled(units, style):
        return spelled, description
    return "", f"[{units}] {description}".strip()


@cache
def _spelled(units: str, style: str) -> str:
    from astropy.units import Unit

    units = re.sub(r"^1/(\w+)", r"\1**-1", units).replace("log10(", "dex(")
    try:
        with warnings.catch_warnings(action="ignore"):  # It frowns on two slashes.
            return Unit(units).to_string(style)
    except (TypeError, ValueError):
        return ""
