"""Named fluxes and their errors, for lines and bands alike: from a dict, a table or a file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfhwidgets.spectra import units
from sfhwidgets.spectra.cleaning import is_blank_magnitude
from sfhwidgets.spectra.readers import headings
from sfhwidgets.spectra.readers.records import Records, is_blank, records_of
from sfhwidgets.spectra.readers.table import simple

_PLACEHOLDERS = (-99.0, -99.9, -99.99, -99.999, -999.0, -9999.0, -99999.0)
_NAMES = ("band", "filter", "line", "name", "id")


@dataclass(frozen=True)
class Measurement:
    flux: float
    error: float
    unit: Any
    error_unit: Any


def measurements(
    source: Any, what: str, unit: Any, default_unit: str
) -> tuple[dict[str, Measurement], list[str]]:
    """Checked measurements by name, and notices. `unit` takes the place of what the table says."""
    wanted = f"Give {{{what}: (flux, error)}}, or a table of {what}, flux and error."
    if isinstance(source, Mapping):
        rows = [[key, *(pair if np.iterable(pair) else [pair])] for key, pair in source.items()]
        table = Records([what, "flux", "error"], [None] * 3, rows)
    elif isinstance(source, str | os.PathLike) or hasattr(source, "columns"):
        table = records_of(source)
    else:
        raise ValueError(wanted)
    if (places := _places(table.headings)) is None:
        raise ValueError(f"The columns are {', '.join(table.headings)}. {wanted}")
    if isinstance(source, str | os.PathLike) and not table.rows:
        raise ValueError(f"{source} has no rows: it needs one for each {what}.")

    found, blank, notices = dict[str, Measurement](), [], []
    for row in table.rows:
        name = str(row[places["name"]]).strip()
        own, own_error = (_stated_unit(table, row, places, role) for role in ("flux", "error"))
        used = next(u for u in (own, own_error, default_unit) if u is not None)
        if unit is not None:
            if own is not None and not _same(unit, own):
                notices.append(f"The {what}s are stated in {own}, but taken in {unit}, as given.")
            used = unit
        flux, error = (_number(row, places[role]) for role in ("flux", "error"))
        if len(row) == len(table.headings) and _is_placeholder(flux, error, used):
            blank.append(name)
            continue
        if not (len(row) == len(table.headings) and np.isfinite(flux) and 0 < error < np.inf):
            shown = ", ".join(map(str, row))
            raise ValueError(f"The {what} {shown}: give a finite flux and a positive error.")
        if name in found:
            raise ValueError(f"The {what} {name} is given twice: keep one.")
        differs = own is not None and own_error is not None and not _same(own, own_error)
        found[name] = Measurement(flux, error, used, own_error if differs else used)
    if blank and not found:
        raise ValueError(f"Every {what} is blank: give a finite flux and a positive error.")
    if blank:
        notices.append(
            f"These {what}s have a blank or a placeholder, and are left out: {', '.join(blank)}."
        )
    return found, notices


def _places(names: Sequence[str]) -> dict[str, int] | None:
    """The columns of the name, flux and error, and of the unit if each row has its own."""
    roles = [headings.parse_name(name).role for name in names]
    keys = [simple(name) for name in names]
    places = {key[:4]: keys.index(key) for key in ("unit", "units") if key in keys}
    others = [i for i, role in enumerate(roles) if role is None and i != places.get("unit")]
    fluxes, errors = ([i for i, r in enumerate(roles) if r == role] for role in ("flux", "error"))
    if not (others and fluxes and errors):
        return None
    # Of fluxes and magnitudes side by side, the errors must be those of the one that is taken.
    flux = min(fluxes, key=lambda i: headings.is_magnitude(names[i]))
    error = min(errors, key=lambda i: ("mag" in keys[i]) != ("mag" in keys[flux]))
    name = min(others, key=lambda i: _NAMES.index(keys[i]) if keys[i] in _NAMES else len(_NAMES))
    return places | {"name": name, "flux": flux, "error": error}


def _stated_unit(table: Records, row: Sequence[Any], places: dict[str, int], role: str) -> Any:
    place = places[role]
    candidates = [
        units.unit_of(row[place]) if place < len(row) else None,
        row[places["unit"]] or None if places.get("unit", len(row)) < len(row) else None,
        table.units[place],
        table.keywords.first(f"{role}unit", "unit", "units"),
        "AB" if role == "flux" and headings.is_magnitude(table.headings[place]) else None,
    ]
    stated = next((unit for unit in candidates if unit is not None), None)
    if "vega" in f"{stated} {table.headings[place]}".lower():
        raise ValueError("The magnitudes are in the Vega system: convert them to AB.")
    return stated


def _same(one: Any, other: Any) -> bool:
    if units.is_magnitude(one) or units.is_magnitude(other):
        return units.is_magnitude(one) and units.is_magnitude(other)
    try:
        return bool(units.parse_unit(one) == units.parse_unit(other))
    except ValueError:
        return str(one) == str(other)


def _number(row: Sequence[Any], place: int) -> float:
    """NaN for a blank, and infinity for what is no number."""
    try:
        cell = getattr(row[place], "value", row[place])
        return np.nan if is_blank(cell) else float(cell)
    except (IndexError, TypeError, ValueError):
        return np.inf


def _is_placeholder(flux: float, error: float, unit: Any) -> bool:
    if np.isnan(flux) or flux in _PLACEHOLDERS or error in _PLACEHOLDERS:
        return True
    if units.is_magnitude(unit) and np.isfinite(flux):
        return bool(is_blank_magnitude(np.array(flux))) or 9 <= error < np.inf
    return False
